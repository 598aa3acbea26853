"""Searches for the order of the channels that explains the sound best.

An order says where each sensor really is: sensor i is at `positions[order[i]]`. There are far too
many to fit each, so a cheap guide proposes some, and the full fit judges them and their neighbours.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import quadratic_assignment

from .._arrays.positions import distances
from .._types import Floats, Ints
from .fit import Fit, Fitter
from .symmetry import Symmetry

_STARTS = 12
_SWAPS_TRIED = 28
_KEPT = 24
_MOST_ROTATED = 16  # sensors, up to which every simple mistake gets a full fit
_MAX_WORK = 250_000_000  # values of coherence, summed over all the fits


@dataclass(frozen=True, eq=False)
class Layout:
    """An order and its fit, which all the symmetries of that order share."""

    order: Ints
    fit: Fit


def simple_mistakes(count: int) -> Iterator[Ints]:
    """A list of channels that starts at the wrong one, or runs backward."""
    for shift in range(count):
        yield np.roll(np.arange(count), shift)
    yield np.arange(count)[::-1]
    yield np.roll(np.arange(count)[::-1], 1)


class OrderSearch:
    def __init__(self, fitter: Fitter, positions: Floats, symmetries: Sequence[Symmetry]) -> None:
        self._fitter, self._positions = fitter, positions
        self._symmetric = np.array([symmetry.order for symmetry in symmetries])
        self._apart = _centred(distances(positions))
        self._guides = [_centred(guide) for guide in _guides(fitter, len(positions))]
        self._tried: dict[tuple[int, ...], Layout] = {}
        self._most_fits = max(_MAX_WORK // fitter.coherence.values.size, 60)

    def guesses(self) -> list[Ints]:
        """Likely orders by the guides alone, whatever the array's scale. The likeliest is first."""
        count, rng = len(self._positions), np.random.default_rng(0)
        mixtures = [np.eye(count)[rng.permutation(count)] for _ in range(_STARTS)]
        found = []
        for guide in self._guides:
            starts = [np.arange(count), *simple_mistakes(count)]
            for mixture in mixtures:
                options = {"maximize": True, "P0": 0.3 * mixture + 0.7 / count, "rng": rng}
                starts.append(quadratic_assignment(guide, self._apart, options=options).col_ind)
            ends = {self._key(end): end for end in (self._local_search(guide, s) for s in starts)}
            found += sorted(ends.values(), key=lambda order: -self._score(guide, order))[:4]
        return found

    def layouts(self) -> list[Layout]:
        """The declared order, and then the best of the others, best first."""
        count = len(self._positions)
        declared = self._try(np.arange(count))
        for order in [*self.guesses(), *(simple_mistakes(count) if count <= _MOST_ROTATED else ())]:
            self._try(order)
        visited = [declared]
        while len(self._tried) < self._most_fits:
            order = visited[-1].order
            gains = sum(self._swap_gains(guide, order) for guide in self._guides)
            first, second = np.triu_indices(count, 1)
            for pair in np.argsort(-np.asarray(gains)[first, second])[:_SWAPS_TRIED]:
                self._try(_swapped(order, first[pair], second[pair]))
            ranked = sorted(self._tried.values(), key=lambda layout: layout.fit.misfit)
            if not (fresh := [layout for layout in ranked[:2] if layout not in visited]):
                break
            visited.append(fresh[0])
        ranked = sorted(self._tried.values(), key=lambda layout: layout.fit.misfit)
        return [declared, *(layout for layout in ranked[:_KEPT] if layout is not declared)]

    def _key(self, order: Ints) -> tuple[int, ...]:
        return min(map(tuple, self._symmetric[:, order].tolist()))

    def _try(self, order: Ints) -> Layout:
        if (key := self._key(order)) not in self._tried:
            self._tried[key] = Layout(order, self._fitter.fit(self._positions[order]))
        return self._tried[key]

    def _score(self, guide: Floats, order: Ints) -> float:
        return float((guide * self._apart[np.ix_(order, order)]).sum())

    def _swap_gains(self, guide: Floats, order: Ints) -> Floats:
        """(sensors, sensors): half of what the score gains if those two trade places."""
        apart = self._apart[np.ix_(order, order)]

        def spread(matrix: Floats) -> Floats:
            return np.asarray(np.diag(matrix)[:, None] + np.diag(matrix) - matrix - matrix.T)

        return spread(guide) * spread(apart) / 2 - spread(guide @ apart)

    def _local_search(self, guide: Floats, order: Ints) -> Ints:
        while True:
            gains = self._swap_gains(guide, order)
            better = _swapped(order, *np.unravel_index(gains.argmax(), gains.shape))
            # Not by the gains, whose rounding can favour each of two equal orders over the other.
            if not self._score(guide, better) > self._score(guide, order):
                return order
            order = better


def _guides(fitter: Fitter, count: int) -> Iterator[Floats]:
    """(sensors, sensors) measures that grow with distance: lost coherence, and delay."""
    coherence = fitter.coherence
    alike = coherence.values.real.mean(axis=0)
    # Only until the closest pairs lose coherence, since it returns at higher frequencies.
    fading = np.flatnonzero(np.quantile(alike, 0.75, axis=1)[1:] < 0.45)
    bands = max(fading[0] + 1, 2) if len(fading) else len(alike)
    for squares in (1 - alike[:bands].mean(axis=0), np.median(fitter.delays_s() ** 2, axis=0)):
        lengths = np.sqrt(squares.clip(0), dtype=np.float64)
        guide = np.full((count, count), lengths.mean())  # a sensor that is left out says nothing
        guide[coherence.first, coherence.second] = lengths
        guide[coherence.second, coherence.first] = lengths
        np.fill_diagonal(guide, 0)
        yield guide


def _centred(matrix: Floats) -> Floats:
    matrix = matrix - matrix.mean(axis=0) - matrix.mean(axis=1, keepdims=True) + matrix.mean()
    return np.asarray(matrix / (np.linalg.norm(matrix) + 1e-30))


def _swapped(order: Ints, first: np.integer, second: np.integer) -> Ints:
    swapped = order.copy()
    swapped[[first, second]] = order[[second, first]]
    return swapped
