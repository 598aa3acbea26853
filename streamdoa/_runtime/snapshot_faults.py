"""Tells the user of two faults that make a stream of snapshots give wrong directions."""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._arrays.grids import on_line
from .._estimators.ambiguity import ambiguous_pairs
from .._estimators.polarity import PolarityTest
from .._estimators.problem import Problem
from .._frontend.frontends import SnapshotFrontEnd
from .._messages import Block, SnapshotBlock, Stream
from .._settings import Settings
from .._types import Floats

# The test of polarity costs more than a fit. So it sees the first windows, one in so many after
# them, and any that is this many times as loud as all before it.
_FIRST_WINDOWS, _EVERY_WINDOWS, _LOUDER = 4, 256, 1.4

_log = logging.getLogger("streamdoa")


class CheckedSnapshots(SnapshotFrontEnd):
    """Warns of ambiguous directions, and turns back the sensors that it finds reversed."""

    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        self._problem = Problem.of(stream.array, self.frequencies_hz, settings)

    def windows(self, blocks: Iterable[Block]) -> Iterator[SnapshotBlock]:
        test, loudest, mending = PolarityTest(self._problem), 0.0, False
        signs = np.ones((len(self._stream.array), 1), np.int8)
        for number, window in enumerate(super().windows(blocks)):
            level = float(np.abs(window.snapshots[..., -1]).max())
            if number < _FIRST_WINDOWS or not number % _EVERY_WINDOWS or level > _LOUDER * loudest:
                loudest = max(loudest, level)
                for sensor in test.reversed_in(signs * window.snapshots):
                    signs[sensor] *= -1
                    mending = True
                    self._report(int(sensor), signs[sensor, 0] < 0, window)
            yield replace(window, snapshots=signs * window.snapshots) if mending else window

    def _report(self, sensor: int, is_reversed: bool, window: SnapshotBlock) -> None:
        where = sensor, self._stream.name or "the input", window.end_sample * self.step_s
        if is_reversed:
            _log.warning(
                "Sensor %d (counting from 0) of %s has reversed polarity, as seen at %.1f s. "
                "Tracking negates it from there on. Check its wiring, or negate its data.",
                *where,
            )
        else:
            _log.warning("Sensor %d of %s is no longer reversed at %.1f s.", *where)


def warn_of_ambiguity(stream: Stream, settings: Settings) -> None:
    """Name the searched directions that a stream of snapshots cannot tell apart, if any."""
    if stream.frequencies_hz is None:
        return
    problem = Problem.of(stream.array, np.array(stream.frequencies_hz), settings)
    ones, others = ambiguous_pairs(problem)
    if not len(ones):
        return
    middle = len(ones) // 2
    example = " and ".join(_named(problem, part[middle]) for part in (ones, others))
    if problem.region.has_elevation:
        way_out = "Limit the search with azimuth_range_deg and elevation_range_deg"
    else:
        shift = abs(others[0, 0] - ones[0, 0])
        if not problem.region.limited:  # The grid's pairs stop a little short of the line's ends.
            cosines = np.linspace(1, shift - 1, 9)
            ones, others = on_line(cosines), on_line((cosines - shift).clip(-1))
        half = math.degrees(math.asin(shift / 2))
        (broadside,), _ = problem.region.angles_deg(np.array([[0.0, 1.0, 0.0]]))
        first, last = math.ceil(broadside - half), math.floor(broadside + half)
        way_out = (
            f"Azimuths {first}° to {last}° differ from each other: if all sources lie there, "
            f"set azimuth_range_deg to {first}:{last}"
        )
    _log.warning(
        "The sensors are too far apart for a wavelength of %.3g m, so directions are ambiguous: "
        "%s. For example, %s look the same, and either may be reported. %s.",
        2 * math.pi / problem.wavenumbers.min(),
        f"{_span(problem, ones)} cannot be told from {_span(problem, others)}",
        example,
        way_out,
    )


def _named(problem: Problem, direction: Floats) -> str:
    azimuth, elevation = problem.region.angles_deg(direction[None])
    height = "" if elevation is None else f" at elevation {elevation[0]:z.0f}°"
    return f"{azimuth[0]:z.0f}°{height}"


def _span(problem: Problem, directions: Floats) -> str:
    """The sector and the elevations that hold these directions."""
    azimuth, elevation = problem.region.angles_deg(directions)
    azimuth = np.sort(azimuth)
    gap = int(np.diff(azimuth, append=azimuth[0] + 360).argmax())
    sector = f"azimuths {azimuth[(gap + 1) % len(azimuth)]:z.0f}° to {azimuth[gap]:z.0f}°"
    if elevation is None:
        return sector
    heights = f"elevations {elevation.min():z.0f}° to {elevation.max():z.0f}°"
    return heights if np.ptp(azimuth) < 0.5 else f"some {sector} at {heights}"
