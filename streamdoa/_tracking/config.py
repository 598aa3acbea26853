"""How sources are expected to behave: talkers by the clock, and other sources by the window."""

import math
from dataclasses import dataclass

from .._settings import Settings


def _squares(across_deg: float, up_deg: float) -> tuple[float, float]:
    return math.radians(across_deg) ** 2, math.radians(up_deg) ** 2


@dataclass(frozen=True)
class TrackerConfig:
    """The tracker's constants. Pairs are variances in radians, along the horizon and upward.

    Attributes:
        rates: Of a new source's rate of turning.
        process_noise: What a rate's variance gains in a second.
        slack: Added to a detection's variance when it is matched to a track.
        overlap: How many windows share each snapshot, and so repeat its errors.
        coast_s: How long a silent source keeps its rate.
        in_room: Whether to expect echoes, and detections that blend sources or go astray.
        most_active: The most tracks that may be active at once.
    """

    rates: tuple[float, float]
    process_noise: tuple[float, float]
    slack: tuple[float, float]
    overlap: float
    coast_s: float
    memory_s: float
    hold_s: float
    confirm_s: float
    in_room: bool
    most_active: int | None

    @classmethod
    def of_sound(cls, settings: Settings, overlap: float, hop_s: float) -> "TrackerConfig":
        return cls(
            rates=_squares(30, 4),
            process_noise=_squares(3, 2),
            slack=_squares(3.5, 14),
            overlap=overlap,
            coast_s=max(1.2, 2 * hop_s),
            memory_s=max(settings.memory_s, settings.hold_s or 0),
            hold_s=0.55 if settings.hold_s is None else settings.hold_s,
            confirm_s=0.06 if settings.confirm_s is None else settings.confirm_s,
            in_room=True,
            most_active=settings.num_sources,
        )

    @classmethod
    def of_snapshots(cls, settings: Settings, overlap: float, hop_s: float) -> "TrackerConfig":
        """Snapshots may come at any rate, so motion is in degrees a window."""
        window_s = hop_s * overlap
        rate, intensity = 2 / window_s, 0.3 / window_s**1.5
        given = "memory_s" in settings.model_fields_set
        return cls(
            rates=_squares(rate, rate),
            process_noise=_squares(intensity, intensity),
            slack=_squares(1, 1),
            overlap=overlap,
            coast_s=3.5 * window_s,
            memory_s=max(settings.memory_s, settings.hold_s or 0, 0 if given else 3.5 * hop_s),
            hold_s=settings.hold_s or 0.0,
            confirm_s=settings.confirm_s or 0.0,
            in_room=False,
            most_active=settings.num_sources,
        )
