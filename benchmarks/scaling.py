"""How the `fast` solver's time and memory grow with the size of its problem."""

import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from streamdoa import Array, Estimator, capped_rmse_deg, simulate

from .speed import seconds_each


def line(sensors: int) -> Array:
    return Array.linear(sensors, 0.5)


def lattice(*sides: int) -> Array:
    return Array(0.45 * np.indices(sides).reshape(len(sides), -1).T)


# The array, snapshots and sources.
CASES = {
    **{f"N = {n}": (line(n), 25, 3 if n > 4 else 1) for n in (4, 8, 20, 50, 100, 200)},
    **{f"L = {length}": (line(20), length, 3) for length in (1, 5, 100, 250)},
    **{f"K = {sources}": (line(20), 25, sources) for sources in (1, 2, 5, 8)},
    "4 × 5 plane": (lattice(4, 5), 25, 3),
    "10 × 10 plane": (lattice(10, 10), 25, 3),
    "3 × 3 × 3 cube": (lattice(3, 3, 3), 25, 3),
}
FREQUENCIES = 1, 2, 8, 16, 32, 64, 128, 256


def measure(array: Array, snapshots: int, sources: int) -> str:
    rng = np.random.default_rng(0)
    azimuths = np.linspace(30, 150, sources + 2)[1:-1] + 0.37
    elevation = 30 if array.positions[:, 1].any() else 0
    statistics = {"model": "mvt", "asnr_db": 25, "snapshots": snapshots, "seed": rng}
    windows = [simulate(array, azimuths, elevation, wavelength=1, **statistics) for _ in range(200)]
    Estimator(array, wavelength=1, num_sources=sources).estimate(windows[0])  # compiles
    tracemalloc.start()
    estimator = Estimator(array, wavelength=1, num_sources=sources)
    estimator.estimate(windows[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    cold = seconds_each(lambda window: (estimator.reset(), estimator.estimate(window)), windows)
    warm = seconds_each(estimator.estimate, windows)
    error = capped_rmse_deg([estimator.estimate(w).azimuth_deg for w in windows], azimuths)
    return f"{1e6 * cold:10,.0f}{1e6 * warm:10,.0f}{peak / 1e6:10.2f}{error:9.3f}°"


def print_frequencies() -> None:
    """Each round times every case, so that the ratios hold on a busy machine."""
    rng, array, true = np.random.default_rng(0), line(20), [87, 92, 165]
    cases = {}
    for count in FREQUENCIES:
        band = {"frequencies_hz": np.linspace(343, 200, count)}
        windows = [
            simulate(array, true, model="mvt", asnr_db=20, seed=rng, **band)
            for _ in range(max(400 // count, 10))
        ]
        for given in 3, None:
            cases[count, given] = Estimator(array, num_sources=given, **band).estimate, windows
    rounds = [{key: seconds_each(*case) for key, case in cases.items()} for _ in range(16)][1:]
    print("\nA warm window of the paper's three sources (target: at most 16 times at 8)")
    print(f"{'frequencies':16}{'warm µs':>10}{'times one':>10}{'counting':>10}")
    for count in FREQUENCIES:
        given, counting = (np.median([r[count, n] / r[1, n] for r in rounds]) for n in (3, None))
        time = 1e6 * np.median([seconds[count, 3] for seconds in rounds])
        print(f"{count:<16}{time:10,.0f}{given:10.1f}{counting:10.1f}")


def main() -> None:
    print("Unless given: a line of N = 20, L = 25, K = 3 (1 for N = 4), MVT data at 25 dB")
    print(f"{'':16}{'cold µs':>10}{'warm µs':>10}{'peak MB':>10}{'RMSE':>10}")
    with threadpool_limits(1):
        for name, case in CASES.items():
            print(f"{name:16}{measure(*case)}", flush=True)
        print_frequencies()


if __name__ == "__main__":
    main()
