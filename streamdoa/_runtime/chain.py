"""All the stages, joined: from the blocks of one stream to its tracks."""

from collections.abc import Iterable, Iterator
from itertools import chain, count

import numpy as np

from .._estimators.problem import Problem
from .._frontend.playback import as_heard
from .._messages import Block, SnapshotBlock, Stream, TrackFrame
from .._settings import Settings
from .._tracking.tracker import Tracker
from .separating import with_voices
from .stages import Stages, stages_for

_SPECTRUM_S = 0.04  # A spectrum costs more than a fit, so it comes no faster than an eye follows.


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
        background: The recording that the `background` setting names.
    """
    rest = iter(blocks)
    if (first := next(rest, None)) is None:
        return
    stages = stages_for(first, settings, background)
    joined = _Chain(first.stream, stages, ids or count(1))

    def frames(blocks: Iterable[Block]) -> Iterator[TrackFrame]:
        for window in stages.front_end.windows(blocks):
            yield joined.frame_after(window, spectrum, run)

    if settings.voices or settings.beam_deg:
        yield from with_voices(frames, chain([first], rest), first.stream, stages)
    else:
        yield from frames(chain([first], rest))


class _Chain:
    """The state between one window and the next."""

    def __init__(self, stream: Stream, stages: Stages, ids: Iterator[int]) -> None:
        self._stream, self._stages = stream, stages
        self._problem = Problem.of(stream.array, stages.front_end.frequencies_hz, stages.settings)
        self._watch = stages.front_end.sensor_watch()
        self._tracker = Tracker(ids, stages.tracker, self._start_solver().region)
        self._learning_s = stages.settings.background_s
        self._end: int | None = None
        self._spectrum_due = 0.0

    def frame_after(self, window: SnapshotBlock, spectrum: bool, run: str) -> TrackFrame:
        front_end, watch, snapshots = self._stages.front_end, self._watch, window.snapshots
        overlap = 0 if self._end is None else max(self._end - window.first_sample, 0)
        self._end, fresh = window.end_sample, snapshots[..., overlap:]
        watch.see(as_heard(window)[..., overlap:])
        learning = self._learning_s > 0
        if learning:
            self._stages.background.add(fresh)
            self._learning_s -= fresh.shape[2] * front_end.step_s
        if watch.dead != self._dead or (learning and self._learning_s <= 0):
            self._tracker.see_as(self._start_solver().region)
            overlap = 0
        if self._dead:
            snapshots = snapshots[:, self._live]
        estimate = self._solver.solve(snapshots, overlap)
        detections = [] if learning else self._stages.detections(estimate)
        end, rate_hz = front_end.end_sample(window), self._stream.rate_hz
        if spectrum := spectrum and end >= self._spectrum_due:
            self._spectrum_due = end + _SPECTRUM_S * rate_hz
        return TrackFrame(
            self._stream,
            end,
            self._tracker.update(end / rate_hz, detections),
            run=run,
            spectrum=self._spectrum().of(snapshots) if spectrum else None,
            levels_db=watch.levels_db,
            downweighted=int(np.count_nonzero(estimate.weights < 0.5)) / len(estimate.weights),
            dead_sensors=self._dead,
        )

    def _start_solver(self) -> Problem:
        """Take up the sensors that are alive, and the background that is known."""
        stages, self._dead = self._stages, self._watch.dead
        self._live = [n for n in range(len(self._stream.array)) if n not in self._dead]
        problem = self._problem.subset(self._live) if self._dead else self._problem
        self._solver, self._spectrum = stages.fitting(
            problem, stages.background.learned(self._live)
        )
        return problem
