"""A scenario's stream of snapshots."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from .._arrays.array import Array, as_delivered, response_of
from .._arrays.positions import distances
from .._types import Complexes, Floats
from .models import amplitudes, observed
from .paths import directions_at, sounds_at
from .scenario import SnapshotScenario

_CHUNK_SNAPSHOTS, _CHUNK_VALUES = 500, 1 << 18


def frequencies_of(scenario: SnapshotScenario, array: Array) -> Floats:
    """(frequencies,) in Hz."""
    if scenario.frequencies_hz:
        return np.array(scenario.frequencies_hz)
    apart = distances(array.positions) if np.ptp(array.positions, axis=0).any() else np.ones(1)
    return np.array([array.wave_speed / (scenario.wavelength or 2 * apart[apart > 0].min())])


def snapshot_chunks(
    scenario: SnapshotScenario, array: Array, from_sample: int = 0
) -> Iterator[tuple[int, Complexes]]:
    """Yield (first sample, (frequencies, sensors, snapshots)), from `from_sample` or before.

    Each chunk has a seed of its own, so the data do not depend on where the reading starts.
    """
    frequencies, response = frequencies_of(scenario, array), response_of(array)
    length = int(np.clip(_CHUNK_VALUES // (len(frequencies) * len(array)), 1, _CHUNK_SNAPSHOTS))
    ids, rows = np.unique(np.array(scenario.source_ids(), dtype=np.int64), return_inverse=True)
    power = 10 ** (np.array([stretch.power_db for stretch in scenario.sources]) / 10)
    power /= sum(power[rows == row].max() for row in range(len(ids)))
    for chunk in count(from_sample // length):
        rng = np.random.default_rng([scenario.seed, chunk])
        time_s = (chunk * length + 1 + np.arange(length)) / scenario.rate_hz
        signals = amplitudes(rng, (len(frequencies), len(ids), length), scenario.correlation)
        waves = np.zeros((len(frequencies), len(array), length), dtype=np.complex128)
        for stretch, row, share in zip(scenario.sources, rows, power, strict=True):
            if (sounding := sounds_at(stretch, time_s)).any():
                directions = directions_at(stretch, time_s)
                heard = directions[sounding > 0] if len(directions) > 1 else directions
                response.require(frequencies, heard)
                steering = response.steering(frequencies, directions)
                waves += steering * (np.sqrt(share) * sounding * signals[:, row, None])
        yield chunk * length, as_delivered(array, frequencies, observed(rng, waves, scenario))
