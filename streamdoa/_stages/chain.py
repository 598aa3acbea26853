"""All the stages, joined: from the blocks of one stream to its tracks."""

from collections.abc import Iterable, Iterator
from itertools import chain, count
from typing import cast

import numpy as np

from .._estimation.estimator import solver_for
from .._estimation.problem import Problem
from .._messages import AudioBlock, Block, SnapshotBlock, TrackFrame
from .._settings import Settings
from .._tracking.tracker import Tracker
from .stft import Framing, stft
from .windows import sliding_windows


def track_blocks(
    blocks: Iterable[Block],
    settings: Settings,
    spectrum: bool = False,
    *,
    ids: Iterator[int] | None = None,
    run: str = "",
    background: Iterable[Block] = (),
) -> Iterator[TrackFrame]:
    """Yield a frame for each window of one stream, before taking the block after it.

    Args:
        spectrum: Whether frames carry a spectrum for display.
        ids: Gives each new track its id. By default they count from 1.
        run: Goes into each frame.
        background: A recording of the background alone, by the same array.
    """
    rest = iter(blocks)
    if (first := next(rest, None)) is None:
        return
    stream, blocks = first.stream, chain([first], rest)
    framing = Framing.of(stream, settings) if isinstance(first, AudioBlock) else None
    if framing is None:
        frequencies_hz = np.array(stream.frequencies_hz)
        length = settings.window or 25
        windows = sliding_windows(
            cast(Iterable[SnapshotBlock], blocks), length, settings.hop or length
        )
    else:
        frequencies_hz = framing.frequencies_hz
        settings = settings.model_copy(update={"noise": settings.noise or "diffuse"})
        snapshots = stft(cast(Iterable[AudioBlock], blocks), framing)
        windows = sliding_windows(snapshots, settings.window or 20, settings.hop or 4)
    solver = solver_for(Problem.of(stream.array, frequencies_hz, settings))
    tracker = Tracker(ids or count(1), settings.memory_s)
    for window in windows:
        estimate = solver.solve(window.snapshots)
        end = framing.end_sample(window.end_sample) if framing else window.end_sample
        yield TrackFrame(
            stream,
            end,
            tracker.update(end / stream.rate_hz, estimate),
            run=run,
            downweighted=float(np.mean(estimate.weights < 0.5)),
        )
