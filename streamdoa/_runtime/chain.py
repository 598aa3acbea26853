"""All the stages, joined: from the blocks of one stream to its tracks."""

from collections.abc import Iterable, Iterator
from itertools import chain, count
from typing import cast

import numpy as np

from .._arrays.array import Array
from .._errors import InputError, SettingsError
from .._estimators.problem import Problem
from .._estimators.window import check_size
from .._frontend.finders import Finder, SnapshotFinder, SoundFinder
from .._frontend.learning import BackgroundFrames
from .._frontend.sensors import SensorWatch
from .._frontend.stft import Framing, stft
from .._frontend.windows import finite, sliding_windows
from .._messages import AudioBlock, Block, SnapshotBlock, Stream, TrackFrame
from .._settings import Settings
from .._tracking.manner import Manner
from .._tracking.tracker import Tracker
from .._types import Floats32

_SPECTRUM_S = 0.04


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
    stream, blocks = first.stream, chain([first], rest)
    framing = Framing.of(stream, settings) if isinstance(first, AudioBlock) else None
    follower = _Follower(stream, framing, settings, ids or count(1), background)
    if framing is None:
        snapshots = finite(cast(Iterable[SnapshotBlock], blocks))
    else:
        snapshots = stft(cast(Iterable[AudioBlock], blocks), framing)
    any_window = False
    for window in sliding_windows(snapshots, follower.length, follower.hop):
        any_window = True
        yield follower.frame_after(window, spectrum, run)
    if not any_window and framing is not None and not stream.live:
        raise InputError(
            f"{stream.name or 'The input'} is too short to find a direction in: it is shorter "
            f"than one frame of {framing.length / stream.rate_hz:.3g} s. Give a longer recording."
        )


class _Follower:
    """The state between one window and the next."""

    def __init__(
        self,
        stream: Stream,
        framing: Framing | None,
        settings: Settings,
        ids: Iterator[int],
        background: Iterable[Block],
    ) -> None:
        self._stream, self._framing = stream, framing
        self.length = settings.window or (20 if framing else 25)
        self.hop = settings.hop or (min(4, self.length) if framing else self.length)
        self._step_s = (framing.hop if framing else 1) / stream.rate_hz
        self._frequencies = framing.frequencies_hz if framing else np.array(stream.frequencies_hz)
        size = len(self._frequencies), len(stream.array)
        check_size((*size, self.length), size)
        self._by_cells = framing is not None and settings.solver == "fast"
        if framing and settings.noise is None:
            settings = settings.model_copy(update={"noise": "diffuse"})
        self._settings = settings
        self._background = BackgroundFrames()
        if (settings.background or settings.background_s) and not self._by_cells:
            raise SettingsError(
                "A background can be learned only from audio, with the fast solver. "
                "Leave out background and background_s, or use exclude_deg."
            )
        if framing and settings.background:
            self._background.add_recording(background, framing)
        self._learning_s = settings.background_s
        self._watch = SensorWatch(len(stream.array), self.length, audio=framing is not None)
        manner = Manner.of_sound if framing else Manner.of_snapshots
        overlap = max(self.length / self.hop, 1.0)
        problem = Problem.of(stream.array, self._frequencies, settings)
        self._tracker = Tracker(
            ids, manner(settings, overlap, self.hop * self._step_s), problem.region
        )
        self._live = list(range(len(stream.array)))
        self._finder, self._dead = self._finder_for(problem), self._watch.dead
        self._end: int | None = None
        self._spectrum_due = 0.0

    def frame_after(self, window: SnapshotBlock, spectrum: bool, run: str) -> TrackFrame:
        snapshots, watch = window.snapshots, self._watch
        whole = snapshots.shape[2]
        fresh = whole if self._end is None else min(window.end_sample - self._end, whole)
        self._end = window.end_sample
        watch.see(snapshots[..., -fresh:])
        learning = self._learning_s > 0
        if learning:
            self._background.add(snapshots[..., -fresh:])
            self._learning_s -= fresh * self._step_s
        if watch.dead != self._dead or (learning and self._learning_s <= 0):
            self._start_again()
            fresh = whole
        sightings = self._finder.find(snapshots[:, self._live] if self._dead else snapshots, fresh)
        end = self._framing.end_sample(window.end_sample) if self._framing else window.end_sample
        return TrackFrame(
            self._stream,
            end,
            self._tracker.update(end / self._stream.rate_hz, [] if learning else sightings),
            run=run,
            spectrum=self._spectrum_at(end) if spectrum else None,
            levels_db=watch.levels_db,
            downweighted=self._finder.downweighted(),
            dead_sensors=self._dead,
        )

    def _spectrum_at(self, end: int) -> Floats32 | None:
        """It costs more than a fit, so it comes no faster than an eye can follow."""
        if end < self._spectrum_due:
            return None
        self._spectrum_due = end + _SPECTRUM_S * self._stream.rate_hz
        return self._finder.spectrum()

    def _start_again(self) -> None:
        """Take up the sensors that are alive, and the background that is known."""
        array, self._dead = self._stream.array, self._watch.dead
        self._live = [sensor for sensor in range(len(array)) if sensor not in self._dead]
        left = Array(array.positions[self._live], wave_speed=array.wave_speed)
        problem = Problem.of(left, self._frequencies, self._settings)
        self._tracker.see_as(problem.region)
        self._finder = self._finder_for(problem)

    def _finder_for(self, problem: Problem) -> Finder:
        if not self._by_cells:
            return SnapshotFinder(problem)
        background = self._background.learned(self._live)
        return SoundFinder(problem, self.length, self._step_s, background)
