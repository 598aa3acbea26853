"""Small streams, and ways to record and replay them in this process."""

import contextlib

import numpy as np
import pytest

from streamdoa import (
    Array,
    AudioBlock,
    End,
    Gap,
    Request,
    SnapshotBlock,
    Stream,
    Track,
    TrackFrame,
    Truth,
)
from streamdoa._plugins import open_source, sink_class
from streamdoa._runtime.transport.wire import describe
from streamdoa._settings import Settings

ARRAY = Array([[0, 0, 0], [0.05, 0, 0], [0, 0.05, 0.01]], [2, 0, 3], wave_speed=340, name="corner")


def audio(stream, first, frames):
    """A block of 4 channels whose every sample says where it belongs."""
    numbers = np.arange(4 * first, 4 * (first + frames)) % 65_521 + 1
    samples = (numbers / 65_536).astype(np.float32).reshape(frames, 4)
    return AudioBlock(stream, first, samples, utc=1.8e9 + (first + frames - 1) / stream.rate_hz)


def one_of_everything():
    """The messages of tests/golden/capture-v1.sdoa."""
    sound = Stream(ARRAY, 16_000.0, name="mic:corner", live=True, id="a1")
    truth = (Truth(source=0, start_s=0.0, stop_s=2.0, azimuth_deg=30.0),)
    radio = Stream(ARRAY, 100.0, frequencies_hz=(1e3, 2e3), length=4, truth=truth, id="b2")
    tracked = Stream(ARRAY, 16_000.0, id="c3")
    track = Track(id=7, azimuth_deg=-120.5, elevation_deg=10.25, active=True, power_db=-30.0)
    return [
        audio(sound, 0, 8),
        audio(sound, 8, 8),
        Gap(sound, 16, 160, "the device was away"),
        audio(sound, 160, 4),
        SnapshotBlock(radio, 0, np.arange(24).reshape(2, 3, 4) * (1 - 0.5j)),
        End(radio),
        TrackFrame(tracked, 512, (), run="r1"),
        TrackFrame(tracked, 1024, (track,), run="r1", utc=1.8e9, levels_db=(-1.0, -2.0, -3.0)),
        End(tracked),
    ]


def plain(message, *ignored):
    """A message as values that compare, without the `ignored` fields of its stream."""
    stream = {key: value for key, value in describe(message.stream).items() if key not in ignored}
    fields = {
        name: (value.dtype, value.tolist()) if isinstance(value, np.ndarray) else value
        for name, value in vars(message).items()
    }
    return fields | {"stream": stream, "kind": type(message)}


def recorder(path, **settings):
    request = Request(str(path), None, Settings(**settings))
    return contextlib.closing(sink_class(str(path))(request))


def record(path, messages, **settings):
    with recorder(path, **settings) as sink:
        for message in messages:
            sink.write(message)
    return path


def replay(path, array=None, **settings):
    return list(open_source(Request(str(path), array, Settings(**settings))))


@contextlib.contextmanager
def disk_with_room_for(size):
    """The system refuses to grow any file past `size`, after a partial write as on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
