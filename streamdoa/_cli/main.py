"""The `streamdoa` command."""

import logging
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from .._errors import StreamdoaError
from . import signals
from .console import show_messages

# Each command's function, by module. Only the one that is asked for is imported.
_COMMANDS = {
    "demo": "demo",
    "track": "nodes",
    "publish": "nodes",
    "log": "nodes",
    "view": "nodes",
    "run": "run",
    "plot": "plot",
    "check": "check",
    "arrays": "arrays",
    "devices": "devices",
    "evaluate": "evaluate",
    "keygen": "keygen",
}


def main() -> None:
    # The matrices are small: more threads would only spin, and take cores from other nodes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in sys.stdout, sys.stderr:
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    show_messages()
    signals.stop_on_signals()
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="streamdoa")
    except (StreamdoaError, OSError) as error:  # a plug-in may let the system's own error through
        logging.getLogger("streamdoa").error("%s", error)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(signals.exit_code())


def build_app(command: str = "") -> typer.Typer:
    """The application with that one command, or with all of them if it names none."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [command] if command in _COMMANDS else _COMMANDS:
        app.command(name)(getattr(import_module(f".{_COMMANDS[name]}", __package__), name))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"streamdoa {version('streamdoa')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Find and follow the directions of sources with a sensor array, live.

    New here? Try `streamdoa demo`.
    """
