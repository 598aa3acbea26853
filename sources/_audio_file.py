"""A multichannel audio file."""

from collections.abc import Iterator
from pathlib import Path

import soundfile

from streamdoa._errors import InputError
from streamdoa._geometry.array import sensor_channels
from streamdoa._messages import AudioBlock, Stream
from streamdoa._plugins import Request


def open_audio(request: Request) -> Iterator[AudioBlock]:
    """Every channel of the file, block by block."""
    path = Path(request.target).expanduser()
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    array = request.require_array()
    try:
        file = soundfile.SoundFile(path)
    except soundfile.LibsndfileError as error:
        raise InputError(f"Cannot read {path} as audio: {error.error_string}") from None
    sensor_channels(array, file.channels, path.name)
    return _blocks(file, Stream(array, file.samplerate, name=path.name, length=file.frames))


def _blocks(file: soundfile.SoundFile, stream: Stream) -> Iterator[AudioBlock]:
    with file:
        first = 0
        while len(samples := file.read(4096, "float32", always_2d=True)):
            yield AudioBlock(stream, first, samples)
            first += len(samples)
