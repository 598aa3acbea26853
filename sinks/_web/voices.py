"""The newest voices, of which a browser gets only the one that it listens to."""

import base64
import threading
from collections import deque
from typing import Any

from streamdoa import TrackFrame, Voice

_KEPT_FRAMES = 32  # a browser that falls further behind skips ahead


class RecentVoices:
    """One thread adds and another reads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._frames: deque[tuple[int, tuple[Voice, ...]]] = deque(maxlen=_KEPT_FRAMES)
        self._count = 0

    def add(self, frame: TrackFrame) -> None:
        with self._lock:
            self._count += 1
            self._frames.append((self._count, frame.voices or ()))

    def since(self, count: int, chosen: str) -> tuple[int, dict[str, Any]]:
        """The new count of frames, and for the page the ids on offer and the chosen sound."""
        with self._lock:
            frames, newest = list(self._frames), self._count
        fresh = [voice for number, voices in frames if number > count for voice in voices]
        return newest, {
            "ids": sorted({voice.id for _, voices in frames[-4:] for voice in voices}),
            "blocks": [_block(voice) for voice in fresh if str(voice.id) == chosen],
        }


def _block(voice: Voice) -> dict[str, Any]:
    samples = base64.b64encode(voice.samples.astype("<f4").tobytes()).decode()
    return {"id": voice.id, "rateHz": voice.rate_hz, "samples": samples}
