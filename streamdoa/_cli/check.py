"""`streamdoa check`: are the channels sound, and does the geometry fit them?"""

import logging
import sys
import time
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import SettingsError
from .._settings import Settings
from .._text import printable
from .destination import writable
from .flags import ArrayFlag, out_flag, with_settings

if TYPE_CHECKING:
    from .._diagnosis.clip import Clip, Direction
    from .._diagnosis.findings import Diagnosis

log = logging.getLogger("streamdoa")

_FAULTS_REMAIN = 3
_FILE_S, _MICROPHONE_S, _WALK_S = 30.0, 5.0, 4
_STYLES = {"fault": "bold red", "caution": "bold yellow", "note": "dim", "ok": "bold green"}


@with_settings("start_s", "duration_s", "rate_hz", "input_channels", "sample_format", "overwrite")
def check(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT",
            help="A recording, or one for each --direction; or mic:NAME, which records for each.",
        ),
    ],
    array: ArrayFlag = None,
    direction: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AZIMUTH[:ELEVATION]",
            help="Where the sound came from, in degrees counter-clockwise from +x. It may repeat.",
        ),
    ] = None,
    out: Annotated[Path | None, out_flag("Write the corrected array: .json, .toml.")] = None,
    *,
    settings: Settings,
) -> None:
    """Find bad channels, a wrong channel order, and a geometry that does not fit the sound.

    It takes the first 30 s of a file, or 5 s of a microphone. It exits with 3 if a fault remains.
    """
    from .._arrays.array import Array
    from .._arrays.saving import save_array
    from .._diagnosis.clip import Direction, record
    from .._diagnosis.diagnose import diagnose
    from .._plugins import Request, scheme_of

    directions = [Direction.parse(text) for text in direction or []]
    if out is not None:
        writable(out, "an array", (".json", ".toml"), settings.overwrite)
    if len(inputs) == 1 and scheme_of(inputs[0]) == "mic":
        inputs = inputs * max(len(directions), 1)
    if directions and len(directions) != len(inputs):
        raise SettingsError(
            f"There must be one --direction for each recording, in the same order, but there are "
            f"{len(directions)} for {len(inputs)}. Record each direction in a file of its own."
        )
    sensors = None if array is None else Array.load(array)
    clips: list[Clip] = []
    for target, stated in zip_longest(inputs, directions):
        live = scheme_of(target) == "mic"
        seconds = settings.duration_s or (_MICROPHONE_S if live else _FILE_S)
        request = Request(target, sensors, settings)
        if live:
            request.require_array()
            _cue(stated, seconds, first=not clips)
        clip, sensors = record(request, seconds, stated)
        clips.append(clip)
    assert sensors is not None
    diagnosis = diagnose(clips, sensors)
    _report(clips, diagnosis)
    faults = diagnosis.faults
    if out is None:
        if diagnosis.corrected is not None and any(fault.mended for fault in faults):
            print("\nTo write the corrected array, add --out FILE.json.")
    elif diagnosis.corrected is None:
        print(f"\n{out} was not written, since the right array is not yet known.")
        raise typer.Exit(_FAULTS_REMAIN)
    else:
        save_array(diagnosis.corrected, out, overwrite=settings.overwrite)
        what = "corrected" if any(fault.mended for fault in faults) else "unchanged"
        print(f"\nWrote the {what} array to {out}. Use it with --array.")
        faults = [fault for fault in faults if not fault.mended]
    if faults:
        raise typer.Exit(_FAULTS_REMAIN)


def _cue(direction: "Direction | None", seconds: float, first: bool) -> None:
    if direction is not None:
        place = f"Go to {direction}, a metre or two from the array."
        if sys.stdin is not None and sys.stdin.isatty():
            log.info("%s Then press Enter.", place)
            sys.stdin.readline()
        elif not first:
            log.info("%s Recording starts in %d s.", place, _WALK_S)
            time.sleep(_WALK_S)
    whence = "" if direction is None else f" from {direction}"
    log.info("Listening for %g s. Talk%s, or play noise.", seconds, whence)


def _report(clips: "list[Clip]", diagnosis: "Diagnosis") -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(highlight=False)
    for clip in clips:
        form = f"{clip.samples.shape[1]} channels at {clip.rate_hz:g} Hz"
        title = f"{printable(clip.name)}: {clip.seconds:.1f} s of {form}"
        console.print(Text(title), soft_wrap=True)
    console.print("Channels count from 0.\n")
    table = Table.grid(padding=(0, 2))
    for finding in diagnosis.findings:
        label = Text(finding.level.capitalize().replace("Ok", "OK"), _STYLES[finding.level])
        if console.is_terminal:
            table.add_row(label, Text(printable(finding.text)))
        else:  # a line for each, for grep
            print(f"{label.plain:9}{printable(finding.text)}")
    if console.is_terminal:
        console.print(table)
