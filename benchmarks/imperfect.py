"""Counting and error bars on sensors that are not calibrated, and on real snapshots.

Each window has its own draw of errors and directions, and the settings are the defaults.
"""

import argparse
import json
import logging
from typing import Any

import numpy as np

import streamdoa
from streamdoa._types import Complexes, Floats

from .accuracy import LINE, MODELS, Cell, _marked, _row
from .scoring import SHARED

SNAPSHOTS = SHARED / "data/snapshots"
ONE, THREE = (343.0,), (250.0, 300.0, 343.0)
# Each source's ASNR in dB, and the number of snapshots.
CASES = {
    "30 dB, L = 25": ((27, 27), 25),
    "30 dB, L = 1,000": ((27, 27), 1000),
    "35 and 15 dB, L = 200": ((35, 15), 200),
}


def draw(
    rng: np.random.Generator,
    true_deg: Floats,
    asnr_db: tuple[float, ...],
    length: int,
    frequencies_hz: tuple[float, ...] = ONE,
    errors: tuple[float, float] = (0.5, 5.0),
    correlation: float = 0.0,
) -> Complexes:
    """(frequencies, sensors, snapshots) on the line, with normal `errors` in dB and degrees."""

    def normal(rows: int) -> Complexes:
        values = rng.normal(size=(len(frequencies_hz), rows, length, 2))
        return values.view(complex)[..., 0] / np.sqrt(2)

    gain_db, phase_deg = rng.normal(size=(2, len(LINE), 1)) * np.reshape(errors, (2, 1, 1))
    gains = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    waveforms = np.sqrt(1 - correlation) * normal(len(true_deg)) + np.sqrt(correlation) * normal(1)
    sizes = np.sqrt(10 ** (np.array(asnr_db) / 10) / len(LINE))
    steering = LINE.steering(frequencies_hz, true_deg).mT
    return gains * (steering * sizes) @ waveforms + normal(len(LINE))


def score(
    asnr_db: tuple[float, ...],
    length: int,
    runs: int,
    seed: int,
    frequencies_hz: tuple[float, ...] = ONE,
    **data: Any,
) -> tuple[float, float]:
    """The share of windows counted right, and of sources within two standard deviations."""
    rng, right, within = np.random.default_rng(seed), [], []
    estimator = streamdoa.Estimator(LINE, frequencies_hz=frequencies_hz)
    for _ in range(runs):
        true = np.linspace(65, 115, len(asnr_db)) + rng.uniform(-8, 8, len(asnr_db))
        estimator.reset()
        found = estimator.estimate(draw(rng, true, asnr_db, length, frequencies_hz, **data))
        right.append(len(found.power) == len(true))
        apart = np.abs(found.azimuth_deg[:, None] - true)
        within.append(apart.min(axis=0) <= 2 * found.azimuth_std_deg[apart.argmin(axis=0)])
    return float(np.mean(right)), float(np.mean(within))


def strongest_and_count(folder: str, name: str) -> list[tuple[float, int]]:
    """For each window: the strongest track's error, and the number of tracks."""
    labels = json.loads((SNAPSHOTS / folder / "labels.json").read_text())
    frames = streamdoa.track(
        SNAPSHOTS / folder / name,
        SNAPSHOTS / folder / "array.json",
        rate_hz=labels["snapshot_rate_hz"],
    )
    (true_deg,), figures = labels["clips"][0]["azimuth_deg"], []
    for frame in frames:
        tracks = [track for track in frame.tracks if track.active]
        strongest = max(tracks, key=lambda track: track.power_db)
        figures.append((abs(strongest.azimuth_deg - true_deg), len(tracks)))
    return figures


def _simulated(runs: int, seed: int) -> None:
    print("Counted right (target: 90%), and within 2 std (target: 85-99%), with 0.5 dB and 5°")
    _row(f"{runs} and {runs // 5} runs", ["one frequency", "three"])
    for name, case in CASES.items():
        figures = score(*case, runs, seed), score(*case, runs // 5, seed, THREE)
        _row(
            name, [_marked(f"{r:.1%}  {c:.1%}", r >= 0.9 and 0.85 <= c <= 0.99) for r, c in figures]
        )
    print("\nCounted right, with coherent sources and L = 200")
    for name, asnr_db, errors in (
        ("27 and 27 dB, errors", (27, 27), (0.5, 5)),
        ("35 and 25 dB, errors", (35, 25), (0.5, 5)),
        ("35 and 15 dB, no errors", (35, 15), (0, 0)),
        ("35 and 3 × 15 dB, no errors", (35, 15, 15, 15), (0, 0)),
    ):
        data = {"errors": errors, "correlation": 1.0}
        cells = (runs, seed, ONE), (runs // 10, seed, THREE)
        _row(name, [f"{score(asnr_db, 200, *cell, **data)[0]:.1%}" for cell in cells])
    print(f"\nThree sources at correlation 0.99: RMSE over the bound (target: 1.5), {runs} runs")
    _row("data", ["20 dB", "30 dB"])
    for model in MODELS:
        data = {"model": model, "correlation": 0.99}
        ratios = [Cell.draw(3, runs, seed, asnr_db=db, **data).over_bound() for db in (20, 30)]
        _row(model, [_marked(f"{ratio:.2f}", ratio < 1.5) for ratio in ratios])


def _real() -> None:
    print("\nReal snapshots (target: 3°, one source for the earthquake, and two warnings)")
    logging.basicConfig(format="  %(message)s")
    error, count = strongest_and_count("yellowknife-seismic", "p_wave.npz")[3]  # from 120 s
    _row("earthquake", [_marked(f"{error:.1f}°", error <= 3), _marked(f"{count}", count == 1)])
    print("The volcano, in the window of its onset and the three after it")
    for name in "bogoslof.npz", "bogoslof_polarity_fixed.npz":
        windows = strongest_and_count("adak-infrasound-bogoslof", name)[5:9]
        _row(name, [_marked(f"{error:.1f}°", error <= 3) for error, _ in windows])
    radio = SNAPSHOTS / "powder-mimo-3g55"
    next(
        streamdoa.track(
            radio / "client1.npz", radio / "array.json", variable="row0", wavelength=0.0844486
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="runs in a cell")
    parser.add_argument("--seed", type=int, default=2024)
    options = parser.parse_args()
    _simulated(options.runs, options.seed)
    if SNAPSHOTS.is_dir():
        _real()
    else:
        print(f"\nThe real snapshots are left out: there is no {SNAPSHOTS}.")


if __name__ == "__main__":
    main()
