"""Builds the kernels' buffer for a problem."""

import math

import numpy as np

from ..._arrays.region import sector_width_deg
from ..._compiler.lanes import LANES, SINGLE_LANES
from ..._compiler.memory import Buffer
from ..._limits import MAX_SOURCES
from ..problem import Problem
from .grid import Grid
from .work import LAYOUT

_MOST_HIDDEN = 8


def capacity_for(problem: Problem) -> int:
    """The most sources in the model at once: those reported, those hidden and one on trial."""
    settings, sensors = problem.settings, problem.loss.sensors
    if settings.num_sources is None:
        return min(sensors - 1, MAX_SOURCES)
    hidden = min(_MOST_HIDDEN, sensors - 1 - settings.num_sources) if settings.exclude_deg else 0
    return settings.num_sources + hidden + 1


def lay_out(problem: Problem, grid: Grid, snapshots: int) -> Buffer:
    """A buffer with no sources, for windows of up to `snapshots`."""
    region, settings = problem.region, problem.settings
    sensors, angles = len(region.positions), min(region.dimensions, 2)
    capacity, points = capacity_for(problem), grid.points.shape[1]
    positions = problem.wavenumbers[0] * region.positions
    whitening = problem.whitening()
    azimuths = settings.azimuth_range_deg or (-180.0, 180.0)
    lowest, highest = np.radians(settings.elevation_range_deg or (-90, 90))
    limited = bool(settings.azimuth_range_deg or settings.elevation_range_deg)
    stretches = region.stretches() if limited and angles == 1 else np.empty((0, 2))
    # A hair wider, so that rounding cannot show a source on the very edge.
    sectors = [(edges[0] - 1e-6, sector_width_deg(edges) + 2e-6) for edges in settings.exclude_deg]
    constants = {
        "positions": positions,
        "spread": positions.T @ positions / sensors,
        "basis": region.basis,
        "whitening": np.zeros((1, 1)) if whitening is None else whitening[0],
        "stretches": stretches,
        "sectors": np.radians(sectors).reshape(-1, 2),
        "points": grid.points.reshape(-1, 3).T,
        "open_to_shown": grid.shown.reshape(1, -1),
        "open_to_hidden": (grid.searched & ~grid.shown).reshape(1, -1),
        "lobes": grid.lobes,
    }
    height, offset, knee = problem.loss.terms()
    numbers = {
        "sensors": sensors,
        "dimensions": region.dimensions,
        "angles": angles,
        "lobe_count": len(grid.lobes),
        "diffuse": whitening is not None,
        "limited": limited,
        "first_azimuth": math.radians(azimuths[0]),
        "azimuth_width": math.radians(sector_width_deg(azimuths)),
        "lowest": lowest,
        "highest": highest,
        "stretch_count": len(stretches),
        "sector_count": len(sectors),
        "blocks": points // SINGLE_LANES,
        "wanted": settings.num_sources or 0,
        "capacity": capacity,
        "max_iterations": settings.max_iterations,
        "base_threshold": grid.threshold,
        "height": height / problem.loss.consistency,
        "offset": offset,
        "knee": knee,
    }
    shapes = {name: (len(value), value.shape[1] + 1) for name, value in constants.items()}
    shapes |= _shapes(sensors, capacity, angles, points, snapshots, whitening is not None)
    buffer = LAYOUT.allocate(shapes)
    for name, value in (constants | numbers).items():
        LAYOUT.assign(buffer, name, value)
    lengths = []
    for start in range(0, points, 1024):
        steering = problem.steering(grid.points[0, start : start + 1024])[0]
        if whitening is not None:
            steering = whitening[0] @ steering
        lengths.append((np.abs(steering) ** 2).sum(axis=0))
        blocks = steering.reshape(sensors, -1, SINGLE_LANES).swapaxes(0, 1)
        LAYOUT.assign(
            buffer, "dictionary", blocks.reshape(-1, SINGLE_LANES), start // SINGLE_LANES * sensors
        )
    LAYOUT.assign(buffer, "lengths", np.concatenate(lengths))
    return buffer


def _shapes(
    sensors: int, capacity: int, angles: int, points: int, snapshots: int, diffuse: bool
) -> dict[str, tuple[int, int]]:
    """Products are written two rows at a time, so their tables have a row and a column to spare."""
    padded, columns = -(-snapshots // LANES) * LANES, capacity * (1 + angles) + 1
    vectors = {
        padded: ("present", "energy", "distance", "weights", "residuals"),
        -capacity: ("fitted_snr", "pivots", "gains", "hidden"),
    }
    shapes = {name: (1, abs(size)) for size, names in vectors.items() for name in names}
    for name in ("multiples", "slope", "diagonal", "phase_variance", "pivot_column", "last_step"):
        shapes[name] = (1, columns)
    for name in ("factor", "moments", "mixture"):
        shapes[name] = (capacity, capacity + 1)
    return shapes | {
        "sources": (capacity, 4),
        "saved": (capacity, 4),
        "variances": (capacity, 3),
        "regression": (2, sensors),
        "inputs": (7, columns),
        "system": (columns, columns),
        "data": (sensors + 1, padded + columns),
        "table": (columns, padded + columns),
        "coloured": (sensors * diffuse, max(padded, columns)),
        "probes": (sensors, padded + capacity + 1),
        "lane_peaks": (2, SINGLE_LANES),
        "ratios": (1, 2 * points),
        "unexplained": (1, 2 * points),
        "lengths": (1, points),
        "dictionary": (points // SINGLE_LANES * sensors, SINGLE_LANES),
    }
