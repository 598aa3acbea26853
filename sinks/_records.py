"""Tracks as the plain values that logs hold."""

from datetime import UTC, datetime
from typing import Any

from streamdoa import Track


def track_fields(track: Track) -> dict[str, Any]:
    """A track's fields, with angles to 0.0001° and the rest to two decimals."""
    azimuth = _rounded(track.azimuth_deg, 1e4)
    return {
        "id": int(track.id),
        "azimuth_deg": 180.0 if azimuth and azimuth <= -180 else azimuth,
        "elevation_deg": _rounded(track.elevation_deg, 1e4),
        "active": bool(track.active),
        "azimuth_std_deg": _rounded(track.azimuth_std_deg, 1e4),
        "elevation_std_deg": _rounded(track.elevation_std_deg, 1e4),
        "azimuth_deg_per_s": _rounded(track.azimuth_deg_per_s, 1e2),
        "power_db": _rounded(track.power_db, 1e2),
    }


def utc_text(utc: float) -> str:
    """ISO 8601, to the microsecond."""
    return datetime.fromtimestamp(utc, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _rounded(value: float | None, scale: float) -> float | None:
    """`round` with digits goes through text, and takes four times as long."""
    if value is None:
        return None
    return round(float(value) * scale) / scale if -1e9 < value < 1e9 else float(value)
