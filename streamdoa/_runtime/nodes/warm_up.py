"""Runs the stages on synthetic data, to load their kernels and see if a stream can be tracked."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice

import numpy as np

from ..._arrays.array import Array
from ..._errors import StreamdoaError
from ..._messages import AudioBlock, Block, SnapshotBlock, Stream
from ..._settings import Settings


def warm_up(stream: Stream, settings: Settings, spectrum: bool) -> None:
    """Track a few windows of a stream like this one. It raises what the stream itself would."""
    from ..chain import track_blocks

    plain = settings.model_copy(update={"background": None, "background_s": 0.0})
    if settings.voices:  # a beam runs the separation even if nothing is tracked
        plain = plain.model_copy(update={"beam_deg": ((0.0, 0.0),)})
    for _ in islice(track_blocks(_synthetic_blocks(stream), plain, spectrum), 4):
        pass


def load_kernels(array: Array | None, settings: Settings, spectrum: bool) -> None:
    """Get ready for a stream that is yet to come.

    With an array it will be audio, and its kernels are compiled if need be. Without one it may be
    anything, so the kernels that are cached are loaded, and no time is spent on the others.
    """
    from ..._compiler.jit import NotCached, cached_only

    rate_hz = settings.rate_hz or (array and array.rate_hz) or 16_000.0
    if array is not None:
        with suppress(StreamdoaError):  # the stream itself will show what is wrong
            warm_up(Stream(array, rate_hz), settings, spectrum)
        return
    small = Array.linear(4, 0.05)
    for stream in Stream(small, 16_000.0), Stream(small, 100.0, frequencies_hz=(3000.0,)):
        with suppress(StreamdoaError, NotCached), cached_only():
            warm_up(stream, settings, spectrum)


def _synthetic_blocks(stream: Stream) -> Iterator[Block]:
    """Endless bursts of noise that every sensor shares, over a little of each sensor's own."""
    random = np.random.default_rng(0)
    array = stream.array
    for index in count():
        if stream.frequencies_hz is None:
            length = int(np.clip(stream.rate_hz / 20, 16, 4096))
            channels = max([len(array) - 1, *(array.channels or ()), *array.playback_channels]) + 1
            samples = random.normal(size=(length, 1)) + 0.1 * random.normal(size=(length, channels))
            samples *= 0.001 if index % 2 else 0.1
            yield AudioBlock(stream, index * length, samples.astype(np.float32))
        else:
            shape = len(stream.frequencies_hz), len(array), 2
            noise = random.normal(size=shape).view(np.complex128)
            yield SnapshotBlock(stream, index, np.asarray(noise[:, :1] + 0.1 * noise, complex))
