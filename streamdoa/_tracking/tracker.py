"""Gives each source a track with a stable id."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._estimation.estimate import Estimate
from .._geometry.angles import unit_vectors
from .._messages import Track

_GATE = math.cos(math.radians(15))


class Tracker:
    """Matches each estimate to the nearest track."""

    def __init__(self, ids: Iterator[int], memory_s: float) -> None:
        self._ids, self._memory_s = ids, memory_s
        self._heard: dict[int, tuple[float, Track]] = {}

    def update(self, time: float, estimate: Estimate) -> tuple[Track, ...]:
        """The tracks after the window that ends at `time`."""
        silent = {
            number: (heard, replace(track, active=False))
            for number, (heard, track) in self._heard.items()
            if time - heard <= self._memory_s
        }
        self._heard = {}
        for index in np.argsort(-estimate.evidence):
            azimuth = float(estimate.azimuth_deg[index])
            elevations = estimate.elevation_deg
            elevation = None if elevations is None else float(elevations[index])
            here = unit_vectors(azimuth, elevation or 0.0)
            nearness = {
                number: float(here @ unit_vectors(track.azimuth_deg, track.elevation_deg or 0.0))
                for number, (_, track) in silent.items()
            }
            number = max(nearness, key=nearness.__getitem__, default=0)
            if nearness.get(number, 0.0) > _GATE:
                del silent[number]
            else:
                number = next(self._ids)
            track = Track(
                id=number,
                azimuth_deg=azimuth,
                elevation_deg=elevation,
                active=True,
                azimuth_std_deg=float(estimate.azimuth_std_deg[index]),
                power_db=10 * math.log10(float(estimate.power[index]) + 1e-30),
            )
            self._heard[number] = (time, track)
        self._heard |= silent
        return tuple(self._heard[number][1] for number in sorted(self._heard))
