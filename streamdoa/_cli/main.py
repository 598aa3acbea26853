"""The `streamdoa` command."""

import gc
import logging
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from .._errors import StreamdoaError
from . import signals
from .console import show_messages

# Each command's module, and its line in the list. Only the one that is asked for is imported.
_COMMANDS = {
    "demo": ("demo", "Watch simulated sources being followed through outliers."),
    "track": ("nodes", "Find and follow the sources in a file, microphone or stream."),
    "publish": ("nodes", "Send an input to other nodes."),
    "log": ("nodes", "Write another node's tracks or audio to files and feeds."),
    "view": ("nodes", "Show another node's tracks in a browser."),
    "run": ("run", "Start the nodes of a pipeline file."),
    "plot": ("plot", "Draw the tracks of a log."),
    "check": ("check", "Find bad channels and a wrong geometry."),
    "calibrate": ("calibrate", "Learn each sensor's gain and phase."),
    "arrays": ("arrays", "List the presets, or draw an array."),
    "devices": ("devices", "List the audio inputs."),
    "evaluate": ("evaluate", "Measure estimators on simulated data."),
    "compile": ("compile", "Compile the kernels ahead of the first run."),
    "keygen": ("keygen", "Make keys, to encrypt a stream between hosts."),
}


def main() -> None:
    # The matrices are small: more threads would only spin, and take cores from other nodes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading Numba makes many objects and no garbage. Collecting less often starts faster.
    gc.set_threshold(100_000)
    for stream in sys.stdout, sys.stderr:
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    show_messages()
    signals.stop_on_signals()
    try:
        command = next((word for word in sys.argv[1:] if not word.startswith("-")), "")
        build_app(command)(prog_name="streamdoa")
    except (StreamdoaError, OSError) as error:  # a plug-in may let the system's own error through
        logging.getLogger("streamdoa").error("%s", error)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(signals.exit_code())
    finally:
        gc.freeze()  # and so does not search them all on the way out


def build_app(command: str = "") -> typer.Typer:
    """The application with that one command, or with a list of them if it names none."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich" if command in _COMMANDS else None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name, (module, line) in _COMMANDS.items():
        if name == command:
            app.command(name)(getattr(import_module(f".{module}", __package__), name))
        else:
            app.command(name, short_help=line)(lambda: None)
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
