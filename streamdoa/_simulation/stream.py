"""A scenario as a stream of blocks, with its truth."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.array import Array
from .._limits import MAX_WINDOW_VALUES, check_limit
from .._messages import AudioBlock, Block, SnapshotBlock, Stream
from .._settings import Settings
from .loading import array_of, load_scenario
from .paths import truth_of
from .scenario import AudioScenario, Scenario, SnapshotScenario
from .snapshots import frequencies_of, snapshot_chunks

Chunks = Iterator[tuple[int, NDArray[Any]]]

_DEFAULT_AUDIO_RATE_HZ = 16_000.0
# A live block is short, because its first sample has to wait for its last.
_LIVE_BLOCK_S, _REPLAY_BLOCK_S = 0.016, 0.256
_SNAPSHOT_BLOCK = 25


def scenario_stream(
    scenario_name: str, array: Array | None, settings: Settings, name: str
) -> Iterator[Block]:
    """The scenario's blocks. `--duration` may run past its end: sources with no stop go on."""
    scenario = _overridden(load_scenario(scenario_name), settings, name)
    array = array or array_of(scenario, name)
    rate_hz = scenario.rate_hz or array.rate_hz or _DEFAULT_AUDIO_RATE_HZ
    end_s = settings.start_s + settings.duration_s if settings.duration_s else scenario.duration_s
    check_limit("The simulation's length in samples", end_s * rate_hz, 1 << 53, "Shorten it.")
    first, length = int(min(settings.start_s, end_s) * rate_hz), max(round(end_s * rate_hz), 1)
    frequencies = None
    if isinstance(scenario, SnapshotScenario):
        frequencies = tuple(frequencies_of(scenario, array).tolist())
        size = len(frequencies) * len(array)
        check_limit("Frequencies × sensors", size, MAX_WINDOW_VALUES, "Use fewer frequencies.")
    stream = Stream(
        array,
        rate_hz,
        frequencies_hz=frequencies,
        name=name,
        length=length,
        truth=truth_of(scenario, length / rate_hz),
    )
    # The last block at least is sent, so that a start past the end is seen for what it is.
    span = range(min(first, length - 1), length)
    if isinstance(scenario, AudioScenario):
        return _audio_blocks(scenario, stream, span, settings)
    pieces = _cut(snapshot_chunks(scenario, array, span.start), span, _SNAPSHOT_BLOCK)
    return (SnapshotBlock(stream, at, np.ascontiguousarray(piece)) for at, piece in pieces)


def _overridden(scenario: Scenario, settings: Settings, name: str) -> Scenario:
    given: dict[str, Any] = {"seed": settings.seed, "rate_hz": settings.rate_hz}
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(scenario, SnapshotScenario) and (settings.wavelength or settings.frequencies_hz):
        given |= {"wavelength": settings.wavelength, "frequencies_hz": settings.frequencies_hz}
    return scenario.parse(dict(scenario) | given, name) if given else scenario


def _audio_blocks(
    scenario: AudioScenario, stream: Stream, span: range, settings: Settings
) -> Iterator[AudioBlock]:
    from .audio import AudioScene

    scene = AudioScene(scenario, stream.array, stream.rate_hz)
    size = round((_LIVE_BLOCK_S if settings.realtime else _REPLAY_BLOCK_S) * stream.rate_hz)
    pieces = _cut(scene.chunks(span.start), span, max(size, 1))
    return (AudioBlock(stream, at, _on_channels(piece, stream.array)) for at, piece in pieces)


def _cut(chunks: Chunks, span: range, size: int) -> Chunks:
    """The part of `chunks` within `span`, in pieces of at most `size` along their last axis."""
    for first, chunk in chunks:
        end = min(first + chunk.shape[-1], span.stop)
        for start in range(max(first, span.start), end, size):
            yield start, chunk[..., start - first : min(start + size, end) - first]
        if end == span.stop:
            return


def _on_channels(samples: NDArray[np.float32], array: Array) -> NDArray[np.float32]:
    """(frames, channels) as the device would deliver them. Its other channels are silent."""
    if array.channels is None:
        return np.ascontiguousarray(samples.T)
    channels = array.input_channels or max(array.channels + array.playback_channels) + 1
    frames = np.zeros((samples.shape[1], channels), dtype=np.float32)
    frames[:, array.channels] = samples.T
    return frames
