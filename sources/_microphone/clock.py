"""Gives a device's blocks their place in the stream, by checking their count against a clock."""

from collections.abc import Iterator
from typing import NamedTuple

from .process import Packet

_LATE_S = 0.03  # a shorter loss that PortAudio does not flag passes for drift
_DRIFT = 0.002  # how slow a device may run; a crystal is within about 0.0001
_SLOT_S = 0.06
_STEADY_SLOTS = 5
_MAX_SLOTS = 50


class Placed(NamedTuple):
    packet: Packet
    first_sample: int
    utc: float


class SampleClock:
    """Tells lost samples from late ones. PortAudio does not flag every loss.

    Blocks that were only held up come in a burst, and then on time again. After a loss they stay
    late, by the length of the loss. So late blocks are held until one or the other shows. Where
    among them a loss lies cannot be known, so they all go into its gap.

    Each block is compared with those just before it, never with the start of the stream, so the
    drift between the device's clock and the computer's does not add up.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._end_sample = 0
        self._end_s: float | None = None  # when the device recorded the last placed frame
        self._broken = False
        self._held: list[Packet] = []
        self._unplaced = 0
        # The least lateness in each short stretch of time since blocks began to be late.
        self._slots: list[float] = []
        self._slot_ends_s = 0.0

    def interrupt(self) -> None:
        """Note that the next block does not follow on from the last."""
        self._broken = self._end_s is not None
        self._held.clear()
        self._slots.clear()

    def place(self, packet: Packet) -> list[Placed]:
        """The blocks whose place is now certain. Nearly always, that is just `packet`."""
        if self._end_s is None:
            self._end_s = packet.steady_s - packet.frames / self._rate_hz
        elif packet.overflow or packet.dropped:
            self._broken = True
        self._unplaced += packet.frames
        late_s = packet.steady_s - self._end_s - self._unplaced / self._rate_hz
        if not self._broken:
            self._held.append(packet)
            if late_s <= _LATE_S:
                return list(self._release(self._end_s))
        if (lost_s := self._lasting_lateness(packet.steady_s, late_s)) is not None:
            skipped = self._unplaced + max(0, round(lost_s * self._rate_hz))
            self._end_sample += skipped
            self._end_s += skipped / self._rate_hz
            self._start_afresh()
        return []

    def _release(self, end_s: float) -> Iterator[Placed]:
        for packet in self._held:
            # No block arrives before it is recorded, so the earliest arrivals mark the true time.
            end_s = min(end_s + (1 + _DRIFT) * packet.frames / self._rate_hz, packet.steady_s)
            yield Placed(packet, self._end_sample, packet.utc - (packet.steady_s - end_s))
            self._end_sample += packet.frames
        self._end_s = end_s
        self._start_afresh()

    def _lasting_lateness(self, now_s: float, late_s: float) -> float | None:
        if self._slots and now_s < self._slot_ends_s:
            self._slots[-1] = min(self._slots[-1], late_s)
            return None
        recent = self._slots[-_STEADY_SLOTS:]
        steady = len(recent) == _STEADY_SLOTS and max(recent) - min(recent) < _LATE_S / 2
        if steady or len(self._slots) == _MAX_SLOTS:
            return min(*recent, late_s)
        self._slots.append(late_s)
        self._slot_ends_s = now_s + _SLOT_S
        return None

    def _start_afresh(self) -> None:
        self._broken, self._held, self._unplaced, self._slots = False, [], 0, []
