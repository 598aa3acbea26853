"""`mic:NAME`: live audio from a sound device, through unplugging and a failing sound server."""

import logging
import threading
from collections.abc import Iterator

import numpy as np

from streamdoa._errors import InputError
from streamdoa._geometry.array import sensor_channels
from streamdoa._messages import AudioBlock, Gap, Message, Stream
from streamdoa._nodes.backlog import Backlog
from streamdoa._plugins import Request
from streamdoa._portaudio.devices import Device, best_name, choose
from streamdoa._portaudio.process import PortAudio

from ._microphone_clock import Placed, SampleClock
from ._pcm import channel_count

_RETRY_S = 0.5
_OVERFLOW = "the device lost samples"
_OUTAGE = "the device was away"
_BEHIND = "the node fell behind its microphone"

_log = logging.getLogger("streamdoa")


def open_microphone(request: Request) -> Iterator[Message]:
    """Check the device now. Capture starts when the first message is asked for."""
    with PortAudio() as portaudio:
        inputs = portaudio.inputs()
        device = choose(request.target.partition(":")[2], inputs)
        array, channels = request.require_array(), channel_count(request)
        if channels > device.channels:
            asker = "--channels" if request._settings.input_channels else array.name or "the array"
            raise InputError(
                f"'{device.name}' has {device.channels} channel{'s' * (device.channels != 1)}, but "
                f"{asker} asks for {channels}. Choose another input from `streamdoa devices`, give "
                "the device firmware that delivers each microphone, or set --channels."
            )
        sensor_channels(array, channels, f"{request.target} with --channels {channels}")
        rate_hz = request._settings.rate_hz or array.rate_hz or device.rate_hz
        portaudio.check(device, channels, rate_hz)
    name = best_name(device, inputs)
    stream = Stream(array, rate_hz, name=f"mic:{name}", live=True)
    return _Microphone(request, stream, name, device, channels).messages()


class _Microphone:
    """A thread keeps a capturing process alive and empties it into a backlog."""

    def __init__(
        self, request: Request, stream: Stream, name: str, device: Device, channels: int
    ) -> None:
        self._stream, self._name, self._device, self._channels = stream, name, device, channels
        self._losses = request._losses
        self._backlog = Backlog(request._settings.max_delay_s, request._losses, _BEHIND)
        self._news, self._stop = threading.Condition(), threading.Event()
        self._failure: Exception | None = None
        self._clock = SampleClock(stream.rate_hz)
        self._end_sample: int | None = None
        self._away = False
        self._gap_reason = _OVERFLOW

    def messages(self) -> Iterator[Message]:
        thread = threading.Thread(target=self._keep_capturing, name="microphone", daemon=True)
        thread.start()
        try:
            while True:
                with self._news:
                    while not self._backlog:
                        if self._failure is not None:
                            raise self._failure
                        self._news.wait(0.2)  # Windows cannot interrupt an endless wait
                    message = self._backlog.take()
                yield message
        finally:
            self._stop.set()
            thread.join(1.0)

    def _keep_capturing(self) -> None:
        while not self._stop.is_set():
            try:
                self._capture()
            except InputError as error:
                if not self._away and not self._stop.is_set():
                    _log.warning("Lost %s. %s Waiting for it to return.", self._stream.name, error)
                self._away, self._gap_reason = True, _OUTAGE
                self._clock.interrupt()
                self._stop.wait(_RETRY_S)
            except Exception as error:
                self._failure = error
                return

    def _capture(self) -> None:
        with PortAudio(self._stop) as portaudio:
            # While the device is away, its name may be found within that of another.
            alike = [d for d in portaudio.inputs() if d.lasting_name == self._device.lasting_name]
            device = choose(self._name, alike)
            for packet in portaudio.capture(device, self._channels, self._stream.rate_hz):
                if packet.dropped:
                    self._losses.drops += packet.dropped
                    self._gap_reason = _BEHIND
                for placed in self._clock.place(packet):
                    self._hand_on(placed)

    def _hand_on(self, placed: Placed) -> None:
        stream, first = self._stream, placed.first_sample
        samples = np.frombuffer(placed.packet.data, np.float32).reshape(-1, self._channels)
        if self._end_sample is None:
            _log.info(
                "Capturing %d channels at %g Hz from %s.",
                *(self._channels, stream.rate_hz, stream.name),
            )
        elif self._away:
            lost_s = (first - self._end_sample) / stream.rate_hz
            _log.warning("%s is back, after %.1f s.", stream.name, lost_s)
        with self._news:
            if self._end_sample is not None and first > self._end_sample:
                self._backlog.put(Gap(stream, self._end_sample, first, self._gap_reason))
            self._backlog.put(AudioBlock(stream, first, samples, utc=placed.utc))
            self._news.notify()
        self._end_sample, self._away, self._gap_reason = first + len(samples), False, _OVERFLOW
