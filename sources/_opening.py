"""Picks the reader for a recording, by what the file holds."""

from pathlib import Path

from streamdoa import InputError, Request, SettingsError

from ._audio_reader import AudioReader, UnknownFormat
from ._container import ContainerReader, container_format
from ._pcm import fewest_channels, raw_layout
from ._raw_file import RawReader
from ._readers import Reader

_RAW_SUFFIXES = (".raw", ".pcm")
_HEADERS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"OggS", b"FORM", b"caff", b".snd")


def open_reader(path: Path, request: Request, mono: bool = False) -> Reader:
    """With `mono`, the file is one of several that each hold a microphone."""
    try:
        start = b""
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(12)
        kind, settings = container_format(start), request.settings
        # Two bytes of raw samples can pass for the start of MP3 or AAC.
        has_header = start.startswith(_HEADERS) or kind not in (None, "aac")
        described = settings.sample_format or (settings.rate_hz and settings.input_channels)
        raw = path.suffix.lower() in _RAW_SUFFIXES and not has_header
        if not raw:
            try:
                if kind in (None, "ogg", "caf"):
                    return AudioReader(path)
            except UnknownFormat:
                raw = bool(described) and not has_header and path.is_file()
                if not raw and kind is None:
                    raise
        if raw:
            return _raw_reader(path, request, mono)
        assert kind is not None
        return ContainerReader(path, kind, 1 if mono else fewest_channels(request.require_array()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _raw_reader(path: Path, request: Request, mono: bool) -> RawReader:
    request.require_array()
    try:
        layout = raw_layout(request, f"in {path.name}", 1 if mono else None)
    except SettingsError as error:  # like any file that cannot be read
        raise InputError(str(error)) from None
    return RawReader(path, layout)
