"""The `sigindex` command. Its modules import the engine only inside a command, so `--help` is quick."""

from sigindex.cli.app import main

__all__ = ["main"]
