"""`streamdoa check`: are the channels sound, and does the geometry fit them?"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._settings import Settings
from .._text import printable
from .clips import CLIP_SETTINGS, DirectionsFlag, InputsArgument, read_clips
from .destination import writable
from .flags import ArrayFlag, out_flag, with_settings

if TYPE_CHECKING:
    from .._diagnosis.clip import Clip, SnapshotClip
    from .._diagnosis.findings import Diagnosis

_FAULTS_REMAIN = 3
_STYLES = {"fault": "bold red", "caution": "bold yellow", "note": "dim", "ok": "bold green"}


@with_settings(*CLIP_SETTINGS)
def check(
    inputs: InputsArgument,
    array: ArrayFlag = None,
    direction: DirectionsFlag = None,
    out: Annotated[Path | None, out_flag("Write the corrected array: .json, .toml.")] = None,
    *,
    settings: Settings,
) -> None:
    """Find bad channels, a wrong channel order, and a geometry that does not fit the sound.

    It takes the first 30 s of a file, or 5 s of a microphone. In snapshots it finds dead, reversed
    and unequal sensors. It exits with 3 if a fault remains.
    """
    from .._arrays.array import Array
    from .._arrays.saving import save_array
    from .._diagnosis.clip import Clip, Direction, SnapshotClip, require_alike
    from .._diagnosis.diagnose import diagnose
    from .._diagnosis.snapshots import diagnose_snapshots

    directions = [Direction.parse(text) for text in direction or []]
    if out is not None:
        writable(out, "an array", (".json", ".toml"), settings.overwrite)
    given = None if array is None else Array.load(array)
    clips, sensors = read_clips(inputs, directions, given, settings)
    require_alike(clips)
    if snapshots := [clip for clip in clips if isinstance(clip, SnapshotClip)]:
        diagnosis = diagnose_snapshots(snapshots, sensors)
    else:
        diagnosis = diagnose([clip for clip in clips if isinstance(clip, Clip)], sensors)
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


def _report(clips: "list[Clip | SnapshotClip]", diagnosis: "Diagnosis") -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(highlight=False)
    for clip in clips:
        title = f"{printable(clip.name)}: {clip.length} of {clip.form}"
        console.print(Text(title), soft_wrap=True)
    console.print(f"{'Channels' if hasattr(clips[0], 'samples') else 'Sensors'} count from 0.\n")
    table = Table.grid(padding=(0, 2))
    for finding in diagnosis.findings:
        label = Text(finding.level.capitalize().replace("Ok", "OK"), _STYLES[finding.level])
        if console.is_terminal:
            table.add_row(label, Text(printable(finding.text)))
        else:  # a line for each, for grep
            print(f"{label.plain:9}{printable(finding.text)}")
    if console.is_terminal:
        console.print(table)
