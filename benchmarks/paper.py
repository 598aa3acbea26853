"""The `paper` solver: its parity with the authors' code, and its speed beside plain NumPy."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from streamdoa import Array, Estimator, simulate
from streamdoa._types import Complexes, Floats

from .baseline import TableTwo
from .scoring import SHARED

CASES = SHARED / "data/paper/cases.npz"
LINE, AZIMUTH_DEG = Array.linear(20, 0.5), [87, 92, 165]
LOSSES = ["gauss", "huber", "mvt", "tyler"]
TOLERANCE_DEG, LEAST_PARITY, LEAST_SPEEDUP = 0.02, 0.97, 5

Finder = Callable[[Complexes], Floats]


def paper(*, warm: bool = False, num_sources: int | None = 3, **settings: Any) -> Finder:
    estimator = Estimator(LINE, wavelength=1, solver="paper", num_sources=num_sources, **settings)

    def find(window: Complexes) -> Floats:
        if not warm:
            estimator.reset()
        return estimator.estimate(window).azimuth_deg

    return find


def race(finders: list[Finder], count: int, **statistics: Any) -> Floats:
    """Each finder's mean CPU time in ms. They take turns, to share any noise."""
    spent_s = np.zeros(len(finders))
    for seed in range(count + 1):
        window = simulate(LINE, AZIMUTH_DEG, wavelength=1, seed=seed, **statistics)
        for index, find in enumerate(finders):
            start = time.process_time()
            find(window)
            if seed:  # the first window compiles the kernels, and gives a warm start its sources
                spent_s[index] += time.process_time() - start
    return 1e3 * spent_s / count


def agree(found: Floats, expected: Floats) -> bool:
    return bool(np.abs(found - expected).max() <= TOLERANCE_DEG + 1e-9)


def parity() -> bool:
    if not CASES.exists():
        print("Parity was not measured: it needs the authors' results, in ../shared/data/paper.")
        return True
    cases, matches, unmoved = np.load(CASES), [], 0
    for case, (window, count) in enumerate(
        zip(cases["snapshots"], cases["num_sources"], strict=True)
    ):
        for loss, theta_deg in zip(cases["losses"], cases["theta_deg"][case], strict=True):
            find, theirs = paper(num_sources=int(count), loss=str(loss)), 90 + theta_deg[:count]
            ours = find(window)
            matches.append(agree(ours, theirs))
            unmoved += all(np.array_equal(find(scale * window), ours) for scale in (1e-8, 1e8))
            if not matches[-1]:
                data = f"{cases['model'][case]} data at {cases['asnr_db'][case]:g} dB"
                print(f"Case {case}, {data}, {loss} loss: {ours.round(2)}; theirs {theirs}")
    share = np.mean(matches)
    print(
        f"Within {TOLERANCE_DEG}° of the authors' results: {sum(matches)} of {len(matches)} runs, "
        f"{share:.1%} (target {LEAST_PARITY:.0%})\n"
        f"The same angles with the data scaled by 1e-8 and by 1e8: {unmoved} of {len(matches)}"
    )
    return share >= LEAST_PARITY and unmoved == len(matches)


def speed() -> bool:
    finders = {
        "plain NumPy": TableTwo(len(LINE), len(AZIMUTH_DEG)).estimate,
        "paper, cold": paper(),
        "paper, warm": paper(warm=True),
        "paper, warm, counting": paper(warm=True, num_sources=None),
    }
    times_ms = race(list(finders.values()), 40, model="mvt", asnr_db=20)
    print("\nN = 20, L = 25, three sources, 20 dB, MVT data and loss, 18,001 points")
    for name, time_ms in zip(finders, times_ms, strict=True):
        print(f"{name:24}{time_ms:8.1f} ms a window{times_ms[0] / time_ms:7.1f}×")
    print(f"The target for a cold start is {LEAST_SPEEDUP}×.")
    return times_ms[0] / times_ms[1] >= LEAST_SPEEDUP


def costs() -> None:
    """The paper's figure of CPU times."""
    finders = {loss: paper(loss=loss) for loss in LOSSES} | {
        "gauss, 181": paper(loss="gauss", grid_step_deg=1),
        "gauss, 180,001": paper(loss="gauss", grid_step_deg=0.001),
    }
    print("\nms a cold window of contaminated data, by loss and points (18,001 unless given)")
    print("ASNR " + "".join(f"{name:>16}" for name in finders))
    for asnr_db in 0, 30:
        times_ms = race(list(finders.values()), 12, model="contaminated", asnr_db=asnr_db)
        print(f"{asnr_db:2} dB" + "".join(f"{time_ms:16.1f}" for time_ms in times_ms))


def main() -> None:
    with threadpool_limits(1):
        met = [parity(), speed()]
        costs()
    if not all(met):
        sys.exit("The paper solver missed a target.")


if __name__ == "__main__":
    main()
