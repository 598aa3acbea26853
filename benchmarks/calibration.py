"""How well `calibrate` learns: python -m benchmarks.calibration [SEED]."""

import sys
from dataclasses import replace

import numpy as np
import pyroomacoustics as pra
import soundfile
from scipy import signal

import streamdoa as sd
from streamdoa._calibration.learning import learn
from streamdoa._diagnosis.clip import Clip, Direction, SnapshotClip

from .scoring import SHARED

RATE_HZ, SECONDS = 16_000, 5


def line(seed: int, draws: int = 100) -> None:
    """Errors of 2 dB and 40° on a line of 20, with noise that is added after them."""
    array, errors = sd.Array.linear(20, 0.5, wave_speed=1), []
    for draw in range(draws):
        rng = np.random.default_rng([seed, draw])
        gains = 10 ** (rng.normal(0, 2, 20) / 20) * np.exp(1j * np.radians(rng.normal(0, 40, 20)))
        truth = np.array([rng.uniform(45, 80), rng.uniform(100, 135)])
        *known, unknown = (
            gains[:, None]
            * sd.simulate(array, at, wavelength=1, snapshots=100, asnr_db=200, seed=rng)
            + rng.normal(0, np.sqrt(20 / 1000 / 2), (20, 200)).view(complex)
            for at in (50, 90, 130, truth)
        )
        clips = [
            SnapshotClip("", part[None], np.ones(1), Direction(at))
            for part, at in zip(known, (50, 90, 130), strict=True)
        ]
        found = [
            sd.Estimator(used, wavelength=1, num_sources=2).estimate(unknown).azimuth_deg
            for used in (array, learn(clips, array).array)
        ]
        errors.append([abs(np.resize(np.sort(one), 2) - truth).max() for one in found])
    for name, column in zip(("before", "after"), np.transpose(errors), strict=True):
        print(
            f"Line of 20, {name}: the worse source is {np.median(column):.3f}° off at the median "
            f"and {column.max():.3f}° at worst, and within 0.1° in {np.mean(column <= 0.1):.0%}"
        )


def in_room(rng: np.random.Generator, array: sd.Array, azimuths: np.ndarray) -> list[np.ndarray]:
    """(samples, microphones) of a talker at each azimuth, above the array, in one room."""
    size = rng.uniform([5, 5, 2.4], [8, 7, 3.2])
    centre = np.append(size[:2] / 2 + rng.uniform(-0.5, 0.5, 2), 0.9)
    material = pra.Material(pra.inverse_sabine(rng.uniform(0.3, 0.6), size)[0])
    room = pra.ShoeBox(size, RATE_HZ, materials=material, max_order=17)
    room.add_microphone_array((centre + array.positions).T)
    for azimuth in np.radians(azimuths):
        reach = rng.uniform(1, 1.5) * np.array([np.cos(azimuth), np.sin(azimuth)])
        room.add_source(centre + np.append(reach, rng.uniform(0.2, 0.6)))
    room.compute_rir()
    voices, heard = sorted(SHARED.glob("data/voices/*.flac")), []
    for source in range(len(azimuths)):
        dry = np.resize(soundfile.read(rng.choice(voices))[0], SECONDS * RATE_HZ)
        wet = np.transpose([signal.fftconvolve(dry, rir[source])[: len(dry)] for rir in room.rir])
        heard.append(0.05 * (wet / wet.std() + 0.05 * rng.normal(size=wet.shape)))
    return heard


def spoilt(samples: np.ndarray, gain_db: np.ndarray, delay_s: np.ndarray) -> np.ndarray:
    turns = np.outer(np.fft.rfftfreq(len(samples), 1 / RATE_HZ), delay_s)
    spectra = np.fft.rfft(samples, axis=0) * 10 ** (gain_db / 20) * np.exp(-2j * np.pi * turns)
    return np.fft.irfft(spectra, axis=0).astype(np.float32)


def error_deg(samples: np.ndarray, array: sd.Array, azimuth: float) -> float:
    frames = sd.track(samples, array, rate_hz=RATE_HZ)
    found = [max(f.tracks, key=lambda t: t.power_db).azimuth_deg for f in frames if f.tracks]
    return float(np.median(abs((np.array(found or [azimuth + 180]) - azimuth + 180) % 360 - 180)))


def rooms(seed: int, draws: int = 4) -> None:
    """Errors of 2 dB and 60 µs. Three talkers calibrate, and three others are tracked."""
    for array in sd.Array.circular(4, 0.032), sd.Array.circular(8, 0.1):
        errors, refused = [], 0
        for draw in range(draws):
            rng = np.random.default_rng([seed, len(array), draw])
            azimuths = rng.uniform(0, 360) + np.array([0, 90, 200, 45, 150, 290])
            clean = in_room(rng, array, azimuths)
            faults = rng.normal(0, [[2], [60e-6]], (2, len(array)))
            heard = [spoilt(samples, *faults) for samples in clean]
            clips = [Clip("", heard[n], RATE_HZ, Direction(azimuths[n])) for n in range(3)]
            try:
                learned = learn(clips, array).array
                needless = learn(
                    [replace(c, samples=clean[n].astype(np.float32)) for n, c in enumerate(clips)],
                    array,
                ).array
            except sd.InputError as refusal:
                refused += 1
                print(refusal)
                continue
            cases = (heard, array), (heard, learned), (clean, array), (clean, needless)
            errors += [[error_deg(a[n], b, azimuths[n]) for a, b in cases] for n in range(3, 6)]
        print(
            "Circle of {}, mean error: {:.1f}° before, {:.1f}° after; with perfect microphones "
            "{:.1f}° before, {:.1f}° after. Refused {} of {}".format(
                len(array), *np.mean(errors, axis=0), refused, draws
            )
        )


if __name__ == "__main__":
    chosen = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    line(chosen)
    rooms(chosen)
