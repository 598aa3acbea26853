"""The `fast` solver's time for a window, beside plain NumPy and beside MUSIC from doa-py."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from doa_py.algorithm import music, root_music
from doa_py.arrays import UniformLinearArray
from threadpoolctl import threadpool_limits

from streamdoa import Array, Estimator, simulate
from streamdoa._estimators.narrowband.grid import coarse_grid
from streamdoa._estimators.problem import Problem
from streamdoa._settings.estimation import EstimatorSettings
from streamdoa._types import Complexes

from .baseline import TableTwo

SENSORS, SNAPSHOTS, AZIMUTH_DEG = 20, 25, [87, 92, 165]
LINE, SOURCES = Array.linear(SENSORS, 0.5), len(AZIMUTH_DEG)
ROUNDS, WINDOWS = 10, 500


def fast(*, warm: bool, **settings: Any) -> Callable[[Complexes], Any]:
    estimator = Estimator(LINE, wavelength=1, loss="mvt", **settings)

    def cold(window: Complexes) -> Any:
        estimator.reset()
        return estimator.estimate(window)

    return estimator.estimate if warm else cold


def seconds_each(find: Callable[[Complexes], Any], windows: list[Complexes]) -> float:
    start = time.process_time()
    for window in windows:
        find(window)
    return (time.process_time() - start) / len(windows)


def peak_flops(kind: type) -> float:
    """What this core reaches in a large matrix product."""
    matrix = np.ones((1200, 1200), kind)
    return 2 * 1200**3 / min(seconds_each(lambda m: m @ m, [matrix]) for _ in range(5))


def print_operations(windows: list[Complexes], seconds: float) -> None:
    """The matrix products, without padding. A complex multiply-add is 8 operations."""
    iterations = np.mean(
        [estimate.iterations for estimate in map(fast(warm=True, num_sources=3), windows)]
    )
    columns = SNAPSHOTS + 2 * SOURCES
    step = 8 * 2 * SOURCES * columns * (SENSORS + SOURCES)
    double = iterations * step + 8 * SENSORS * SOURCES * SNAPSHOTS
    pairs = coarse_grid(Problem.of(LINE, np.array([343.0]), EstimatorSettings())).points.shape[1]
    single = 8 * pairs * SENSORS * (SNAPSHOTS + SOURCES)
    peaks = peak_flops(np.float64), peak_flops(np.float32)
    print(
        f"\nA warm window: {iterations:.1f} Newton steps and one scan of {2 * pairs} points, which "
        f"are {double:,.0f} double and {single:,} single operations.\nThis core's peak is "
        f"{peaks[0] / 1e9:.0f} and {peaks[1] / 1e9:.0f} GFLOP/s, and the whole call from Python "
        f"reaches {(double / peaks[0] + single / peaks[1]) / seconds:.0%} of it."
    )


def main() -> None:
    rng, theirs = np.random.default_rng(0), UniformLinearArray(SENSORS, 0.5)
    degrees = np.arange(-90, 91.0)
    # Each method, how many of a round's windows it gets, and its target.
    methods = {
        "plain NumPy Table II": (TableTwo(SENSORS, SOURCES).estimate, 4, ""),
        "fast, cold": (fast(warm=False, num_sources=SOURCES), WINDOWS, "target 500×"),
        "fast, warm": (fast(warm=True, num_sources=SOURCES), WINDOWS, "target 2,000×"),
        "fast, warm, counting": (fast(warm=True), WINDOWS, ""),
        "doa-py MUSIC, 1° grid": (lambda y: music(y, SOURCES, theirs, 3e8, degrees), 100, ""),
        "doa-py root-MUSIC": (lambda y: root_music(y, SOURCES, theirs, 3e8), 100, ""),
    }
    seconds = dict.fromkeys(methods, 0.0)
    with threadpool_limits(1):
        for round_ in range(ROUNDS + 1):
            windows = [
                simulate(LINE, AZIMUTH_DEG, wavelength=1, model="mvt", asnr_db=20, seed=rng)
                for _ in range(WINDOWS)
            ]
            for name, (find, count, _) in methods.items():
                spent = seconds_each(find, windows[:count])
                seconds[name] += spent / ROUNDS if round_ else 0  # the first round compiles
        print("N = 20, L = 25, three sources, 20 dB, MVT data and loss, a new window each call")
        for name, (*_, target) in methods.items():
            ratio = seconds["plain NumPy Table II"] / seconds[name]
            print(f"{name:24}{1e6 * seconds[name]:10,.1f} µs{ratio:8,.0f}×  {target}")
        print_operations(windows, seconds["fast, warm"])


if __name__ == "__main__":
    main()
