"""`mic:NAME`: live audio from a sound device, through unplugging and a failing sound server."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from streamdoa import AudioBlock, Gap, InputError, Message, Request, Stream
from streamdoa.plugins import Counters, sensor_channels

from .._live_feed import BEHIND, live_feed
from .._pcm import channel_count
from .clock import Placed, SampleClock
from .devices import Device, best_name, choose, ways_to
from .process import DeviceError, PortAudio

_RETRY_S = 0.5
_EXPLAIN_AFTER_S = 10.0  # a device that is being replugged fails in several passing ways
_OVERFLOW = "the device lost samples"
_OUTAGE = "the device was away"

_log = logging.getLogger("streamdoa")


def open_microphone(request: Request) -> Iterator[Message]:
    """Check the device now. Capture starts when the first message is asked for."""
    with PortAudio() as portaudio:
        inputs = portaudio.inputs()
        wanted = request.target.partition(":")[2]
        device, *others = ways_to(wanted, inputs, channel_count(request) if request.array else 0)
        array, channels = request.require_array(), channel_count(request)
        if channels > device.channels:
            asker = "--channels" if request.settings.input_channels else array.name or "the array"
            raise InputError(
                f"'{device.name}' has {device.channels} channel{'s' * (device.channels != 1)}, but "
                f"{asker} asks for {channels}. Choose another input from `streamdoa devices`, give "
                "the device firmware that delivers each microphone, or set --channels."
            )
        sensor_channels(array, channels, f"{request.target} with --channels {channels}")
        _warn_of_unmapped_channels(request, device, channels)
        rate_hz = request.settings.rate_hz or array.rate_hz or device.rate_hz
        try:
            portaudio.check(device, channels, rate_hz)
        except DeviceError:
            # WASAPI takes only the rate that Windows mixes at, and WDM-KS only an idle device.
            if (other := next((d for d in others if _records(d, channels, rate_hz)), None)) is None:
                raise
            device = other
    name = best_name(device, inputs)
    stream = Stream(array, rate_hz, name=f"mic:{name}", live=True)
    stop = threading.Event()
    microphone = _Microphone(stream, name, device, channels, request.counters)
    return live_feed(microphone.messages(stop), request, stop)


def _records(device: Device, channels: int, rate_hz: float) -> bool:
    with suppress(DeviceError), PortAudio() as portaudio:
        if device in portaudio.inputs():
            portaudio.check(device, channels, rate_hz)
            return True
    return False


def _warn_of_unmapped_channels(request: Request, device: Device, channels: int) -> None:
    """Many arrays put processed sound on their first channel, and tracks from that are wrong."""
    array = request.require_array()
    chosen = array.channels or array.input_channels or request.settings.input_channels
    if not chosen and device.knows_its_channels and channels < device.channels:
        _log.warning(
            "'%s' has %d channels, and the first %d are taken for the microphones. If they are "
            'others, list them as "channels" in the array file. If not, add --channels %d.',
            *(device.name, device.channels, channels, channels),
        )


class _Microphone:
    """One stream from a device, however often the process that captures it must be replaced."""

    def __init__(
        self, stream: Stream, name: str, device: Device, channels: int, counters: Counters
    ) -> None:
        self._stream, self._name, self._device, self._channels = stream, name, device, channels
        self._counters = counters
        self._clock = SampleClock(stream.rate_hz)
        self._end_sample: int | None = None
        self._away = False
        self._away_since = 0.0
        self._explained = ""
        self._gap_reason = _OVERFLOW

    def messages(self, stop: threading.Event) -> Iterator[Message]:
        while not stop.is_set():
            try:
                with PortAudio(stop, quiet=self._away) as portaudio:
                    yield from self._capture(portaudio)
            except InputError as error:
                if not stop.is_set():
                    self._report(str(error))
                self._clock.interrupt()
                stop.wait(_RETRY_S)

    def _report(self, cause: str) -> None:
        name, now = self._stream.name, time.monotonic()
        if not self._away:
            self._away, self._away_since, self._explained = True, now, ""
            _log.warning("Lost %s. %s Waiting for it to return.", name, cause)
        elif now - self._away_since > _EXPLAIN_AFTER_S and cause != self._explained:
            self._explained = cause
            _log.warning("Still waiting for %s. %s", name, cause)

    def _capture(self, portaudio: PortAudio) -> Iterator[Message]:
        # While the device is away, its name may be found within that of another.
        own = self._device.lasting_name, self._device.system
        alike = [d for d in portaudio.inputs() if (d.lasting_name, d.system) == own]
        if not alike:
            raise DeviceError("It is not among the inputs. Plug it in, or start the sound server.")
        device = choose(self._name, alike)
        for packet in portaudio.capture(device, self._channels, self._stream.rate_hz):
            if packet.dropped:
                self._counters.drops += packet.dropped
                self._gap_reason = BEHIND
            for placed in self._clock.place(packet):
                yield from self._messages_of(placed)

    def _messages_of(self, placed: Placed) -> Iterator[Message]:
        stream, first = self._stream, placed.first_sample
        if self._end_sample is None:
            _log.info(
                "Capturing %d channels at %g Hz from %s.",
                *(self._channels, stream.rate_hz, stream.name),
            )
        elif first > self._end_sample:
            if self._away:
                lost_s = (first - self._end_sample) / stream.rate_hz
                _log.warning("%s is back, after %.1f s.", stream.name, lost_s)
            yield Gap(stream, self._end_sample, first, _OUTAGE if self._away else self._gap_reason)
        samples = np.frombuffer(placed.packet.data, np.float32).reshape(-1, self._channels)
        self._end_sample, self._away, self._gap_reason = first + len(samples), False, _OVERFLOW
        yield AudioBlock(stream, first, samples, utc=placed.utc)
