"""The inputs of `check` and `calibrate`: a recording for each stated direction."""

import logging
import sys
import time
from itertools import zip_longest
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import SettingsError
from .._settings import Settings

if TYPE_CHECKING:
    from .._arrays.array import Array
    from .._diagnosis.clip import Clip, Direction, SnapshotClip

log = logging.getLogger("streamdoa")

CLIP_SETTINGS = (
    *("start_s", "duration_s", "rate_hz", "input_channels", "sample_format"),
    *("frequencies_hz", "wavelength", "variable", "axes", "overwrite"),
)
InputsArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT",
        help="Audio or snapshots, one for each --direction; or mic:NAME, which records for each.",
    ),
]
DirectionsFlag = Annotated[
    list[str] | None,
    typer.Option(
        metavar="AZIMUTH[:ELEVATION]",
        help="Where the source was, in degrees counter-clockwise from +x. It may repeat.",
    ),
]

_FILE_S, _MICROPHONE_S, _WALK_S = 30.0, 5.0, 4


def read_clips(
    inputs: list[str], directions: "list[Direction]", sensors: "Array | None", settings: Settings
) -> "tuple[list[Clip | SnapshotClip], Array]":
    """The clips, and the array: the user's, or else the first stream's own."""
    from .._diagnosis.clip import record
    from .._plugins import Request, scheme_of

    if len(inputs) == 1 and scheme_of(inputs[0]) == "mic":
        inputs = inputs * max(len(directions), 1)
    if directions and len(directions) != len(inputs):
        raise SettingsError(
            f"There must be one --direction for each recording, in the same order, but there are "
            f"{len(directions)} for {len(inputs)}. Record each direction in a file of its own."
        )
    clips: list[Clip | SnapshotClip] = []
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
    return clips, sensors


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
