"""The search in one window: keep the last window's sources, move them, and add what is missing."""

import math

import numpy as np

from ..._frontend.background import Background
from ..._types import AnyComplexes, Floats, Floats32
from ..problem import Problem
from .cells import FLOOR, FLUCTUATION, Cells, Recent, take_frames
from .mixture import update_priors
from .model import tables
from .refine import describe, fill_ratios, step, weigh
from .report import AudioEstimate, Source, report
from .scan import HEARD, MISSING, scan
from .wavefront import Wavefront

# The gain that chance can give the best of a thousand directions in some ten thousand windows,
# ln 10⁷, and the gain for each cell that a room and an imperfect array can give any direction.
_FALSE_ALARM_GAIN, _MISMATCH_GAIN = 16.0, 0.025
_KEPT_EVIDENCE = 0.3
_OVER_BACKGROUND = 1.5
_MOST_SOURCES = 8
_APART = 0.6  # in grid steps: nearer sources are one
_SETTLED = 0.15  # in grid steps
_MOST_STEPS = 4
_PROPOSAL_FRAMES = 12.0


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
            _zeros(components, length, bins) + 1,
        )
        self._recent = Recent(
            _zeros(4, bins),
            _zeros(sensors + 1),
            _zeros(2, sensors, bins),
            _zeros(noises, bins),
            _zeros(2, bins),
        )
        self._recent.bins[FLUCTUATION] = 0.5
        if background is not None:
            self._hear_only_over(background)
        self._work = Wavefront.room_for(model)
        self._maps, self._room = _zeros(2, length, len(grid.points)), _zeros(2, len(grid.points))
        self._mix, self._held = _zeros(length, bins), np.zeros(length)
        self._fading = np.tile(np.exp(np.arange(1 - length, 1) / _PROPOSAL_FRAMES), 2)
        self._shares = np.zeros(components)
        self._shares[: self._noises] = 1 / self._noises
        self._sources: list[Source] = []
        self._slot = 0

    @property
    def points(self) -> Floats:
        """(points, 3): the slowness vectors of the grid."""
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
        for source in self._sources:
            self._describe(source, threshold, len(snapshots))
        self._sources.sort(key=lambda source: -source.evidence)
        return report(
            [source for source in self._sources if source.evidence >= _KEPT_EVIDENCE],
            self._region,
            model.spacing,
            self._frame_s,
            (length, len(snapshots)),
            float(cells.power.sum()) / length,
            np.concatenate([cells.loss_weight[self._slot :], cells.loss_weight[: self._slot]]),
            self._iterations,
        )

    def reset(self) -> None:
        """Forget the sources, so that the next window starts cold."""
        self._sources = []
        self._shares[self._noises :] = 0
        self._shares /= self._shares.sum()

    def support(self) -> Floats32:
        """(points,): the share of the window's weight that favours each point of the grid."""
        return np.asarray(self._maps[HEARD].sum(axis=0) / (self._cells.weight.sum() + 50))

    def _try(self, source: Source, threshold: float) -> bool:
        """Move a source to its peak, and keep it if it is worth its place."""
        model, cells, shares, mix = self._model, self._cells, self._shares, self._mix
        component, place = source.component, source.place
        for _ in range(self._most_steps):
            fill_ratios(component, place, 0, len(mix), model, cells, self._work)
            evidence = weigh(component, cells, shares, mix) / threshold
            if evidence < _KEPT_EVIDENCE / 2:
                break
            share, self._iterations = shares[component], self._iterations + 1
            moved, source.variance = step(component, place, share, model, cells, mix, self._work)
            if moved < _SETTLED:
                break
        apart, here = _APART * model.spacing, place[:3].tolist()
        kept = evidence >= _KEPT_EVIDENCE and all(
            math.dist(here, other.place[:3].tolist()) > apart for other in self._sources
        )
        if kept:
            self._sources.append(source)
        else:
            shares[component] = 0
            shares /= shares.sum()
        return kept

    def _add_missing(self, threshold: float) -> None:
        length, points = len(self._mix), self._grid.points
        fading = self._fading[length - self._slot :][:length]
        gains = fading @ self._maps[MISSING] * math.log(2)
        explained = [source.place[:3] for source in self._sources]
        while len(self._sources) < len(self._shares) - self._noises:
            if gains.max() < _KEPT_EVIDENCE / 3 * threshold:
                return
            for place in explained:
                gains[((points - place) ** 2).sum(axis=1) < 2 * self._model.spacing**2] = 0
            best = gains.argmax()
            if gains[best] < _KEPT_EVIDENCE / 3 * threshold:
                return
            free = self._noises + int(self._shares[self._noises :].argmin())
            source = Source(free, np.append(points[best], 0.0))
            if not self._try(source, threshold):
                return
            explained = [points[best], source.place[:3]]

    def _describe(self, source: Source, threshold: float, bins: int) -> None:
        cells, component, mask = self._cells, source.component, np.empty_like(self._mix)
        source.mask = mask[:, :bins]
        source.evidence = weigh(component, cells, self._shares, self._mix) / threshold
        (source.power, source.onset_weight, source.first_age, source.last_age, source.mean_age) = (
            describe(
                component,
                self._shares[component],
                self._slot - 1,
                cells,
                self._mix,
                self._held,
                mask,
            )
        )

    def _hear_only_over(self, background: Background) -> None:
        real, imag = self._model.whiteners[0, ..., : len(background.level)]
        whitener = (real + 1j * imag).transpose(2, 0, 1)
        power = (whitener @ background.coherence * whitener.conj()).real.sum(axis=(1, 2))
        self._recent.bins[FLOOR, : len(power)] = _OVER_BACKGROUND * power * background.level
        self._recent.balance[:] = [*background.balance, -1]


def _zeros(*shape: int) -> Floats32:
    return np.zeros(shape, np.float32)
