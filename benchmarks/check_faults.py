"""Ways to spoil a recording or its array, for measuring and testing `streamdoa check`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from streamdoa import Array
from streamdoa._arrays.positions import distances
from streamdoa._types import Floats, Floats32

Rng = np.random.Generator


def _mix(samples: Floats32, delay: int) -> Floats32:
    return np.roll(samples.mean(axis=1), delay)


def _hiss(samples: Floats32, rng: Rng, db: float) -> Floats32:
    return np.float32(samples.std() * 10 ** (db / 20)) * rng.standard_normal(len(samples), "f4")


def _clipped(channel: Floats32) -> Floats32:
    top = np.quantile(abs(channel), 0.99)
    return channel.clip(-top, top)


def _cut_out(channel: Floats32) -> Floats32:
    return channel * (np.arange(len(channel)) * 10 // len(channel) % 3 != 1)


# The kind of finding that each must get, and what channel c of samples x is replaced with.
CHANNEL_FAULTS: dict[str, tuple[str, Callable[[Floats32, int, Rng], Floats32]]] = {
    "dead: zeros": ("dead", lambda x, c, rng: 0 * x[:, c]),
    "dead: faint hiss": ("dead", lambda x, c, rng: _hiss(x, rng, -50)),
    "unplugged: loud hiss": ("unrelated", lambda x, c, rng: _hiss(x, rng, -10)),
    "cuts out": ("dropouts", lambda x, c, rng: _cut_out(x[:, c])),
    "clipped in 1%": ("clipped", lambda x, c, rng: _clipped(x[:, c])),
    "copy of another": ("duplicate", lambda x, c, rng: 0.8 * x[:, c - 1]),
    "inverted": ("inverted", lambda x, c, rng: -x[:, c]),
    "gain +6 dB": ("gain", lambda x, c, rng: 2 * x[:, c]),
    "gain −6 dB": ("gain", lambda x, c, rng: x[:, c] / 2),
    "mix of the others": ("processed", lambda x, c, rng: _mix(np.delete(x, c, axis=1), 0)),
    "mix, 800 samples late": ("processed", lambda x, c, rng: _mix(x, 800)),
    "mix, 800 samples early": ("playback", lambda x, c, rng: _mix(x, -800)),
}


def with_channel_fault(name: str, samples: Floats32, channel: int, rng: Rng) -> Floats32:
    """A copy of (samples, channels) with that fault in one channel."""
    spoilt = samples.copy()
    spoilt[:, channel] = CHANNEL_FAULTS[name][1](samples, channel, rng)
    return spoilt


def _swapped(places: Floats, rng: Rng) -> Floats:
    first, order = int(rng.integers(len(places) - 1)), np.arange(len(places))
    order[[first, first + 1]] = first + 1, first
    return places[order]


def _shuffled(places: Floats, rng: Rng) -> Floats:
    """Never the same shape turned or mirrored, which only a stated direction can show."""
    for _ in range(100):
        shuffled = rng.permutation(places)
        if not np.allclose(distances(shuffled), distances(places), rtol=0.05):
            break
    return shuffled


def _turned(places: Floats, angle_deg: float) -> Floats:
    cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return places @ np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])


# The positions that a user gives in place of the true ones, p.
ARRAY_FAULTS: dict[str, Callable[[Floats, Rng], Floats]] = {
    "none": lambda p, rng: p,
    "two swapped": _swapped,
    "shuffled": _shuffled,
    "starts at the wrong channel": lambda p, rng: np.roll(p, rng.integers(1, len(p)), axis=0),
    "mirrored": lambda p, rng: p * [1, -1, 1],
    "turned by 60°": lambda p, rng: _turned(p, 60),
    "centimetres as metres": lambda p, rng: 100 * p,
    "10 times too small": lambda p, rng: p / 10,
    "diameter as radius": lambda p, rng: 2 * p,
}


def with_array_fault(name: str, array: Array, rng: Rng) -> Array:
    return replace(array, positions=ARRAY_FAULTS[name](array.positions, rng))


def misplacement(array: Array, true: Array) -> float:
    """How far the worst channel is from its true place, as a share of the array's radius."""

    def by_channel(one: Array) -> Floats:
        places = one.positions[np.argsort(one.channels or range(len(one)))]
        return np.asarray(places - places.mean(axis=0))

    errors = np.linalg.norm(by_channel(array) - by_channel(true), axis=1)
    return float(errors.max() / np.linalg.norm(by_channel(true), axis=1).max())
