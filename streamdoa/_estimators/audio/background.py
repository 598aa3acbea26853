"""What a steady background sounds like, learned from a stretch of it."""

from dataclasses import dataclass

import numpy as np

from ..._types import AnyComplexes, Floats


@dataclass(frozen=True)
class Background:
    """The background's covariance, in three factors.

    Attributes:
        balance: (sensors,): each sensor's power, over the mean of them all.
        level: (bins,): the power at one sensor.
        coherence: (bins, sensors, sensors): the covariance once both are divided out.
    """

    balance: Floats
    level: Floats
    coherence: AnyComplexes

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
        return cls(balance, level, scatter / (level[:, None, None] + 1e-300))
