"""Faults of one microphone, and things that only look like one."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from .playback_scenes import RATE_HZ, speech

Rng = np.random.Generator


def hum(length: int, rate_hz: int, rng: Rng) -> np.ndarray:
    """The mains, with the harmonics of a bad ground."""
    turns = rng.choice([50, 60]) * np.arange(length) / rate_hz
    return sum(np.sin(2 * np.pi * (k * turns + rng.random())) / k**0.5 for k in range(1, 30))


def crackle(length: int, rate_hz: int, rng: Rng) -> np.ndarray:
    return rng.normal(size=length) * (rng.random(length) < 40 / rate_hz)


def other_speech(length: int, rate_hz: int, rng: Rng) -> np.ndarray:
    return np.resize(signal.resample_poly(speech(rng, rng.integers(10)), rate_hz, RATE_HZ), length)


FAULTS: dict[str, Callable[[int, int, Rng], np.ndarray]] = {
    "hiss": lambda length, _, rng: rng.normal(size=length),
    "hum": hum,
    "crackle": crackle,
    "speech": other_speech,
}


def broken(fault: str, channel: np.ndarray, rate_hz: int, rng: Rng) -> np.ndarray:
    """The fault, 16 to 22 dB over the channel. It adds to the channel, or takes its place."""
    sound = FAULTS[fault](len(channel), rate_hz, rng)
    sound *= channel.std() / sound.std() * 10 ** (rng.uniform(16, 22) / 20)
    return sound + rng.integers(2) * channel


def thumped(channel: np.ndarray, rate_hz: int, rng: Rng) -> np.ndarray:
    """Up to two knocks a second, which start 30 dB over the channel."""
    knocks = np.zeros(len(channel))
    knocks[:: int(rate_hz * rng.uniform(0.5, 1.5))] = 30 * channel.std()
    envelope = signal.lfilter([1], [1, -np.exp(-1 / (0.025 * rate_hz))], knocks)
    return channel + envelope * rng.normal(size=len(channel))


HARMLESS: dict[str, Callable[[np.ndarray, int, Rng], np.ndarray]] = {
    "more gain": lambda channel, _, rng: channel * 10 ** (rng.uniform(10, 22) / 20),
    "thumps": thumped,
}
