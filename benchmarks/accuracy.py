"""The accuracy of the `fast` solver, beside its targets.

The array and the scenarios are the paper's. In each run every source is moved at random by up to
half a degree, so that it lies on no grid.
"""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import streamdoa
from streamdoa._arrays.angles import unit_vectors
from streamdoa._evaluation.scores import matched_errors_deg
from streamdoa._types import Complexes, Floats

LINE = streamdoa.Array.linear(20, spacing=0.5)
SCENARIOS = {1: (80.0,), 2: (80.0, 100.0), 3: (87.0, 92.0, 165.0)}
MODELS = ("gaussian", "mvt", "contaminated")


@dataclass(frozen=True)
class Cell:
    """Windows of one kind: `windows[run]` holds sources at `true_deg[run]`."""

    true_deg: Floats
    windows: list[Complexes]
    statistics: dict[str, Any]

    @classmethod
    def draw(cls, sources: int, runs: int, seed: int = 0, **statistics: Any) -> "Cell":
        statistics = {"frequencies_hz": LINE.wave_speed} | statistics
        rng = np.random.default_rng([seed, sources])
        true = np.add(SCENARIOS.get(sources, ()), rng.uniform(-0.5, 0.5, (runs, sources)))
        windows = [streamdoa.simulate(LINE, t, seed=rng, **statistics) for t in true]
        return cls(true, windows, statistics)

    def estimates(self, warm: bool = False, **settings: Any) -> Iterator[streamdoa.Estimate]:
        band = self.statistics["frequencies_hz"]
        estimator = streamdoa.Estimator(LINE, frequencies_hz=band, **settings)
        for window in self.windows:
            if not warm:
                estimator.reset()
            yield estimator.estimate(window)

    def square_errors(self, **settings: Any) -> Floats:
        """(runs,): the mean square of the errors in degrees, each capped at 10."""
        estimates = self.estimates(num_sources=self.true_deg.shape[1], **settings)
        errors = [
            matched_errors_deg(unit_vectors(estimate.azimuth_deg), unit_vectors(true))
            for estimate, true in zip(estimates, self.true_deg, strict=True)
        ]
        return np.asarray(np.square(errors).mean(axis=1))

    def over_bound(self, **settings: Any) -> float:
        """The RMSE over the Cramér-Rao bound, which is averaged over the first runs' directions."""
        bounds = [
            streamdoa.cramer_rao_bound_deg(LINE, true, **self.statistics)
            for true in self.true_deg[:100]
        ]
        return float(np.sqrt(self.square_errors(**settings).mean() / np.square(bounds).mean()))

    def coverage(self) -> float:
        """The share of sources that lie within two reported standard deviations."""
        estimates = self.estimates(num_sources=self.true_deg.shape[1])
        within = [
            np.abs(estimate.azimuth_deg - true) <= 2 * estimate.azimuth_std_deg
            for estimate, true in zip(estimates, self.true_deg, strict=True)
        ]
        return float(np.mean(within))

    def counted_right(self, **settings: Any) -> float:
        counts = [len(estimate.power) for estimate in self.estimates(**settings)]
        return float(np.mean(np.equal(counts, self.true_deg.shape[1])))

    def against_paper(self) -> tuple[float, float, float]:
        """The RMSE of `fast` and of `paper`, and the excess of `fast` in standard errors."""
        fast, paper = self.square_errors(), self.square_errors(solver="paper")
        excess = (fast - paper).mean() / (fast - paper).std(ddof=1) * np.sqrt(len(fast))
        return float(np.sqrt(fast.mean())), float(np.sqrt(paper.mean())), float(excess)


def following_error_deg(windows: int, seed: int = 0, **settings: Any) -> float:
    """The worst error while one source drifts 0.6° a window and one jumps 40° or more."""
    rng = np.random.default_rng(seed)
    estimator, worst = streamdoa.Estimator(LINE, wavelength=1, **settings), 0.0
    for window in range(windows):
        true = (40 + 0.6 * abs((window + 60) % 120 - 60), (100, 140, 95, 145)[window // 10 % 4])
        snapshots = streamdoa.simulate(
            LINE, true, wavelength=1, model="contaminated", asnr_db=25, seed=rng
        )
        found = estimator.estimate(snapshots).azimuth_deg
        worst = max(worst, np.abs(found - true).max() if len(found) == 2 else np.inf)
    return worst


def _row(label: str, cells: list[str]) -> None:
    print(f"{label:<28}" + "".join(f"{cell:>19}" for cell in cells), flush=True)


def _marked(text: str, met: bool) -> str:
    return text if met else f"MISSED {text}"


def _bound_and_coverage(runs: int, seed: int) -> None:
    levels = (12, 20, 30)
    print("\nRMSE over the bound (target: 1.2 at most), and within 2 std (target: 90-98%)")
    _row("sources, data", [f"{level} dB" for level in levels])
    for sources, model in itertools.product(SCENARIOS, MODELS):
        cells = [Cell.draw(sources, runs, seed, model=model, asnr_db=level) for level in levels]
        figures = [(cell.over_bound(), cell.coverage()) for cell in cells]
        texts = [_marked(f"{r:.2f}  {c:.1%}", r <= 1.2 and 0.9 <= c <= 0.98) for r, c in figures]
        _row(f"{sources}, {model}", texts)


def _counting(runs: int, seed: int) -> None:
    print(f"\nCounted right at 20 dB (target: 95%), and in {10 * runs} windows of noise (99%)")
    _row("data", ["noise alone", "1 source", "2 sources", "3 sources"])
    for model in MODELS:
        texts = []
        for sources in range(4):
            cell = Cell.draw(sources, runs if sources else 10 * runs, seed, model=model, asnr_db=20)
            right = cell.counted_right()
            texts.append(_marked(f"{right:.1%}", right >= (0.95 if sources else 0.99)))
        _row(model, texts)


def _stress(runs: int, seed: int) -> None:
    print("\nRMSE over the bound, with the background noise at 20 dB")
    _row("data", ["1 source", "2 sources", "3 sources"])
    strong = {"model": "contaminated", "outlier_strength": 1000, "asnr_noise": "background"}
    kinds = {f"correlation 0.99, {m}": {"model": m, "correlation": 0.99} for m in MODELS[:2]}
    for name, statistics in (kinds | {"outlier strength 1,000": strong}).items():
        cells = [Cell.draw(sources, runs, seed, asnr_db=20, **statistics) for sources in SCENARIOS]
        _row(name, [f"{cell.over_bound():.2f}" for cell in cells])


def _many_frequencies(runs: int, seed: int) -> None:
    counts = {8: runs, 64: runs // 2, 256: runs // 5}
    print("\nThree sources at 20 dB: RMSE over the bound, within 2 std, and counted right")
    _row("data", [f"{count} frequencies" for count in counts])
    for model in MODELS:
        texts = []
        for count, draws in counts.items():
            band = np.linspace(343, 200, count)
            cell = Cell.draw(3, draws, seed, frequencies_hz=band, model=model, asnr_db=20)
            ratio = cell.over_bound()
            text = f"{ratio:.2f} {cell.coverage():.1%} {cell.counted_right():.0%}"
            texts.append(_marked(text, ratio <= 1.2))
        _row(model, texts)


def _following(runs: int, seed: int) -> None:
    print("\nWorst error in 240 warm windows, with a drift and jumps (target: 0.5°)")
    for solver in ("fast", "paper"):
        worst = following_error_deg(240, seed, num_sources=2, solver=solver)
        _row(solver, [_marked(f"{worst:.2f}°", worst <= 0.5)])


def _against_paper(runs: int, seed: int) -> None:
    levels = (0, 3, 6, 9, 12, 20, 30)
    print(f"\nRMSE of fast / paper in degrees, {runs} runs (target: not 3 standard errors worse)")
    _row("sources, data", [f"{level} dB" for level in levels])
    for sources, model in itertools.product(SCENARIOS, MODELS):
        cells = (Cell.draw(sources, runs, seed, model=model, asnr_db=level) for level in levels)
        figures = [cell.against_paper() for cell in cells]
        texts = [_marked(f"{fast:.3f}/{paper:.3f}", z < 3) for fast, paper, z in figures]
        _row(f"{sources}, {model}", texts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="runs in a cell")
    parser.add_argument("--paper-runs", type=int, default=100, help="the same, for both solvers")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(f"MVT loss, 20 sensors, 25 snapshots, {options.runs} runs a cell")
    for table in (_bound_and_coverage, _counting, _stress, _many_frequencies, _following):
        table(options.runs, options.seed)
    if options.paper_runs:
        _against_paper(options.paper_runs, options.seed)


if __name__ == "__main__":
    main()
