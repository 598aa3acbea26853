"""The program that talks to PortAudio. It is run by its path, and imports none of streamdoa.

It sends one JSON line that lists the inputs, reads one that chooses an input, and answers that
with another. If it was asked to start, a `PACKET` header and float32 frames follow for each block.
It exits when its standard input closes, which the parent's death causes too.
"""

import contextlib
import ctypes
import itertools
import json
import os
import queue
import signal
import struct
import sys
import threading
import time
from collections import deque
from typing import Any, BinaryIO

# Frames, blocks dropped just before these, whether PortAudio lost input, steady time, UTC.
PACKET = struct.Struct("=II?dd")

_BLOCK_S = 0.004
_BUFFER_S = 5.0
_ALSA_PERIODS = 32
_USUAL_RATES_HZ = (8_000, 16_000, 22_050, 32_000, 44_100, 48_000, 88_200, 96_000, 192_000)


def main() -> None:
    # The parent decides when capture ends, also if a service manager signals all its processes.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_follow_parent, args=[requests], daemon=True).start()
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a driver prints must not get into the audio
    try:
        import sounddevice
    except OSError as error:
        _say(out, no_library=str(error))
        return
    except Exception as error:
        _say(out, error=str(error))
        return
    try:
        _say(out, inputs=_inputs(sounddevice))
        _serve(sounddevice, out, **json.loads(requests.get()))
    except (sounddevice.PortAudioError, ValueError) as error:
        _say(out, error=str(error))


def _follow_parent(requests: queue.SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        requests.put(line)
    os._exit(0)


def _say(out: BinaryIO, **fields: object) -> None:
    out.write(json.dumps(fields).encode() + b"\n")
    out.flush()


def _inputs(sounddevice: Any) -> list[dict[str, object]]:
    return [
        {
            "index": device["index"],
            "name": device["name"],
            "system": sounddevice.query_hostapis(device["hostapi"])["name"],
            "channels": device["max_input_channels"],
            "rate_hz": device["default_samplerate"],
            "default": device["index"] == sounddevice.default.device[0],
        }
        for device in sounddevice.query_devices()
        if device["max_input_channels"] > 0
    ]


def _serve(
    sounddevice: Any, out: BinaryIO, index: int, channels: int, rate_hz: float, start: bool
) -> None:
    def refusal(rate_hz: float) -> str:
        try:
            sounddevice.check_input_settings(index, channels, "float32", samplerate=rate_hz)
        except sounddevice.PortAudioError as error:
            return str(error.args[0])
        return ""

    if reason := refusal(rate_hz):
        _say(out, error=reason, rates_hz=[rate for rate in _USUAL_RATES_HZ if not refusal(rate)])
    elif start:
        _capture(sounddevice, out, index, channels, rate_hz)
    else:
        _say(out)


def _capture(sounddevice: Any, out: BinaryIO, index: int, channels: int, rate_hz: float) -> None:
    blocks: deque[tuple[int, int, bool, float, float, bytes]]
    blocks = deque(maxlen=round(_BUFFER_S / _BLOCK_S))
    numbers, arrived = itertools.count(), threading.Event()

    def copy(samples: Any, frames: int, _times: object, status: Any) -> None:
        lost = status.input_overflow or status.input_underflow
        blocks.append((next(numbers), frames, lost, _steady_time(), time.time(), bytes(samples)))
        arrived.set()

    stream = sounddevice.RawInputStream(
        device=index,
        channels=channels,
        samplerate=rate_hz,
        dtype="float32",
        blocksize=max(1, round(_BLOCK_S * rate_hz)),
        latency=_latency(sounddevice, index),
        callback=copy,
    )
    stream.start()
    _say(out)
    expected = 0
    while arrived.wait(0.1) or stream.active:
        arrived.clear()
        while blocks:
            number, frames, lost, steady, utc, samples = blocks.popleft()
            out.write(PACKET.pack(frames, number - expected, lost, steady, utc) + samples)
            out.flush()
            expected = number + 1
    os._exit(0)  # closing the stream of a device that has gone can hang


def _latency(sounddevice: Any, index: int) -> float | str:
    """ALSA delivers a quarter of its buffer at a time, unless it is told to use more periods.

    Many short ones give little delay, and yet room for a busy machine to be late.
    """
    system = sounddevice.query_hostapis(sounddevice.query_devices(index)["hostapi"])["name"]
    if system == "ALSA":
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(sounddevice._libname).PaAlsa_SetNumPeriods(_ALSA_PERIODS)  # noqa: SLF001
            return (_ALSA_PERIODS - 1) * _BLOCK_S
    return "low"


def _steady_time() -> float:
    """Seconds on a clock that nobody sets, and that all processes share."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)  # this one counts on through a suspend
    return time.perf_counter()


if __name__ == "__main__":
    try:
        main()
    finally:
        os._exit(0)  # skips PortAudio's own clean-up, which can hang
