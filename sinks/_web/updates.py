"""An update as the JSON that the page reads. Both ends ship together, so the format is private."""

import base64
import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdoa import Gap, Stream, Track, TrackFrame
from streamdoa.plugins import broadside_deg

from .history import Update, span_s

_MAX_AZIMUTHS = 720


def encode(update: Update, voices: dict[str, Any]) -> str:
    frames = [event for event in update.events if isinstance(event, TrackFrame)]
    fields = {
        "restart": update.restart,
        "stream": _stream(update.stream) if update.restart and update.stream else None,
        "frames": [_frame(frame) for frame in frames],
        "gaps": [_gap(event) for event in update.events if isinstance(event, Gap)],
        "levels": _levels(frames[-1]) if frames else None,
        "nodes": [
            {"name": s.node, "drops": s.drops, "gaps": s.gaps, "delayMs": _number(s.delay_ms)}
            for s in update.statuses
        ],
        "ageS": update.age_s,
        "delayMs": _number(update.delay_ms),
        "ended": update.ended,
        "voices": voices,
        "faults": [asdict(fault) for fault in update.faults],
    }
    return json.dumps(fields, separators=(",", ":"))


def _stream(stream: Stream) -> dict[str, Any]:
    array = stream.array
    return {
        "name": stream.name[:200],
        "arrayName": array.name[:200],
        "positions": (array.positions - array.positions.mean(axis=0)).tolist(),
        "channels": array.channels or list(range(len(array))),
        "facingDeg": broadside_deg(array),
        "audio": stream.frequencies_hz is None,
        "rateHz": stream.rate_hz,
        "live": stream.live,
        "spanS": span_s(stream),
        "lengthS": stream.length and stream.length / stream.rate_hz,
        "truth": [
            # JSON has no infinity, and a source may sound for ever.
            {key: max(-1e15, min(value, 1e15)) for key, value in asdict(stretch).items()}
            for stretch in stream.truth
        ],
    }


def _frame(frame: TrackFrame) -> dict[str, Any]:
    return {
        "time": frame.time,
        "tracks": [_track(track) for track in frame.tracks if math.isfinite(track.azimuth_deg)],
        "spectrum": None if frame.spectrum is None else _spectrum(frame.spectrum),
        "downweighted": _number(frame.downweighted),
    }


def _track(track: Track) -> dict[str, Any]:
    return {
        "id": track.id,
        "active": bool(track.active),
        "azimuth": _number(track.azimuth_deg),
        "elevation": _number(track.elevation_deg),
        "azimuthStd": _number(track.azimuth_std_deg),
        "elevationStd": _number(track.elevation_std_deg),
        "power": _number(track.power_db),
    }


def _spectrum(spectrum: NDArray[np.float32]) -> str:
    """A byte for each azimuth. A fine spectrum is thinned by maxima, which keeps narrow peaks."""
    values = np.nan_to_num(spectrum).clip(0, 1)
    if len(values) > _MAX_AZIMUTHS:
        starts = np.arange(_MAX_AZIMUTHS) * len(values) // _MAX_AZIMUTHS
        values = np.maximum.reduceat(values, starts)
    return base64.b64encode((255 * values).round().astype(np.uint8).tobytes()).decode()


def _levels(frame: TrackFrame) -> dict[str, Any]:
    return {"db": [_number(db) for db in frame.levels_db], "dead": [*map(int, frame.dead_sensors)]}


def _gap(gap: Gap) -> dict[str, float]:
    rate_hz = gap.stream.rate_hz
    return {"startS": gap.first_sample / rate_hz, "stopS": gap.end_sample / rate_hz}


def _number(value: float | None) -> float | None:
    return round(float(value), 2) if value is not None and math.isfinite(value) else None
