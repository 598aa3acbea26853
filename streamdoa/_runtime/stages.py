"""Chooses, once for each stream, its front end, its solver and its tracker's model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from .._errors import SettingsError
from .._estimators.problem import Problem
from .._estimators.solver import Solver, solver_for
from .._estimators.spectrum import BeamSpectrum, GridSpectrum, Spectrum
from .._estimators.window import check_size
from .._frontend.background import Background, BackgroundFrames
from .._frontend.frontends import AudioFrontEnd, FrontEnd
from .._messages import AudioBlock, Block, Stream
from .._settings import Settings
from .._tracking.config import TrackerConfig
from .._tracking.detections import Detection, detections_in, sounds_in
from .._tracking.reflections import talkers_in
from .snapshot_faults import CheckedSnapshots

# A solver, and its spectrum for display, which is built only if something shows it.
Fitting = tuple[Solver, Callable[[], Spectrum]]


@dataclass(frozen=True)
class Stages:
    """What one stream goes through.

    Attributes:
        settings: The user's, with the defaults for this kind of stream.
        fitting: Builds the solver. It is called again when the sensors or the background change.
        detections: Reads that solver's estimate for the tracker.
    """

    front_end: FrontEnd
    settings: Settings
    fitting: Callable[[Problem, Background | None], Fitting]
    detections: Callable[[Any], list[Detection]]
    tracker: TrackerConfig
    background: BackgroundFrames = field(default_factory=BackgroundFrames)

    def hop_in(self, stream: Stream) -> int:
        """The stream's samples from one window to the next."""
        return round(self.front_end.hop * self.front_end.step_s * stream.rate_hz)


def stages_for(first: Block, settings: Settings, background: Iterable[Block]) -> Stages:
    """The stages for the stream that starts with `first`."""
    stream = first.stream
    if not isinstance(first, AudioBlock):
        front_end = CheckedSnapshots(stream, settings)
        overlap, hop_s = _pace(front_end, stream)
        _refuse_a_background(settings)
        config = TrackerConfig.of_snapshots(settings, overlap, hop_s)
        return Stages(front_end, settings, _whole, partial(detections_in, overlap=overlap), config)
    audio = AudioFrontEnd(stream, settings)
    settings = settings.model_copy(update={"noise": settings.noise or "diffuse"})
    overlap, hop_s = _pace(audio, stream)
    config = TrackerConfig.of_sound(settings, hop_s)
    if settings.solver == "fast":
        stages = Stages(audio, settings, partial(_by_cells, audio), talkers_in, config)
        if settings.background:
            stages.background.add_recording(background, audio.framing)
        return stages
    _refuse_a_background(settings)
    if settings.solver == "sbl":
        return Stages(audio, settings, _by_bins, partial(sounds_in, frame_s=audio.step_s), config)
    return Stages(audio, settings, _whole, partial(detections_in, overlap=overlap), config)


def _pace(front_end: FrontEnd, stream: Stream) -> tuple[float, float]:
    """How many windows share a snapshot, and the seconds between them, if they fit in memory."""
    size = len(front_end.frequencies_hz), len(stream.array)
    check_size((*size, front_end.length), size)
    return max(front_end.length / front_end.hop, 1.0), front_end.hop * front_end.step_s


def _refuse_a_background(settings: Settings) -> None:
    if settings.background or settings.background_s:
        raise SettingsError(
            "A background can be learned only from audio, with the fast solver. "
            "Leave out background and background_s, or use exclude_deg."
        )


def _whole(problem: Problem, background: Background | None) -> Fitting:
    return solver_for(problem), cache(partial(BeamSpectrum, problem))


def _by_bins(problem: Problem, background: Background | None) -> Fitting:
    from .._estimators.wideband.sound import SoundSolver

    return SoundSolver(problem), cache(partial(BeamSpectrum, problem))


def _by_cells(front_end: FrontEnd, problem: Problem, background: Background | None) -> Fitting:
    from .._estimators.audio.solver import AudioSolver

    solver = AudioSolver(problem, front_end.length, front_end.step_s, background)
    return solver, cache(
        lambda: GridSpectrum(problem.region, solver.points, solver.start_support())
    )
