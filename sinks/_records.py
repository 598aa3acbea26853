"""Tracks as the plain values that logs hold."""

from datetime import UTC, datetime
from typing import Any

from streamdoa import Track


def track_fields(track: Track) -> dict[str, Any]:
    """A track's fields, with angles to 0.0001° and the rest to two decimals."""
    azimuth = round(float(track.azimuth_deg), 4)
    return {
        "id": int(track.id),
        "azimuth_deg": 180.0 if azimuth <= -180 else azimuth,
        "elevation_deg": _rounded(track.elevation_deg),
        "active": bool(track.active),
        "azimuth_std_deg": _rounded(track.azimuth_std_deg),
        "elevation_std_deg": _rounded(track.elevation_std_deg),
        "azimuth_deg_per_s": round(float(track.azimuth_deg_per_s), 2),
        "power_db": round(float(track.power_db), 2),
    }


def utc_text(utc: float) -> str:
    """ISO 8601, to the microsecond."""
    return datetime.fromtimestamp(utc, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _rounded(angle_deg: float | None) -> float | None:
    return None if angle_deg is None else round(float(angle_deg), 4)
