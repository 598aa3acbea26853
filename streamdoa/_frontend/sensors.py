"""Watches each sensor's level, and says which are dead or broken."""

import math

import numpy as np

from .._arrays.array import Array, response_of
from .._types import AnyComplexes
from .broken import LOUD, BrokenMicrophones

# A microphone is dead this far below the others, and back once it is within the second figure.
# Sensors of one frequency can sit in a null of the field, so only silence counts for those.
_SOUND_SHARES, _SNAPSHOT_SHARES = (10**-3.5, 10**-1.2), (1e-12, 1e-12)


class SensorWatch:
    """Keeps the levels of the last `length` snapshots.

    Attributes:
        levels_db: Each sensor's level over the window.
        dead: The sensors to leave out. At least two are always left.
    """

    def __init__(self, array: Array, length: int, audio: bool) -> None:
        self.levels_db: tuple[float, ...] = ()
        self.dead: tuple[int, ...] = ()
        self._audio = audio
        self._silent: tuple[int, ...] = ()
        self._has_nulls = response_of(array).has_nulls
        self._broken = BrokenMicrophones(array.positions) if audio else None
        self._powers = np.zeros((length, len(array)))
        self._slots = np.arange(2 * length) % length
        self._slot = 0

    def see(self, fresh: AnyComplexes) -> None:
        """Slide on by (frequencies, sensors, snapshots), at most the window's length."""
        (bins, _, count), length = fresh.shape, len(self._powers)
        rows = fresh.T
        if rows.strides[2] != rows.itemsize:  # one layout, so that sums round alike for any blocks
            rows = rows.copy()
        if self._audio:  # whose samples are bounded
            powers = np.vecdot(rows, rows).real
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                powers = np.fmin(np.vecdot(rows, rows).real, 1e30)  # an overflow can give NaN
        stop = self._slot + count
        slots = slice(self._slot, stop) if stop <= length else self._slots[self._slot : stop]
        self._powers[slots] = powers
        self._slot, cells = stop % length, length if self._audio else length * bins
        values = [power / cells for power in np.add.reduce(self._powers).tolist()]
        self.levels_db = tuple([10 * math.log10(level + 1e-20) for level in values])
        in_doubt = self.dead or (self._broken and self._broken.is_alert)
        if in_doubt or max(values) > LOUD * min(values):
            self._judge(fresh, values)

    def _judge(self, fresh: AnyComplexes, values: list[float]) -> None:
        # The third loudest at most: one or two channels that howl do not make the rest dead.
        usual = sorted(values)[-min((len(values) + 1) // 2, 3)]
        if usual > 0 and not self._has_nulls:
            dies, returns = _SOUND_SHARES if self._audio else _SNAPSHOT_SHARES
            dead = tuple(
                sensor
                for sensor, level in enumerate(values)
                if level < usual * (returns if sensor in self._silent else dies)
            )
            self._silent = dead if len(values) - len(dead) >= 2 else ()
            broken = self._broken.see(fresh, values, self._silent) if self._broken else ()
            both = tuple(sorted({*self._silent, *broken}))
            self.dead = both if len(values) - len(both) >= 2 else self._silent
