"""Tools for writing a source or a sink.

The built-in ones use nothing of streamdoa but these, `streamdoa.wire` and `streamdoa.__all__`.
"""

import math
from collections.abc import Iterator

from ._arrays.angles import unit_vectors
from ._arrays.array import Array, response_name, response_of, sensor_channels
from ._faults import Fault, Faults
from ._file_names import mono_files
from ._limits import MAX_CHANNELS, MAX_FREQUENCIES, MAX_MESSAGE_BYTES, MAX_RATE_HZ, check_limit
from ._messages import Block, voices_in
from ._plugins import Bookmark, Counters, Request
from ._report.turns import Turns
from ._runtime.backlog import Backlog
from ._runtime.nodes.feed import split_block
from ._settings import Settings
from ._settings.model import suggestion
from ._spreadsheet import spreadsheet_text

__all__ = [
    "MAX_CHANNELS",
    "MAX_FREQUENCIES",
    "MAX_MESSAGE_BYTES",
    "MAX_RATE_HZ",
    "Backlog",
    "Bookmark",
    "Counters",
    "Fault",
    "Faults",
    "Settings",
    "Turns",
    "broadside_deg",
    "check_limit",
    "mono_files",
    "response_name",
    "sensor_channels",
    "simulate_scenario",
    "split_block",
    "spreadsheet_text",
    "suggestion",
    "unit_vectors",
    "voices_in",
]


def broadside_deg(array: Array) -> float | None:
    """The azimuth in the middle of the half-plane that a level line sees. None for other arrays."""
    region = response_of(array).region()
    x, y, _ = region.basis[1]
    return None if region.has_elevation or region.dimensions > 1 else math.degrees(math.atan2(y, x))


def simulate_scenario(scenario: str, request: Request) -> Iterator[Block]:
    """The blocks of a preset scenario or a scenario file, on the request's array and settings."""
    from ._simulation.stream import scenario_stream

    return scenario_stream(scenario, request.array, request.settings, request.target)
