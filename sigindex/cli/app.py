"""Lists the commands, and turns errors into one sentence and an exit status."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

import sigindex
from sigindex import defaults
from sigindex.cli.arguments import check_all
from sigindex.cli.output import prepare_streams, say
from sigindex.errors import SigindexError

# Each with its module, which has a function of that name or an `app` of subcommands.
_COMMANDS = {
    "build": "build",
    "search": "search",
    "serve": "serve",
    "groups": "groups",
    "detect": "detect",
    "enroll": "signers",
    "signers": "signers",
    "review": "review",
    "ignore": "review",
    "history": "history",
    "documents": "documents",
    "copies": "copies",
    "identify": "identify",
    "audit": "audit",
    "train": "train",
    "eval": "evaluate",
    "info": "info",
    "check": "upkeep",
    "backup": "history",
    "restore": "history",
    "remove": "upkeep",
    "relocate": "upkeep",
    "plugins": "plugins",
}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sigindex {sigindex.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def application(wanted: str | None = None) -> typer.Typer:
    """With only the `wanted` command, if there is one: importing and preparing them all takes a while."""
    app = typer.Typer(
        callback=_options,
        help="Find every page that a person signed. sigindex finds look-alikes; it does not judge forgery.",
        epilog="Start with `sigindex build FOLDER`, then `sigindex serve`. Every command has its own --help.",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in [wanted] if wanted in _COMMANDS else list(_COMMANDS):
        module = import_module(f"sigindex.cli.{_COMMANDS[name]}")
        if name in ("signers", "eval"):
            app.add_typer(module.app, name=name)
        else:
            app.command()(getattr(module, name))
    check_all(app)
    return app


def main() -> None:
    # Searching the libraries' objects for garbage, as they load and at exit, is much of a short run.
    gc.set_threshold(defaults.OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    # This process multiplies only small matrices; idle threads that spin would cost more than they give.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    prepare_streams()
    try:
        application(*sys.argv[1:2])(prog_name="sigindex", windows_expand_args=False)
    except SigindexError as error:
        say(str(error))
        sys.exit(error.exit_status)
    except OSError as error:
        say(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
        sys.exit(1)
