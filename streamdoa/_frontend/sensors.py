"""Watches each sensor's level, and says which are dead or broken."""

import numpy as np

from .._arrays.array import Array, response_of
from .._types import AnyComplexes
from .broken import BrokenMicrophones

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
        bins, _, count = fresh.shape
        sizes = np.abs(fresh, order="C")  # one layout, so that sums round alike for any blocks
        with np.errstate(over="ignore"):
            powers = np.einsum("fnt,fnt->tn", sizes, sizes).clip(max=1e30)
        self._powers[self._slots[self._slot : self._slot + count]] = powers
        self._slot = (self._slot + count) % len(self._powers)
        levels = self._powers.sum(axis=0) / (len(self._powers) * (1 if self._audio else bins))
        self.levels_db = tuple((10 * np.log10(levels + 1e-20)).tolist())
        values = levels.tolist()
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
