"""Builds the kernels' buffer for a problem."""

import numpy as np

from ..._compiler.lanes import SINGLE_LANES
from ..._compiler.memory import Buffer
from ..._frontend.background import Background
from ..._types import Floats, Matrices
from ..problem import Problem
from .mixture import SOURCE_FRACTION
from .model import Model, coherence_of
from .search import FOUND_FIELDS
from .work import BANDS, FLOOR, FLUCTUATION, LAYOUT, RECENT_ROWS, SINCE_ONSET, SOURCE_FIELDS

_MOST_SOURCES = 8
_MOST_STEPS = 4
_MOST_SHARPNESS = 12  # Steering errors leave a large array no surer than one of a dozen sensors.
_LEAST_NEW_WEIGHT = 1.0
_OVER_BACKGROUND = 1.5


def padded(size: int) -> int:
    """The length of a row that holds `size` values."""
    return -(-size // SINGLE_LANES) * SINGLE_LANES


def capacity_for(problem: Problem) -> int:
    """The most sources in the model at once."""
    return max(_MOST_SOURCES, (problem.settings.num_sources or 0) + 2)


def lay_out(problem: Problem, model: Model, frames: int) -> Buffer:
    """A buffer with no sources, for windows of `frames`."""
    whitenings, bins, sensors, _ = model.whiteners.shape
    width, points, capacity = padded(bins), padded(len(model.points)), capacity_for(problem)
    blocks, freedom, components = width // SINGLE_LANES, model.freedom, whitenings + 1 + capacity
    sharpness, cells = min(sensors, _MOST_SHARPNESS), blocks * frames
    edges, bin_ = np.arange(BANDS + 1)[:, None] * bins // BANDS, np.arange(width)
    recent = np.zeros((RECENT_ROWS, width))
    recent[FLUCTUATION], recent[SINCE_ONSET] = 0.5, np.inf
    whiteners = _in_blocks(model.whiteners, width)
    twisted = bool(whiteners.imag.any())
    constants = {
        "positions": problem.region.positions,
        "cycles": _filled(problem.wavenumbers / (2 * np.pi), width)[None],
        "real": (bin_ < bins)[None],
        "bands": (edges[:-1] <= bin_) & (bin_ < edges[1:]),
        "whiteners": whiteners.real,
        "twists": whiteners.imag[: None if twisted else 1],
        "points": _filled(model.points, points),
        "area": np.append(model.area, np.zeros(points - len(model.area)))[None],
        "favour": np.ones((1, points)),
        "recent": recent,
        "balance": np.ones((1, sensors)),
        "shares": (np.arange(components + 1) <= whitenings)[None] / (whitenings + 1),
    }
    height, offset, knee = problem.loss.terms(never=1e30)
    numbers = {
        "sensors": sensors,
        "bins": bins,
        "blocks": blocks,
        "dimensions": model.dimensions,
        "freedom": freedom,
        "most_curvature": model.most_curvature,
        "most_silent": sensors - 1 if problem.response.has_nulls else 0,
        "whitenings": whitenings,
        "twisted": twisted,
        "components": components,
        "sharpness": sharpness,
        "least_base": (1 - SOURCE_FRACTION) ** (1 / sensors),
        "height": height,
        "offset": offset,
        "knee": knee,
        "point_blocks": points // SINGLE_LANES,
        "spacing": model.spacing,
        "balanced": 0 if problem.response.free_field else -1,  # whose levels tell of the direction
        "frames": frames,
        "most_steps": min(_MOST_STEPS, problem.settings.max_iterations),
        "least_new_weight": _LEAST_NEW_WEIGHT,
    }
    rows_of_lanes = {
        "dictionary": bins * points // SINGLE_LANES * sensors,
        "frame": blocks * sensors,
        "unit": cells * sensors,
        "weight": cells,
        "power": cells,
        "ratios": (components + 1) * cells,
        "mix": cells,
        "vectors": (components + 1) * blocks * (freedom + 1) * sensors,
        "plain": (freedom + 1) * sensors,
        "slopes": max(freedom, sensors),
        "sums": 2 * freedom * (freedom + 1),
    }
    buffer = LAYOUT.allocate(
        {name: table.shape for name, table in constants.items()}
        | {name: (rows, SINGLE_LANES) for name, rows in rows_of_lanes.items()}
        | {
            "onset": (sensors, width),
            "totals": (2, frames),
            "missing": (frames, points),
            "heard": (frames, points),
            "sources": (components + 1, SOURCE_FIELDS),
            "gains": (1, points),
            "levers": (freedom + 1, sensors),
            "system": (freedom, freedom + 1),
            "bound": (1, freedom),
            "found": (capacity, FOUND_FIELDS),
            "masks": (1, capacity * frames * width),
            "activity": (1, (1 + capacity) * frames * BANDS),
        }
    )
    for name, value in (constants | numbers).items():
        LAYOUT.assign(buffer, name, value)
    LAYOUT.view(buffer, "ratios", components * cells).fill(1)
    return buffer


def hear_only_over(background: Background, problem: Problem, model: Model, buffer: Buffer) -> None:
    """Give no weight to what is no louder than a learned background."""
    whitener, coherence = model.whiteners[0], coherence_of(background, problem)
    power = (whitener @ coherence * whitener.conj()).real.sum(axis=(1, 2))
    LAYOUT.assign(buffer, "recent", _OVER_BACKGROUND * power * background.level, FLOOR)
    if problem.response.free_field:
        LAYOUT.assign(buffer, "balance", background.balance)
        LAYOUT.assign(buffer, "balanced", -1)


def _filled(values: Floats, length: int) -> Floats:
    """With the last one repeated."""
    return values.take(np.arange(length), axis=0, mode="clip")


def _in_blocks(whiteners: Matrices, width: int) -> Matrices:
    """As `Work` has them."""
    rows, columns = np.tril_indices(whiteners.shape[2])
    triangles = whiteners[..., rows, columns].swapaxes(0, 1).reshape(whiteners.shape[1], -1)
    blocks = _filled(triangles, width).reshape(width // SINGLE_LANES, SINGLE_LANES, -1)
    return blocks.mT.reshape(-1, SINGLE_LANES)
