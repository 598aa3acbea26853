"""Talkers on other arrays, on imperfect ones, and beside a fan, in rooms that are rendered here."""

import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyroomacoustics as pra
import soundfile
from scipy import signal
from threadpoolctl import threadpool_limits

import streamdoa
from streamdoa import Array

from . import scoring

SECONDS, RATE_HZ = 8, 16_000


def square(side: int, spacing: float) -> Array:
    return Array([[spacing * x, spacing * y] for x in range(side) for y in range(side)])


def circle(count: int, spacing: float) -> Array:
    return Array.circular(count, spacing / 2 / np.sin(np.pi / count))


@dataclass(frozen=True)
class Case:
    """Two talkers who overlap. Every case has ±2 dB of gain and ±1 mm of position error."""

    array: Array = field(default_factory=lambda: circle(6, 0.045))
    rate_hz: int = RATE_HZ
    distance_m: float = 1.5
    clipped: float = 0.0
    fan_db: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)


CASES = {
    "6 on a circle, 4.5 cm apart": Case(),
    "  at 8 kHz": Case(rate_hz=8_000),
    "  at 44.1 kHz": Case(rate_hz=44_100),
    "  at 96 kHz": Case(rate_hz=96_000),
    "  5% of samples clipped": Case(clipped=0.05),
    "  talkers at 30 cm": Case(distance_m=0.3),
    "  a fan as loud, excluded": Case(fan_db=0, settings={"exclude_deg": (-110, -70)}),
    "  a fan as loud, learned": Case(fan_db=0, settings={"background_s": 1.0}),
    "  a fan 10 dB louder, excluded": Case(fan_db=10, settings={"exclude_deg": (-110, -70)}),
    "  a fan 10 dB louder, learned": Case(fan_db=10, settings={"background_s": 1.0}),
    "3 on a circle, 2 cm apart": Case(circle(3, 0.02)),
    "3 on a circle, 25 cm apart": Case(circle(3, 0.25)),
    "4 on a line, 2 cm apart": Case(Array.linear(4, 0.02)),
    "4 on a line, 25 cm apart": Case(Array.linear(4, 0.25)),
    "16 on a line, 4 cm apart": Case(Array.linear(16, 0.04)),
    "4 on a tetrahedron, 8 cm": Case(
        Array(0.0283 * (2 * np.eye(4, 3) - 1) * [[1], [1], [1], [-1]])
    ),
    "8 on a cube, 10 cm": Case(
        Array([[*p[:2], z] for p in square(2, 0.1).positions for z in (0, 0.1)])
    ),
    "8 on a circle, 8 cm apart": Case(circle(8, 0.08)),
    "  talkers at 30 cm ": Case(circle(8, 0.08), distance_m=0.3),
    "16 on a square, 2 cm apart": Case(square(4, 0.02)),
    "16 on a square, 4.2 cm apart": Case(square(4, 0.042), rate_hz=48_000),
    "16 on a square, 25 cm apart": Case(square(4, 0.25)),
}


def speech(rng: np.random.Generator, talker: int, start_s: float, stop_s: float) -> np.ndarray:
    paths = sorted(scoring.SHARED.glob("data/speech/*.*[cv]"))[3 * talker : 3 * talker + 3]
    said = np.concatenate([soundfile.read(path)[0] for path in rng.permutation(paths)])
    time = np.arange(SECONDS * RATE_HZ) / RATE_HZ
    said = np.resize(np.roll(said, rng.integers(len(said))), len(time))
    return said / said.std() * ((time >= start_s) & (time < stop_s))


def render(case: Case, seed: int) -> tuple[np.ndarray, str]:
    """(frames, microphones), and the text of a truth file."""
    rng = np.random.default_rng(seed)
    size = rng.uniform([5, 4.5, 2.5], [8, 7, 3.2])
    centre = np.append(size[:2] / 2 + rng.uniform(-0.4, 0.4, 2), 1.0)
    places = case.array.positions - case.array.positions.mean(axis=0)
    absorption, order = pra.inverse_sabine(rng.uniform(0.3, 0.6), size)

    def heard(sound: np.ndarray, azimuth: float, elevation: float, distance: float) -> np.ndarray:
        room = pra.ShoeBox(
            size, RATE_HZ, materials=pra.Material(absorption), max_order=min(order, 25)
        )
        room.add_microphone_array(microphones.T)
        flat = np.cos(np.radians(elevation)) * np.exp(1j * np.radians(azimuth))
        toward = np.array([flat.real, flat.imag, np.sin(np.radians(elevation))])
        room.add_source(centre + distance * toward, signal=sound)
        room.simulate()
        return room.mic_array.signals.T[: len(sound)]

    microphones = centre + places + rng.uniform(-0.001, 0.001, places.shape)
    audio, rows = 0.0, ["time,source,azimuth_deg,elevation_deg,active"]
    for talker, (azimuths, span) in enumerate([((35, 70), (1.2, 6)), ((110, 145), (3, 8))]):
        azimuth, elevation = rng.uniform(*azimuths), rng.uniform(0, 20)
        said = speech(rng, talker, *span)
        audio += heard(said, azimuth, elevation, case.distance_m)
        for tick, tenth in enumerate(said.reshape(10 * SECONDS, -1), 1):
            rows.append(f"{tick / 10},{talker},{azimuth},{elevation},{int(tenth.var() > 0.03)}")
    audio /= audio.std()
    if case.fan_db is not None:
        fan = heard(signal.lfilter([1], [1, -0.9], rng.normal(size=len(audio))), -90, 5, 1.2)
        audio += fan / fan.std() * 10 ** (case.fan_db / 20)
    audio = signal.resample_poly(audio, case.rate_hz, RATE_HZ)
    audio += 0.03 * rng.normal(size=audio.shape)
    audio *= 10 ** (rng.uniform(-2, 2, len(places)) / 20)
    return (audio / np.quantile(abs(audio), 1 - case.clipped)).clip(-1, 1), "\n".join(rows)


def main() -> None:
    scoring.require_shared()
    print(f"{'Three rooms each':32}{'F1':>7}{'recall':>8}{'precision':>11}{'error':>7}")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        truth = Path(folder, "truth.csv")
        for name, case in CASES.items():
            tally: Counter[str] = Counter()
            for seed in range(3):
                audio, rows = render(case, seed)
                truth.write_text(rows)
                frames = streamdoa.track(audio, case.array, rate_hz=case.rate_hz, **case.settings)
                tally.update(scoring.tool("score_tracks").count(scoring.records_of(frames), truth))
            line = "{f1:7.3f}{recall:8.3f}{precision:11.3f}{error_deg:6.1f}°"
            print(f"{name:32}{line.format(**scoring.summary('', tally))}", flush=True)


if __name__ == "__main__":
    main()
