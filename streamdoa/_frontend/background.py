"""What a steady background sounds like, learned from a stretch of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from .._errors import InputError
from .._messages import AudioBlock, Block
from .._types import AnyComplexes, Floats
from .playback import stft_without_playback
from .stft import Framing

_LEAST_FRAMES, _MOST_VALUES = 20, 1 << 22


@dataclass(frozen=True)
class Background:
    """The background's covariance, in three factors.

    Attributes:
        balance: (sensors,): each sensor's power, over the mean of them all.
        level: (bins,): the power at one sensor.
        coherence: (bins, sensors, sensors): the covariance once both are divided out.
        snapshots: (bins, sensors, frames): the stretch itself.
    """

    balance: Floats
    level: Floats
    coherence: AnyComplexes
    snapshots: AnyComplexes

    @classmethod
    def of(cls, snapshots: AnyComplexes) -> "Background":
        """Learn from (bins, sensors, frames). A knock or a cough among them counts for little."""
        values = snapshots.astype(np.complex128)
        power = np.abs(values) ** 2
        cells = power.mean(axis=1, keepdims=True) + 1e-300
        balance = (power / cells).mean(axis=(0, 2)) + 1e-30
        balance = (balance / balance.mean()).clip(1 / 16, 16)
        ceiling = 4 * np.median(cells, axis=2, keepdims=True)
        values *= np.sqrt(np.minimum(1, ceiling / cells) / balance[:, None])
        scatter = values @ values.conj().transpose(0, 2, 1) / values.shape[2]
        level = np.einsum("fnn->f", scatter).real / len(balance)
        return cls(balance, level, scatter / (level[:, None, None] + 1e-300), snapshots)


class BackgroundFrames:
    """Keeps the first frames that it is given, up to a fixed size."""

    def __init__(self) -> None:
        self._parts: list[AnyComplexes] = []
        self._values = self._frames = 0

    @property
    def full(self) -> bool:
        return self._values >= _MOST_VALUES and self._frames >= _LEAST_FRAMES

    def add(self, snapshots: AnyComplexes) -> None:
        """Add (bins, sensors, frames). Digital silence says nothing, and is left out."""
        if not self.full:
            self._parts.append(snapshots[..., snapshots.any(axis=(0, 1))])
            self._values += self._parts[-1].size
            self._frames += self._parts[-1].shape[2]

    def add_recording(self, blocks: Iterable[Block], framing: Framing) -> None:
        rest = iter(blocks)
        first = next(rest, None)
        name = first.stream.name if first else "The background"
        if not isinstance(first, AudioBlock):
            raise InputError(f"{name} holds no audio. Give a recording of the noise alone.")
        if first.stream.rate_hz != framing.rate_hz:
            raise InputError(
                f"The background {name} is at {first.stream.rate_hz:g} Hz, but the input is at "
                f"{framing.rate_hz:g} Hz. Record both at one rate."
            )
        audio = (block for block in chain([first], rest) if isinstance(block, AudioBlock))
        for block in stft_without_playback(audio, framing):
            self.add(block.snapshots)
            if self.full:
                break
        if self._frames < _LEAST_FRAMES:
            raise InputError(
                f"The background {name} is too short, or silent. Record at least "
                f"{framing.end_sample(_LEAST_FRAMES) / framing.rate_hz:.2f} s of the noise alone."
            )

    def learned(self, sensors: list[int]) -> Background | None:
        """The background at these sensors. None if there was next to no sound."""
        if self._frames < _LEAST_FRAMES:
            return None
        return Background.of(np.concatenate(self._parts, axis=2)[:, sensors])
