"""`-`: PCM on standard input, raw or after a WAV header."""

import logging
import os
import struct
import sys
import threading
import time
from collections.abc import Iterator

from streamdoa import AudioBlock, InputError, Message, Request, SettingsError, Stream
from streamdoa.plugins import MAX_CHANNELS, MAX_RATE_HZ, sensor_channels

from ._container import container_format
from ._live_feed import live_feed
from ._pcm import Layout, decode, raw_layout

_NAME = "standard input"
_READ_BYTES = 1 << 18
_MAX_HEADER_BYTES = 16 << 20
# An input that delivers a full pipe and _PROBE_AUDIO_S of audio within _AHEAD_S is not live.
_PIPE_BYTES, _PROBE_AUDIO_S, _AHEAD_S = 1 << 16, 2.0, 0.3
_MAX_AHEAD_BYTES = 64 << 20
# A program that writes to a pipe cannot know the length, and claims 0 or about 2 or 4 GB.
_UNKNOWN_LENGTH = 0x7FF0_0000
_ARECORD_LENGTH = 0x8000_0000  # which arecord then keeps to
_WAV_FORMATS = {
    (1, 8): "u8",
    (1, 16): "s16le",
    (1, 24): "s24le",
    (1, 32): "s32le",
    (3, 32): "f32le",
    (3, 64): "f64le",
}
_OTHER_FILES = (b"fLaC", b"OggS", b"FORM", b"caff", b"RIFX", b"riff", b".snd", b"\x89SDO")

_log = logging.getLogger("streamdoa")


def open_stdin(request: Request) -> Iterator[Message]:
    """Wait for the first bytes, which tell whether there is a header, and return the audio."""
    array = request.require_array()
    if sys.stdin is None or os.isatty(0):
        raise InputError(
            "INPUT is -, but nothing is piped in. Send it audio: `arecord -t raw ... | streamdoa "
            "track - ...`."
        )
    start = _read_all(12)
    if not start:
        raise InputError(f"There is no audio on {_NAME}. Check the command that feeds it.")
    if start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:] == b"WAVE":
        layout, start = _wav_layout(), b""
        _check_flags(request, layout)
    elif start.startswith(_OTHER_FILES) or container_format(start) not in (None, "aac"):
        raise InputError(
            f"The data on {_NAME} are neither WAV nor raw PCM. Give the file's name as INPUT, or "
            "convert it on the way: `sox FILE -t wav - | streamdoa track - ...`."
        )
    else:
        layout = raw_layout(request, f"on {_NAME}")
    sensor_channels(array, layout.input_channels, f"The audio on {_NAME}")
    length = None if layout.data_bytes is None else layout.data_bytes // layout.frame_bytes
    live = False
    if request.settings.realtime:
        start, live = _read_ahead(start, layout)
    stream = Stream(array, layout.rate_hz, name=_NAME, live=live, length=length)
    blocks = _blocks(stream, layout, start)
    return live_feed(blocks, request, threading.Event()) if live else blocks


def _read_ahead(start: bytes, layout: Layout) -> tuple[bytes, bool]:
    """The first data, and whether they come at their own pace, as from a sound card.

    A file pours in far faster, and the node paces it. To pace a sound card too would turn whatever
    had queued up in the pipe into a lasting delay.
    """
    data = bytearray(start)
    wanted = _PIPE_BYTES + round(_PROBE_AUDIO_S * layout.rate_hz) * layout.frame_bytes
    wanted = min(wanted, _MAX_AHEAD_BYTES, layout.data_bytes or wanted)
    deadline = time.monotonic() + _AHEAD_S
    while len(data) < wanted and (more := _read(min(wanted - len(data), _READ_BYTES))):
        data += more
        if time.monotonic() > deadline:
            return bytes(data), True
    return bytes(data), False


def _blocks(stream: Stream, layout: Layout, pending: bytes) -> Iterator[AudioBlock]:
    frames, left = 0, (layout.data_bytes or sys.maxsize) - len(pending)
    while True:
        if whole := len(pending) - len(pending) % layout.frame_bytes:
            samples = decode(pending[:whole], layout.sample_format, layout.input_channels)
            yield AudioBlock(stream, frames, samples, utc=time.time() if stream.live else None)
            frames, pending = frames + len(samples), pending[whole:]
        if not (left and (data := _read(min(left, _READ_BYTES)))):
            break
        pending, left = pending + data, left - len(data)
    if not frames:
        raise InputError(f"There is no audio on {_NAME}. Check the command that feeds it.")
    if stream.length is not None and frames < stream.length:
        _log.warning(
            "The audio on %s ended after %.2f s, though its header promised %.2f s.",
            *(_NAME, frames / stream.rate_hz, stream.length / stream.rate_hz),
        )
    elif pending not in (b"", b"\0"):  # WAV pads audio of an odd length with a zero
        _log.warning(
            "The audio on %s ended within a frame. Check that it has %d channels of %s.",
            *(_NAME, layout.input_channels, layout.sample_format),
        )
    if not left and b"RIFF" in _read_all(5):
        _log.warning(
            "Only the first WAV on %s was read. Join files with `sox A B -t wav -`.", _NAME
        )


def _wav_layout() -> Layout:
    """Read up to the first sample. libsndfile cannot do this job: it waits for full buffers."""
    description, passed = b"", 0
    while len(head := _read_all(8)) == 8:
        kind, size = struct.unpack("<4sI", head)
        if kind == b"data":
            if len(description) < 16:
                break
            layout = _described(description, size if 0 < size < _UNKNOWN_LENGTH else None)
            if size == _ARECORD_LENGTH:
                hours = size / layout.frame_bytes / layout.rate_hz / 3600
                _log.info(
                    "arecord ends a WAV at 2 GB, after %.1f h. With -t raw it goes on.", hours
                )
            return layout
        if (passed := passed + 8 + size) > _MAX_HEADER_BYTES:
            break
        body = _read_all(size + size % 2)
        if kind == b"fmt ":
            description = body
    raise InputError(
        f"The WAV header on {_NAME} is broken or cut short. Check the command that feeds it."
    )


def _described(description: bytes, data_bytes: int | None) -> Layout:
    encoding, channels, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", description)
    if encoding == 0xFFFE:  # WAVE_FORMAT_EXTENSIBLE has the real one further on
        encoding = int.from_bytes(description[24:26], "little")
    if not (0 < channels <= MAX_CHANNELS and 0 < rate_hz <= MAX_RATE_HZ):
        raise InputError(
            f"The WAV header on {_NAME} says {channels} channels at {rate_hz} Hz. The limits are "
            f"1 to {MAX_CHANNELS} channels and 1 to {MAX_RATE_HZ} Hz."
        )
    if (encoding, bits) not in _WAV_FORMATS or 8 * frame_bytes != channels * bits:
        raise InputError(
            f"The WAV on {_NAME} is compressed or padded (format {encoding}, {bits} bits). Send "
            "plain PCM: `arecord -f S32_LE`, or `sox FILE -e float -t wav -`."
        )
    return Layout(float(rate_hz), channels, _WAV_FORMATS[encoding, bits], data_bytes)


def _check_flags(request: Request, layout: Layout) -> None:
    flags = {"rate_hz": "--rate", "input_channels": "--channels", "sample_format": "--format"}
    for setting, flag in flags.items():
        given, found = getattr(request.settings, setting), getattr(layout, setting)
        if given not in (None, found):
            raise SettingsError(
                f"{flag} contradicts the WAV header on {_NAME}, which says {layout.input_channels} "
                f"channels of {layout.sample_format} at {layout.rate_hz:g} Hz. Leave {flag} out, "
                "or change the command that feeds it."
            )


def _read(most: int) -> bytes:
    """Whatever has arrived, as soon as there is something. Nothing, at the end."""
    try:
        return os.read(0, most)
    except OSError as error:
        raise InputError(f"Cannot read {_NAME}: {error.strerror}. Pipe audio into it.") from None


def _read_all(size: int) -> bytes:
    data = bytearray()
    while len(data) < size and (more := _read(size - len(data))):
        data += more
    return bytes(data)
