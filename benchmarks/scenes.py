"""Renders talkers who move, take turns and interrupt: python -m benchmarks.scenes FOLDER SEED.

The files are laid out like those of ../shared/tools/render_lifelike.py, on other arrays.
"""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyroomacoustics as pra
import soundfile
from pyroomacoustics.directivities import CardioidFamily
from scipy import signal

from streamdoa import Array

from .scoring import SHARED

SECONDS, RATE_HZ, KNOT_S = 12, 16_000, 0.05
ARRAYS = {"circle6": Array.circular(6, 0.046), "wide8": Array.circular(8, 0.1)}


@dataclass(frozen=True)
class Talker:
    """`place` gives x + jy from the array, in metres, at each time."""

    place: Callable[[float], complex]
    spans_s: tuple[tuple[float, float], ...] = ((0.5, 11.8),)


def polar(metres: float, azimuth_deg: float) -> complex:
    return metres * np.exp(1j * np.radians(azimuth_deg))


def seated(metres: float, azimuth_deg: float, *spans_s: tuple[float, float]) -> Talker:
    return Talker(lambda _: polar(metres, azimuth_deg), spans_s)


def scenes(rng: np.random.Generator) -> dict[str, list[Talker]]:
    swing, period, apart = rng.uniform(20, 30), rng.uniform(2, 3), rng.uniform(35, 150)
    legs = np.cumsum(np.repeat(rng.uniform(40, 90, 4) * [1, 1, -1, 1], 2) * ([0, 1] * 4))
    turns = [(start, start + 1.3) for start in np.arange(0.5, 10.6, 1.4)]
    return {
        "swaying": [Talker(lambda t: polar(1.2, 4 * t + swing * np.sin(2 * np.pi * t / period)))],
        "stopping": [Talker(lambda t: polar(1.4, np.interp(t, np.linspace(1.5, 12, 8), legs)))],
        "passing": [
            Talker(lambda t: complex(1.1, 1.8 * np.cos(np.pi * t / 6))),
            Talker(lambda t: complex(1.7, -1.8 * np.cos(np.pi * t / 6))),
        ],
        "strolling": [Talker(lambda t: polar(1.5, 50 + 22 * t)), seated(1.2, 0, (1.5, 11.8))],
        "turns": [seated(1.3, 0, *turns[::2]), seated(1.6, apart, *turns[1::2])],
        "interrupting": [
            seated(1.3, 0, (0.5, 11.8)),
            seated(1.6, apart, (2, 2.8), (5, 6), (8, 9.5)),
        ],
        "close": [seated(1.3, 0, (0.5, 11.8)), seated(1.5, rng.uniform(16, 24), (1.5, 11.8))],
        "together": [seated(1.3, 0, (1, 5), (7, 11)), seated(1.6, apart, (1, 5), (7, 11))],
    }


def speech(rng: np.random.Generator, voice: Path, talker: Talker) -> np.ndarray:
    """The dry signal, of power 1 within its spans."""
    said, time = soundfile.read(voice)[0], np.arange(SECONDS * RATE_HZ) / RATE_HZ
    said = np.resize(np.roll(said, rng.integers(len(said))), len(time)) / said.std()
    return said * np.any([(time >= a) & (time < b) for a, b in talker.spans_s], axis=0)


def render(rng: np.random.Generator, array: Array, talkers: list[Talker]) -> tuple[np.ndarray, str]:
    """(frames, microphones), and the text of a truth file."""
    size, turn = rng.uniform([5, 5, 2.4], [8, 7, 3.2]), polar(1, rng.uniform(0, 360))
    paths = np.array([0, *(talker.place(t / 10) * turn for talker in talkers for t in range(121))])
    used = np.column_stack([paths.real, paths.imag])
    corners = 0.35 - used.min(axis=0), size[:2] - 0.35 - used.max(axis=0)
    centre = np.append(rng.uniform(*corners), rng.uniform(0.7, 1.0))
    microphones = centre + array.positions + rng.uniform(-0.001, 0.001, array.positions.shape)
    absorption, _ = pra.inverse_sabine(rng.uniform(0.3, 0.7), size)
    audio = np.zeros((SECONDS * RATE_HZ, len(array)))
    time, rows = np.arange(len(audio)) / RATE_HZ, ["time,source,azimuth_deg,elevation_deg,active"]
    voices = rng.permutation(sorted(SHARED.glob("data/voices/*.flac")))
    for index, (talker, voice) in enumerate(zip(talkers, voices, strict=False)):
        dry, height = speech(rng, voice, talker), rng.uniform(0.3, 0.8)
        facing, moves = polar(1, rng.uniform(-150, 150)), talker.place(0) != talker.place(2.3)
        for knot in np.arange(0, SECONDS + KNOT_S / 2, KNOT_S) if moves else [0.0]:
            fade = (1 - abs(time - knot) / KNOT_S).clip(0) if moves else 1 + 0 * time
            span, at = np.flatnonzero(fade > 1e-9), talker.place(knot) * turn
            room = pra.ShoeBox(
                size, RATE_HZ, materials=pra.Material(absorption), max_order=10 if moves else 25
            )
            room.add_microphone_array(microphones.T)
            front = CardioidFamily([(-at * facing).real, (-at * facing).imag, 0], p=0.65)
            room.add_source(centre + np.array([at.real, at.imag, height]), directivity=front)
            room.compute_rir()
            for channel, (response,) in enumerate(room.rir):
                wet = signal.fftconvolve((dry * fade)[span], response)[: len(audio) - span[0]]
                audio[span[0] : span[0] + len(wet), channel] += wet
        for tick, tenth in enumerate(dry.reshape(10 * SECONDS, -1), 1):
            at = talker.place(tick / 10) * turn
            azimuth, elevation = np.degrees([np.angle(at), np.arctan2(height, abs(at))])
            rows.append(f"{tick / 10},{index},{azimuth},{elevation},{int(tenth.var() > 0.03)}")
    audio += 0.05 * audio.std() * rng.normal(size=audio.shape)
    audio *= 10 ** (rng.uniform(-1.5, 1.5, len(array)) / 20)
    return 0.7 * audio / abs(audio).max(), "\n".join(rows) + "\n"


def main(folder: Path, seed: int) -> None:
    for number, (name, array) in enumerate(ARRAYS.items()):
        rng, place = np.random.default_rng([seed, number]), folder / name
        place.mkdir(parents=True, exist_ok=True)
        (place / "array.json").write_text(json.dumps({"positions": array.positions.tolist()}))
        for scene, talkers in scenes(rng).items():
            audio, truth = render(rng, array, talkers)
            soundfile.write(place / f"{scene}.flac", audio, RATE_HZ, "PCM_16")
            (place / f"{scene}.truth.csv").write_text(truth)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
