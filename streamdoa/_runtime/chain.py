"""All the stages, joined: from the blocks of one stream to its tracks."""

from collections.abc import Iterable, Iterator
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from .._arrays.region import Region
from .._estimators.estimate import Estimate
from .._estimators.problem import Problem
from .._frontend.playback import as_heard
from .._messages import Block, SnapshotBlock, Stream, TrackFrame, quickly
from .._settings import Settings
from .._tracking.tracker import Tracker
from .._types import Floats32
from .separating import with_voices
from .stages import Stages, stages_for

_MOST_AT_ONCE = 32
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
    frames = _Chain(first.stream, stages, ids or count(1), spectrum, run).frames
    if settings.voices or settings.beam_deg:
        yield from with_voices(frames, chain([first], rest), first.stream, stages)
    else:
        yield from frames(chain([first], rest))


class _Fit(NamedTuple):
    """One window, on its way to the tracker. `region` is None unless the sensors have changed."""

    estimate: Estimate
    end_sample: int
    is_learned_from: bool
    region: Region | None
    spectrum: Floats32 | None
    levels_db: tuple[float, ...]
    dead: tuple[int, ...]


class _Chain:
    """The state between one window and the next."""

    def __init__(
        self, stream: Stream, stages: Stages, ids: Iterator[int], spectrum: bool, run: str
    ) -> None:
        self._stream, self._stages, self._shows, self._run = stream, stages, spectrum, run
        self._problem = Problem.of(stream.array, stages.front_end.frequencies_hz, stages.settings)
        self._watch = stages.front_end.sensor_watch()
        self._tracker = Tracker(ids, stages.tracker, self._start_solver().region)
        self._learning_s = stages.settings.background_s
        self._end: int | None = None
        self._spectrum_due = 0.0
        self._read_to = 0

    def frames(self, blocks: Iterable[Block]) -> Iterator[TrackFrame]:
        """The windows that one block completes go through each stage together.

        The solver's tables push the other stages out of the processor's cache, and they its tables.
        """
        hop, fits = self._stages.hop_in(self._stream), []
        for window in self._stages.front_end.windows(self._noted(blocks)):
            fits.append(fit := self._fit(window))
            if fit.end_sample + hop > self._read_to or len(fits) == _MOST_AT_ONCE:
                yield from self._tracked(fits)
                fits = []
        yield from self._tracked(fits)

    def _noted(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            self._read_to = block.end_sample
            yield block

    def _fit(self, window: SnapshotBlock) -> _Fit:
        front_end, watch, snapshots = self._stages.front_end, self._watch, window.snapshots
        overlap = 0 if self._end is None else max(self._end - window.first_sample, 0)
        self._end, end = window.end_sample, front_end.end_sample(window)
        watch.see(as_heard(window)[..., overlap:])
        learning, region, shown = self._learning_s > 0, None, None
        if learning:
            fresh = snapshots[..., overlap:]
            self._stages.background.add(fresh)
            self._learning_s -= fresh.shape[2] * front_end.step_s
        if watch.dead != self._dead or (learning and self._learning_s <= 0):
            region, overlap = self._start_solver().region, 0
        if self._dead:
            snapshots = snapshots[:, self._live]
        display = self._spectrum() if self._shows else None  # which may need the solver's help
        estimate = self._solver.solve(snapshots, overlap)
        if display and end >= self._spectrum_due:
            shown = display.of(snapshots)
            self._spectrum_due = end + _SPECTRUM_S * self._stream.rate_hz
        return _Fit(estimate, end, learning, region, shown, watch.levels_db, self._dead)

    def _tracked(self, fits: list[_Fit]) -> list[TrackFrame]:
        found = [
            [] if fit.is_learned_from else self._stages.detections(fit.estimate) for fit in fits
        ]
        frames = []
        for (estimate, end, _, region, shown, levels_db, dead), detections in zip(
            fits, found, strict=True
        ):
            if region is not None:
                self._tracker.see_as(region)
            weights = estimate.weights
            frame = quickly(
                TrackFrame,
                stream=self._stream,
                end_sample=end,
                tracks=self._tracker.update(end / self._stream.rate_hz, detections),
                run=self._run,
                utc=None,
                spectrum=shown,
                levels_db=levels_db,
                downweighted=int(np.count_nonzero(weights < 0.5)) / len(weights),
                dead_sensors=dead,
                voices=None,
            )
            frames.append(frame)
        return frames

    def _start_solver(self) -> Problem:
        """Take up the sensors that are alive, and the background that is known."""
        stages, self._dead = self._stages, self._watch.dead
        self._live = [n for n in range(len(self._stream.array)) if n not in self._dead]
        problem = self._problem.subset(self._live) if self._dead else self._problem
        self._solver, self._spectrum = stages.fitting(
            problem, stages.background.learned(self._live)
        )
        return problem
