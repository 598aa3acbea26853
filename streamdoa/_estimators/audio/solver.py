"""The search in one window: keep the last window's sources, move them, and add what is missing."""

import math
from dataclasses import dataclass

import numpy as np

from ..._frontend.background import Background
from ..._types import AnyComplexes, Floats, Floats32
from ..problem import Problem
from .cells import FLOOR, FLUCTUATION, ROWS, SINCE_ONSET, Cells, Recent, take_frames
from .clutter import ClutterMap
from .masks import BANDS, fill_mask, sum_weights
from .mixture import update_priors
from .model import coherence_of, tables
from .refine import fill_ratios, settle
from .report import AudioEstimate, Component, blur_of, directions_of, fix_of
from .scan import HEARD, rule_out, scan, sum_missing
from .wavefront import Wavefront

# The gain that chance can give the best of a thousand directions in some ten thousand windows,
# ln 10⁷, and the gain for each cell that a room and an imperfect array can give any direction.
_FALSE_ALARM_GAIN, _MISMATCH_GAIN = 16.0, 0.025
_KEPT_EVIDENCE = 0.3
_OVER_BACKGROUND = 1.5
_MOST_SOURCES = 8
_APART = 0.6  # in grid steps: nearer sources are one
_MOST_STEPS, _MOST_NEW_STEPS = 4, 2
_LEAST_NEW_WEIGHT = 1.0
_LEARNING_WINDOWS, _LEARNED_FAVOUR = 12, 3.0


@dataclass(slots=True)
class _Source:
    """Its row of the ratios; its slowness and curvature; and the slowness's variance."""

    component: int
    place: Floats
    variance: float = 1.0
    evidence: float = 0.0


class AudioSolver:
    """Fits a sliding window of STFT frames, and does the work on each frame only once."""

    def __init__(
        self, problem: Problem, length: int, frame_s: float, background: Background | None = None
    ) -> None:
        self._region, self._frame_s = problem.region, frame_s
        if problem.region.limited:
            problem.region.grid_in_ranges(2.0)  # raises if the limits leave nothing
        self._model, self._grid = model, grid = tables(problem, background)
        self._loss = problem.loss.single_terms()
        self._most_steps = min(_MOST_STEPS, problem.settings.max_iterations)
        noises, _, sensors, _, bins = model.whiteners.shape
        self._noises = noises + 1
        components = self._noises + max(_MOST_SOURCES, (problem.settings.num_sources or 0) + 2)
        self._cells = Cells(
            _zeros(length, 2, sensors, bins),
            _zeros(length, bins),
            _zeros(length, bins),
            _zeros(length),
            _zeros(components + 1, length, bins) + 1,
        )
        self._recent = Recent(
            _zeros(ROWS, bins),
            _zeros(sensors + 1),
            _zeros(2, sensors, bins),
            _zeros(noises, bins),
            _zeros(2, bins),
            _zeros(2, sensors, bins),
        )
        self._recent.bins[FLUCTUATION], self._recent.bins[SINCE_ONSET] = 0.5, np.inf
        if not problem.response.free_field:  # whose sensors' levels tell of the direction
            self._recent.balance[:] = [*np.ones(sensors), -1]
        learned = []
        if background is not None:
            self._hear_only_over(background, problem)
            learned = AudioSolver(problem, length, frame_s)._places_in(background.snapshots)
        self._clutter = ClutterMap(problem.region, model.spacing, learned)
        self._work = Wavefront.room_for(model)
        self._maps, self._room = _zeros(2, length, len(grid.points)), _zeros(2, len(grid.points))
        self._mix = _zeros(length, bins)
        self._gains, self._favour = _zeros(len(grid.points)), _zeros(len(grid.points)) + 1
        for place in learned:  # so that a motor is fitted where it is, and not at an alias
            self._favour[np.linalg.norm(grid.points - place, axis=1).argmin()] = _LEARNED_FAVOUR
        self._shares = np.zeros(components)
        self._shares[: self._noises] = 1 / self._noises
        self._state = model, self._cells, self._shares, self._mix, self._work
        self._sources: list[_Source] = []
        self._slot = 0

    @property
    def points(self) -> Floats:
        """(points, 4): the places of the grid."""
        return self._grid.points

    def solve(self, snapshots: AnyComplexes, overlap: int = 0) -> AudioEstimate:
        """Fit (bins, sensors, frames), of which the first `overlap` are in the window already."""
        fresh, self._iterations = snapshots[..., overlap:], 0
        model, cells, length = self._model, self._cells, len(self._mix)
        frames = np.array(fresh.transpose(2, 1, 0), np.complex64, order="C")
        slot, count = self._slot, len(frames)
        self._slot = (slot + count) % length
        take_frames(frames, slot, model, cells, self._recent, self._loss)
        for source in self._sources:
            fill_ratios(source.component, source.place, slot, count, model, cells, self._work)
        scan(slot, count, model, self._grid, cells, self._shares, self._maps, self._room)
        update_priors(cells, self._shares, self._noises, self._mix)

        threshold = _FALSE_ALARM_GAIN + _MISMATCH_GAIN * float(cells.weight.sum())
        known, self._sources = self._sources, []
        for source in known:
            self._try(source, threshold)
        self._add_missing(threshold)
        return self._estimate(threshold, len(snapshots), count)

    def reset(self) -> None:
        """Forget the sources, so that the next window starts cold."""
        self._sources = []
        self._shares[self._noises :] = 0
        self._shares /= self._shares.sum()

    def support(self) -> Floats32:
        """(points,): the share of the window's weight that favours each point of the grid."""
        return np.asarray(self._maps[HEARD].sum(axis=0) / (self._cells.weight.sum() + 50))

    def _try(self, source: _Source, threshold: float) -> bool:
        """Move a source to its peak, and keep it if it is worth its place."""
        model, shares, component, place = self._model, self._shares, source.component, source.place
        least = _KEPT_EVIDENCE * threshold
        gain, source.variance, steps = settle(
            component, place, (0, len(self._mix)), self._most_steps, least / 2, *self._state
        )
        self._iterations += steps
        apart, here = _APART * model.spacing, place[:3].tolist()
        kept = gain >= least and all(
            math.dist(here, other.place[:3].tolist()) > apart for other in self._sources
        )
        if kept:
            self._sources.append(source)
        else:
            shares[component] = 0
            shares /= shares.sum()
        return kept

    def _add_missing(self, threshold: float) -> None:
        points, gains = self._grid.points, self._gains
        sum_missing(self._maps, self._slot, gains)
        gains *= self._favour
        explained = [source.place for source in self._sources]
        while len(self._sources) < len(self._shares) - self._noises:
            for place in explained:
                rule_out(points, place, self._model.spacing, gains)
            best = gains.argmax()
            if gains[best] < _KEPT_EVIDENCE / 3 * threshold:
                return
            free = self._noises + int(self._shares[self._noises :].argmin())
            source = _Source(free, points[best].copy())
            if not self._try(source, threshold):
                return
            explained = [points[best], source.place]

    def _estimate(self, threshold: float, bins: int, fresh: int) -> AudioEstimate:
        cells, length, sources = self._cells, len(self._mix), self._sources
        masks = np.empty((len(sources), length, bins), np.float32)
        activity = np.empty((len(sources) + 1, length, BANDS), np.float32)
        sum_weights(cells.weight, self._slot, bins, activity[-1])
        if len(sources) > 1:
            sources.sort(key=lambda source: self._azimuth(source.place))
        components: list[Component] = []
        for source in sources:
            shown = len(components)
            if found := self._describe(
                source, threshold, fresh, masks[shown], activity[shown], activity[-1]
            ):
                components.append(found)
        sources.sort(key=lambda source: -source.evidence)
        slot, loss_weight = self._slot, cells.loss_weight
        return AudioEstimate(
            **directions_of(components, self._region.has_elevation),
            noise_variance=max(cells.power.sum() / length - sum(c.power for c in components), 0.0),
            weights=np.concatenate([loss_weight[slot:], loss_weight[:slot]], dtype=np.float64),
            iterations=self._iterations,
            converged=True,
            components=components,
            masks=masks[: len(components)],
            activity=activity[: len(components)],
            total_weight=activity[-1],
            fresh=fresh,
            frame_s=self._frame_s,
        )

    def _azimuth(self, place: Floats) -> float:
        x, y, _ = self._region.to_user(place[:3]).tolist()
        return math.atan2(y, x)

    def _describe(
        self,
        source: _Source,
        threshold: float,
        fresh: int,
        mask: Floats32,
        activity: Floats32,
        total: Floats32,
    ) -> Component | None:
        """Fill in a source's mask and activity. None if it is not to be reported."""
        component, place, region = source.component, source.place, self._region
        gain, power, sharp = fill_mask(
            component, self._slot, self._cells, self._shares, self._mix, mask, activity
        )
        source.evidence, held = gain / threshold, activity.sum(axis=1).tolist()
        fill = (
            own * own / (whole.sum() + 1) / mask.shape[1]
            for own, whole in zip(held, total, strict=True)
        )
        evidence = source.evidence * self._clutter.credit(
            place, power, fill, sharp / (sum(held) + 1e-9)
        )
        if evidence < _KEPT_EVIDENCE or not (window := fix_of(place, source.variance, region)):
            return None
        newest = None
        if sum(held[-fresh:]) >= _LEAST_NEW_WEIGHT:
            # A whole window smears a walker, so the new frames place the source again.
            frames, there = ((self._slot - fresh) % len(held), fresh), place.copy()
            _, variance, _ = settle(component, there, frames, _MOST_NEW_STEPS, -1.0, *self._state)
            newest = fix_of(there, variance, region)
        blur = blur_of(place, region, self._model.spacing)
        return Component(window, newest or window, blur, evidence, power, sharp)

    def _places_in(self, snapshots: AnyComplexes) -> list[Floats]:
        """The places of the sources in the first windows of (bins, sensors, frames)."""
        length, places = len(self._mix), []
        for first in range(0, snapshots.shape[2], length)[:_LEARNING_WINDOWS]:
            self.solve(snapshots[..., first : first + length])
            places += [source.place.copy() for source in self._sources if source.evidence >= 1]
        return places

    def _hear_only_over(self, background: Background, problem: Problem) -> None:
        real, imag = self._model.whiteners[0, ..., : len(background.level)]
        whitener = (real + 1j * imag).transpose(2, 0, 1)
        coherence = coherence_of(background, problem)
        power = (whitener @ coherence * whitener.conj()).real.sum(axis=(1, 2))
        self._recent.bins[FLOOR, : len(power)] = _OVER_BACKGROUND * power * background.level
        if problem.response.free_field:
            self._recent.balance[:] = [*background.balance, -1]


def _zeros(*shape: int) -> Floats32:
    return np.zeros(shape, np.float32)
