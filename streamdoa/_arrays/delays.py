"""The delays in a measured response, which turn its phases too fast to interpolate."""

from itertools import product

import numpy as np

from .._types import Complexes64, Floats
from .steering_table import SteeringTable

_FEWEST_FREQUENCIES, _MOST_FREQUENCIES, _MOST_DIRECTIONS = 8, 256, 400
_LAGS_IN_A_LOBE, _MOST_LAGS = 8, 256
_MOST_DEGREE = 4


def fit_delays(table: SteeringTable, positions_s: Floats) -> tuple[Floats, Floats]:
    """Split the sensors' leads into those of points in free field, and a smooth rest.

    `positions_s`, the positions over the wave's speed, are the first guess. A table with few
    frequencies shows no delay, and keeps them.

    Returns:
        (sensors, 3): where the sensors seem to be, in seconds. A head seems wider than it is.
        (directions, sensors): the seconds by which each leads beyond that.
    """
    directions, hz = table.directions, table.frequencies_hz[:_MOST_FREQUENCIES]
    if len(hz) < _FEWEST_FREQUENCIES:
        return positions_s, np.zeros(table.steering.shape[1:])
    some = np.random.default_rng(0).permutation(len(directions))[:_MOST_DIRECTIONS]
    guess = directions[some] @ positions_s.T
    values = table.steering[: len(hz), some] * np.exp(-2j * np.pi * hz[:, None, None] * guess)
    leads = _leads(hz, (values / (np.abs(values).max() or 1)).astype(np.complex64))
    seen = 3 if table.coverage.elevation_deg is None else 2
    linear = np.column_stack([directions[some, :seen], np.ones(len(some))])
    moves = np.zeros((3, len(positions_s)))
    moves[:seen] = np.linalg.lstsq(linear, leads, rcond=0.02)[0][:seen]
    # Single estimates jump where a notch passes, so a polynomial in the direction stands for them.
    degree = int(np.clip((len(some) / 3) ** (1 / (seen - 1)) / (4 - seen) - 1, 1, _MOST_DEGREE))
    powers = np.array([p for p in product(range(degree + 1), repeat=seen) if sum(p) <= degree])
    terms = (directions[:, None, :seen] ** powers).prod(axis=2)
    rest = np.linalg.lstsq(terms[some], leads - directions[some] @ moves, rcond=1e-3)[0]
    return positions_s + moves.T, terms @ rest


def _leads(hz: Floats, values: Complexes64) -> Floats:
    """(directions, sensors), about their mean: where each correlates best with the loudest."""
    loudest = np.linalg.norm(values, axis=0).argmax(axis=1)
    cross = values * values[:, np.arange(len(loudest)), loudest, None].conj()
    cross /= np.sqrt(np.abs(cross)) + 1e-20
    step = 1 / (_LAGS_IN_A_LOBE * np.ptp(hz))
    reach = int(min(0.45 / np.median(np.diff(hz)) / step, _MOST_LAGS))
    lags = step * np.arange(-reach, reach + 1)
    turns = np.exp(-2j * np.pi * lags[:, None] * hz).astype(np.complex64)
    fits = np.abs(np.tensordot(turns, cross, 1))
    peak = fits[1:-1].argmax(axis=0) + 1
    before, top, after = (np.take_along_axis(fits, peak[None] + n, 0)[0] for n in (-1, 0, 1))
    shift = (after - before) / (2 * (2 * top - before - after).clip(1e-20))
    leads = np.where(top > 1e-3 * top.max(), lags[peak] + step * shift.clip(-1, 1), 0)
    return np.asarray(leads - leads.mean(axis=1, keepdims=True))
