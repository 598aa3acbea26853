"""How sources are expected to behave: talkers by the clock, and other sources by the window."""

import math
from typing import NamedTuple

import numpy as np

from .._settings import Settings
from .._settings.tracking import HOLD_S
from .association import Associator
from .birth import Initiator
from .death import Deleter
from .motion import MotionModel

_LISTED_S, _SEAT_MEMORY_S = 3.0, 1800.0


def _square(degrees: float) -> float:
    return math.radians(degrees) ** 2


class TrackerConfig(NamedTuple):
    """The tracker's parts, and the most tracks that may be active at once."""

    associator: Associator
    initiator: Initiator
    deleter: Deleter
    most_active: int | None

    @classmethod
    def of_sound(cls, settings: Settings, hop_s: float) -> "TrackerConfig":
        """Talkers, in windows that are `hop_s` apart."""
        motion = MotionModel(
            # Drift, acceleration, damping, and the rates of switching to each of the three.
            models=np.array(
                [
                    [_square(1), 0, 1e3, 0, 0.02, 0.2],  # still
                    [0, _square(3), 0, 0.05, 0, 0.2],  # at a steady pace
                    [0, _square(90), 1, 0.15, 0.2, 0],  # manoeuvring
                ]
            ),
            weights=np.array([0.9, 0.04, 0.06]),
            rate_variances=np.array([0, _square(20), _square(60)]),
            climb=0.05,
            slack=(_square(2.5), _square(14)),
            restless=_square(10),
            dof=2.5,
            coast_s=max(1.5, 2 * hop_s),
        )
        hold_s = HOLD_S if settings.hold_s is None else settings.hold_s
        confirm_s = 0.06 if settings.confirm_s is None else settings.confirm_s
        listed_s, memory_s = (
            max(hold_s, default if settings.memory_s is None else settings.memory_s)
            for default in (_LISTED_S, _SEAT_MEMORY_S)
        )
        return cls(
            Associator(0.006, 0.3, pause_s=1.0, waking=0.02, resolution=math.radians(18)),
            Initiator(motion, confirm_s, seat=math.radians(15)),
            Deleter(hold_s, listed_s, memory_s, max(0.6, 2 * hop_s), lone_s=math.inf),
            settings.num_sources,
        )

    @classmethod
    def of_snapshots(cls, settings: Settings, overlap: float, hop_s: float) -> "TrackerConfig":
        """Snapshots may come at any rate, so motion is in degrees a window.

        `overlap` windows share each snapshot.
        """
        window_s = hop_s * overlap
        motion = MotionModel(
            models=np.array([[0, _square(0.3 / window_s**1.5), 0, 0]]),
            weights=np.ones(1),
            rate_variances=np.array([_square(2 / window_s)]),
            climb=1.0,
            slack=(_square(1), _square(1)),
            restless=0.0,
            dof=100.0,
            coast_s=3.5 * window_s,
        )
        hold_s, memory_s = settings.hold_s or 0.0, settings.memory_s
        memory_s = max(hold_s, max(_LISTED_S, 3.5 * hop_s) if memory_s is None else memory_s)
        brief_s = max(motion.coast_s, hold_s)
        return cls(
            Associator(0.03, 0.0, pause_s=motion.coast_s, waking=0.2, resolution=0.0),
            Initiator(motion, settings.confirm_s or 0.0, seat=0.0),
            Deleter(hold_s, memory_s, memory_s, brief_s, brief_s),
            settings.num_sources,
        )
