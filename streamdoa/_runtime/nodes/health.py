"""Watches what passes through a node, and reports on it: in its log and as statuses."""

import logging
import time

import numpy as np

from ..._faults import Faults
from ..._messages import AudioBlock, Block, End, Gap, Message, Status, Stream, TrackFrame
from ..._plugins import Counters
from ..hints import Hints

_STATUS_EVERY_S = 1.0
_LOG_EVERY_S = 10.0

_log = logging.getLogger("streamdoa")


class Health:
    def __init__(
        self, node: str, counters: Counters, hints: Hints, faults: Faults | None = None
    ) -> None:
        self._node, self._counters, self._hints = node, counters, hints
        self._faults = faults or Faults()
        self._left_out: tuple[int, ...] = ()
        self._since: float | None = None
        self._logged = time.monotonic()
        self._gap_logged = self._drops_logged = 0.0
        self._messages = self._gaps = self._not_finite = self._drops_then = 0
        self._delays_s: list[float] = []
        self._dead: set[tuple[str, int]] = set()

    def see_input(self, message: Message) -> None:
        self._hints.see_input(message)
        if isinstance(message, Gap):
            self._note_gap(message)
        elif isinstance(message, Block):
            values = message.samples if isinstance(message, AudioBlock) else message.snapshots
            finite = np.isfinite(values)
            if not finite.all():
                self._note_not_finite(message, finite)

    def see_output(self, message: Message) -> Status | None:
        """The node's status, when one is due."""
        self._hints.see_output(message)
        now = time.monotonic()
        if self._since is None:
            self._since = self._logged = now
        if isinstance(message, Block | TrackFrame):
            self._messages += 1
            self._faults._see_data()
            if message.utc is not None and message.stream.live:
                self._delays_s.append(time.time() - message.utc)
        if isinstance(message, TrackFrame) and message.dead_sensors:
            self._note_dead(message)
        if isinstance(message, TrackFrame) and message.dead_sensors != self._left_out:
            self._show_left_out(message)
        ended = isinstance(message, End)
        if not ended and now - self._since < _STATUS_EVERY_S:
            return None
        status = self._status(message.stream, now - self._since)
        self._since, self._messages, self._delays_s = now, 0, []
        self._log_status(status, now, ended)
        return status

    def close(self) -> None:
        self._hints.close()
        if self._not_finite:
            _log.warning("%d samples in all were NaN or infinite.", self._not_finite)

    def _status(self, stream: Stream, elapsed_s: float) -> Status:
        delays = self._delays_s
        return Status(
            stream=stream,
            node=self._node,
            messages_per_s=self._messages / max(elapsed_s, 1e-3),
            delay_ms=1000 * sum(delays) / len(delays) if delays else None,
            drops=self._counters.drops,
            gaps=self._gaps,
            rejected=self._counters.rejected,
        )

    def _log_status(self, status: Status, now: float, ended: bool) -> None:
        dropping = status.drops > self._drops_then
        since_s = now - self._logged
        if dropping and (ended or now - self._drops_logged > _LOG_EVERY_S):
            self._drops_logged, self._drops_then = now, status.drops
            _log.warning("Fell behind, and dropped the oldest data: %s", _in_words(status))
        elif (status.stream.live and (ended or since_s > _LOG_EVERY_S)) or (
            ended and (status.gaps or status.rejected)
        ):
            _log.info("Status: %s", _in_words(status))
        else:
            return
        self._logged = now

    def _note_gap(self, gap: Gap) -> None:
        self._gaps += 1
        now = time.monotonic()
        if self._gaps <= 10 or now - self._gap_logged > _LOG_EVERY_S:
            self._gap_logged = now
            start_s, stop_s = (n / gap.stream.rate_hz for n in (gap.first_sample, gap.end_sample))
            _log.warning("Gap from %.2f s to %.2f s: %s.", start_s, stop_s, gap.reason.rstrip("."))

    def _note_not_finite(self, block: Block, finite: np.ndarray) -> None:
        if not self._not_finite:
            whole = finite.all(axis=1 if isinstance(block, AudioBlock) else (0, 1))
            _log.warning(
                "%s has NaN or infinite samples, the first at %.3f s. Tracking skips them.",
                block.stream.name or "The input",
                (block.first_sample + int(whole.argmin())) / block.stream.rate_hz,
            )
        self._not_finite += finite.size - int(np.count_nonzero(finite))

    def _show_left_out(self, frame: TrackFrame) -> None:
        self._left_out, channels = frame.dead_sensors, frame.stream.array.channels
        if names := [str(channels[n] if channels else n) for n in frame.dead_sensors]:
            self._faults._show("sensors", f"Tracking goes on without channel {', '.join(names)}.")
        else:
            self._faults.end("sensors")

    def _note_dead(self, frame: TrackFrame) -> None:
        stream = frame.stream
        if any(stream_id != stream.id for stream_id, _ in self._dead):
            self._dead.clear()
        for sensor in frame.dead_sensors:
            if (stream.id, sensor) not in self._dead:
                self._dead.add((stream.id, sensor))
                _log.warning(
                    "Channel %d (counting from 0) of %s is %s at %.1f s. Tracking goes on "
                    "without it. Check that microphone, and the array's channel map.",
                    stream.array.channels[sensor] if stream.array.channels else sensor,
                    stream.name or "the input",
                    _fault_of(sensor, frame),
                    frame.time,
                )


def _fault_of(sensor: int, frame: TrackFrame) -> str:
    """Why a sensor has just been left out: it is either far quieter than the rest, or louder."""
    rest = [level for n, level in enumerate(frame.levels_db) if n not in frame.dead_sensors]
    if not rest or frame.levels_db[sensor] <= np.median(rest):
        return "dead"
    return "broken (loud, and unrelated to the other microphones)"


def _in_words(status: Status) -> str:
    delay = "" if status.delay_ms is None else f"delay {status.delay_ms:.1f} ms, "
    return (
        f"{status.messages_per_s:.1f} messages/s, {delay}{status.drops} dropped, "
        f"{status.gaps} gaps, {status.rejected} rejected."
    )
