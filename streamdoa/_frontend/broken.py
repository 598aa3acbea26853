"""Finds microphones that are loud, and hear nothing of what the others do."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from .._types import AnyComplexes, Bools, Floats

_FRAMES, _EVERY = 64, 8  # a verdict rests on the last second, and is renewed eight times in it
LOUD, _STILL_LOUD = 10**0.9, 10**0.5  # in power, over the median microphone
_BURST = 4  # frames: the pauses within a crackle count as loud
_LASTING = 0.6  # of the frames. A thump is over sooner.
_PEERS = 6
# Magnitude-squared coherence: what the peers must have among themselves for a verdict, and the
# shares of theirs under which a microphone is unrelated, and over which it is related again.
_TELLING, _UNRELATED, _RELATED = 0.05, 0.12, 0.5


class BrokenMicrophones:
    """Level alone proves nothing: a microphone may have more gain, or a talker close to it.

    So a loud one is broken only if it is incoherent with its neighbours, while they are coherent
    with each other. Until one is loud, nothing is kept or computed.
    """

    def __init__(self, positions: Floats) -> None:
        self._positions = positions
        self._broken: set[int] = set()
        self._frames: deque[AnyComplexes] = deque(maxlen=_FRAMES)
        self._calm = self._unjudged = 0

    @property
    def is_alert(self) -> bool:
        """Whether it must see frames in which no microphone is `LOUD`."""
        return bool(self._broken or self._frames)

    def see(self, fresh: AnyComplexes, levels: Sequence[float], dead: Sequence[int]) -> set[int]:
        """The broken ones, after (bins, sensors, frames). `levels` are powers over the window."""
        alive = sorted(level for sensor, level in enumerate(levels) if sensor not in dead)
        limit = LOUD * alive[(len(alive) - 1) // 2]
        if alive[-1] > limit or self._broken:
            self._calm = 0
        elif not self._frames:
            return self._broken
        self._calm += fresh.shape[2]
        self._unjudged += fresh.shape[2]
        self._frames.extend(np.array(fresh.transpose(2, 0, 1), order="C"))
        if self._calm > 2 * _FRAMES:
            self._frames.clear()
        elif len(self._frames) >= _FRAMES * _LASTING and self._unjudged >= _EVERY:
            self._unjudged = 0
            self._judge([n for n, level in enumerate(levels) if level > limit], dead)
        return self._broken

    def _judge(self, suspects: list[int], dead: Sequence[int]) -> None:
        if not suspects and not self._broken:
            return
        frames = np.array(self._frames)
        powers = (np.abs(frames).astype(np.float64) ** 2).sum(axis=1)
        alive = [n for n in range(powers.shape[1]) if n not in dead]
        usual = np.sort(powers[:, alive], axis=1)[:, (len(alive) - 1) // 2]
        for sensor in sorted({*suspects, *self._broken}):
            nearest = np.linalg.norm(self._positions - self._positions[sensor], axis=1).argsort()
            peers = [n for n in nearest if n != sensor and n in alive and n not in self._broken]
            was_broken = sensor in self._broken
            loud = powers[:, sensor] > (_STILL_LOUD if was_broken else LOUD) * usual
            lasting = np.count_nonzero(_spread(loud)) >= _LASTING * _FRAMES
            if len(peers) < 2 or not (lasting or was_broken):
                continue
            quiet = loud.mean() < 0.1
            chosen = [sensor, *peers[:_PEERS]]
            used = loud | quiet
            own, theirs = _coherences(frames[used][..., chosen], powers[used][:, chosen])
            if was_broken:
                if (own > _RELATED * theirs) if theirs > _TELLING else quiet:
                    self._broken.remove(sensor)
            elif theirs > _TELLING and own < _UNRELATED * theirs:
                self._broken.add(sensor)


def _spread(loud: Bools) -> Bools:
    return np.convolve(loud, np.ones(_BURST))[: len(loud)] > 0


def _coherences(frames: AnyComplexes, powers: Floats) -> tuple[float, float]:
    """The first sensor's coherence with the one most like it, and the median of that for the rest.

    `frames` is (frames, bins, sensors). All frames count alike, and a bin counts by the first
    sensor's power in it.
    """
    values = (frames / np.sqrt(powers + 1e-30)[:, None]).transpose(1, 2, 0)
    cells = np.abs(values) ** 2
    spectra = cells.sum(axis=2)
    # Less the products of each frame with itself, which unrelated signals have too.
    shared = np.abs(values @ values.conj().mT) ** 2 - cells @ cells.mT
    coherence = shared / (spectra[:, :, None] * spectra[:, None] + 1e-30)
    mean = np.tensordot(spectra[:, 0] / (spectra[:, 0].sum() + 1e-30), coherence, 1)
    np.fill_diagonal(mean, 0)
    return float(mean[0].max()), float(np.median(mean[1:, 1:].max(axis=1)))
