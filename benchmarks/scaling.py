"""How the `fast` solver's time and memory grow with sensors, snapshots, sources and angles."""

import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from streamdoa import Array, Estimator, capped_rmse_deg, simulate

from .speed import seconds_each


def line(sensors: int) -> Array:
    return Array.linear(sensors, 0.5)


def lattice(*sides: int) -> Array:
    return Array(0.45 * np.indices(sides).reshape(len(sides), -1).T)


# The array, snapshots, sources and frequencies.
CASES = {
    **{f"N = {n}": (line(n), 25, 3 if n > 4 else 1, 1) for n in (4, 8, 20, 50, 100, 200)},
    **{f"L = {length}": (line(20), length, 3, 1) for length in (1, 5, 100, 250)},
    **{f"K = {sources}": (line(20), 25, sources, 1) for sources in (1, 2, 5, 8)},
    "4 × 5 plane": (lattice(4, 5), 25, 3, 1),
    "10 × 10 plane": (lattice(10, 10), 25, 3, 1),
    "3 × 3 × 3 cube": (lattice(3, 3, 3), 25, 3, 1),
    "8 frequencies": (line(20), 25, 3, 8),
}


def measure(array: Array, snapshots: int, sources: int, frequencies: int) -> str:
    rng, band = np.random.default_rng(0), np.linspace(343, 200, frequencies)
    azimuths = np.linspace(30, 150, sources + 2)[1:-1] + 0.37
    elevation = 30 if array.positions[:, 1].any() else 0
    statistics = {"model": "mvt", "asnr_db": 25, "snapshots": snapshots, "seed": rng}
    windows = [
        simulate(array, azimuths, elevation, frequencies_hz=band, **statistics)
        for _ in range(200 // frequencies)
    ]
    Estimator(array, frequencies_hz=band, num_sources=sources).estimate(windows[0])  # compiles
    tracemalloc.start()
    estimator = Estimator(array, frequencies_hz=band, num_sources=sources)
    estimator.estimate(windows[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    cold = seconds_each(lambda window: (estimator.reset(), estimator.estimate(window)), windows)
    warm = seconds_each(estimator.estimate, windows)
    error = capped_rmse_deg([estimator.estimate(w).azimuth_deg for w in windows], azimuths)
    return f"{1e6 * cold:10,.0f}{1e6 * warm:10,.0f}{peak / 1e6:10.2f}{error:9.3f}°"


def main() -> None:
    print("Unless given: a line of N = 20, L = 25, K = 3 (1 for N = 4), MVT data at 25 dB")
    print(f"{'':16}{'cold µs':>10}{'warm µs':>10}{'peak MB':>10}{'RMSE':>10}")
    with threadpool_limits(1):
        for name, case in CASES.items():
            print(f"{name:16}{measure(*case)}", flush=True)


if __name__ == "__main__":
    main()
