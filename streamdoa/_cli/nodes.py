"""The commands that each run one node: track, publish, log and view."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from .._errors import InputError, SettingsError
from .._runtime.pipelines.variables import READY_VARIABLE
from .._settings import Settings
from .._settings.commands import NODE_SETTINGS
from . import signals
from .console import show_messages
from .flags import ArrayFlag, out_flag, with_settings

_INPUT_HELP = "A file, - for raw PCM, mic:NAME, mics:FOLDER, sim:SCENARIO or tcp://HOST:PORT."
_BIND_HELP = "Publish on this ZeroMQ endpoint, such as tcp://127.0.0.1:5555."
_ARCHIVE = "Many recordings"

Endpoint = Annotated[
    str, typer.Argument(metavar="ENDPOINT", help="Another node's --bind, or a capture file.")
]
Outs = Annotated[
    list[str] | None,
    out_flag(
        "A .jsonl or .csv log, a .wav or .sdoa recording, - for JSON Lines on standard "
        "output, a .rttm of turns, voices:FOLDER, terminal:, "
        "odas://HOST:PORT or osc://HOST:PORT. It may repeat.",
        "OUT",
    ),
]


@with_settings(*NODE_SETTINGS["track"])
def track(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT", help=_INPUT_HELP)],
    array: ArrayFlag = None,
    out: Outs = None,
    bind: Annotated[str | None, typer.Option(metavar="ENDPOINT", help=_BIND_HELP)] = None,
    out_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Take many recordings, or folders of them, and write one log for each here.",
            rich_help_panel=_ARCHIVE,
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Recordings at once. Default: cores.", rich_help_panel=_ARCHIVE
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Use this Dask cluster.", rich_help_panel=_ARCHIVE),
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Find and follow the sources in a recording, a microphone array or a stream."""
    if out_dir is None:
        if len(inputs) > 1 or os.path.isdir(inputs[0]) or workers or scheduler:
            folder = inputs[0] if os.path.isdir(inputs[0]) else "FOLDER"
            raise InputError(
                "For many recordings, add --out-dir FOLDER, and each gets a log there. For one "
                f"recording with a mono file for each microphone, give mics:{folder}."
            )
        _run("track", inputs[0], array, out or [], bind, settings)
        return
    if out or bind or settings.web or settings.realtime or settings.voices or settings.beam_deg:
        raise SettingsError(
            "--out-dir writes one log for each recording. Leave out --out, --bind, --web, "
            "--voices, --beam and --realtime, or track one recording without --out-dir."
        )
    from .._arrays.array import Array
    from .._runtime.batch.archive import track_archive

    show_messages(settings.quiet)
    sensors = None if array is None else Array.load(array)
    track_archive(inputs, sensors, out_dir, settings, workers=workers, scheduler=scheduler)


@with_settings(*NODE_SETTINGS["publish"])
def publish(
    input: Annotated[str, typer.Argument(metavar="INPUT", help=_INPUT_HELP)],
    bind: Annotated[str, typer.Option(metavar="ENDPOINT", help=_BIND_HELP)],
    array: ArrayFlag = None,
    out: Annotated[
        list[str] | None, out_flag("Also record, to a .wav or .sdoa file.", "OUT")
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Send an input to other nodes, which need not know its array."""
    _run("publish", input, array, out or [], bind, settings)


@with_settings(*NODE_SETTINGS["log"])
def log(
    endpoint: Endpoint, array: ArrayFlag = None, out: Outs = None, *, settings: Settings
) -> None:
    """Write what another node publishes: tracks to a log, or any stream to a recording."""
    _run("log", endpoint, array, out or [], None, settings)


@with_settings(*NODE_SETTINGS["view"])
def view(endpoint: Endpoint, *, settings: Settings) -> None:
    """Show the tracks that another node publishes, in a browser."""
    _run("view", endpoint, None, [], None, settings.model_copy(update={"web": True}))


def _run(
    command: str,
    input: str,
    array: str | None,
    outs: list[str],
    bind: str | None,
    settings: Settings,
) -> None:
    from .._arrays.array import Array
    from .._runtime.nodes.flow import is_open_ended
    from .._runtime.nodes.node import run_node
    from .._runtime.transport.endpoints import Endpoint
    from .progress import Progress

    show_messages(settings.quiet, settings.name)
    settings = settings.model_copy(update={"name": settings.name or command})
    outs = [*outs, Endpoint.parse(bind).address] if bind else [*outs]
    outs = outs if outs or settings.web else ["terminal:"]
    if "-" in outs and "terminal:" in outs:
        raise SettingsError("Both - and terminal: write to standard output. Give one of them.")
    if settings.web:
        outs.append(f"web://{settings.web_address}")
    progress = Progress(
        bar=not settings.quiet and not ("terminal:" in outs and sys.stdout.isatty()),
        summary=command == "track" and not settings.quiet,
        hold_s=settings.hold_s,
    )
    code = 0
    try:
        with progress:
            run_node(
                input,
                None if array is None else Array.load(array),
                outs,
                settings,
                estimate=command == "track",
                on_ready=_tell_the_pipeline,
                watch=progress.see,
            )
    except KeyboardInterrupt:
        # A file that was cut short is unfinished work. A stream can only be stopped.
        code = 0 if settings.realtime or is_open_ended(input) else signals.exit_code()
    for line in progress.summary_lines():
        print(line, file=sys.stderr if "-" in outs else sys.stdout)
    raise typer.Exit(code)


def _tell_the_pipeline() -> None:
    if path := os.environ.pop(READY_VARIABLE, None):
        Path(path).touch()
