"""Every command of the command line."""

import typer

from sigindex.cli.app import application


def _walk(words, command):
    yield words, command
    for name, below in getattr(command, "commands", {}).items():
        yield from _walk(f"{words} {name}", below)


COMMANDS = dict(_walk("sigindex", typer.main.get_command(application())))


def options_of(command):
    """Its options by their long flag."""
    return {flag: option for option in command.params for flag in option.opts if flag.startswith("--")}
