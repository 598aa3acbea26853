"""Finds the size and the orders of an array that fit its sound, before any stated direction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays.array import Array, response_of
from .._arrays.positions import distances
from .._types import Floats, Ints
from .clip import Clip
from .coherence import Coherence
from .fit import Fit, Fitter, evidence
from .orders import Layout, OrderSearch
from .size import audible_factors, best_factor, named_factor
from .sounds import Sound, sounds_in
from .spectra import FRAME_S, Spectra
from .symmetry import Symmetry, symmetries

# The evidence, in nats, that it takes to overrule the user's array.
CONVINCING = 9.0
_WRONG_SIZE = 1.55
# A frame is this many times as long as sound takes to cross the array.
_CROSSINGS = 40
_FEWEST_FRAMES = 24


@dataclass(frozen=True, eq=False)
class GeometryFit:
    """What the sound says of an array.

    Attributes:
        factor: What the positions must be multiplied by. It is 1 if their size fits.
        layouts: The declared order, and then its best rivals.
        against: The evidence against each layout, in nats.
    """

    fitter: Fitter
    symmetries: list[Symmetry]
    factor: float
    layouts: list[Layout]
    against: list[float]

    @property
    def best(self) -> Layout:
        return self.layouts[int(np.argmin(self.against))]

    @property
    def wrong_order(self) -> bool:
        return self.against[0] >= CONVINCING

    def sounds(self, layout: Layout, clip: int) -> list[Sound]:
        return sounds_in(layout.fit, self.fitter.coherence.clips == clip)


def frame_s(positions: Floats, wave_speed: float, clips: Sequence[Clip]) -> float:
    """The length of frame that suits an array of this size."""
    suited_s = max(FRAME_S, _CROSSINGS * float(distances(positions).max()) / wave_speed)
    return min(suited_s, 2 * min(clip.seconds for clip in clips) / _FEWEST_FRAMES)


def fit_geometry(clips: Sequence[Clip], array: Array, sensors: Sequence[int]) -> GeometryFit:
    """From clips whose channels are the array's `sensors`."""
    response = response_of(array)
    region, places = response.region(), response.positions
    span = region.basis[: region.dimensions]
    own = symmetries(places, span)

    def fitter_for(factor: float) -> Fitter:
        length_s = frame_s(factor * places, array.wave_speed, clips)
        spectra = [Spectra.of(clip.samples, clip.rate_hz, length_s) for clip in clips]
        return Fitter(Coherence.of(spectra, sensors), span, array.wave_speed)

    fitter = fitter_for(1.0)
    search = OrderSearch(fitter, places, own)
    layouts = search.layouts()
    best = min(layouts, key=lambda layout: layout.fit.misfit)
    # At a wrong size the full fit may prefer any order, so the guide's order is tried as well.
    factor, order = _size(fitter, places, best.fit, search.guesses()[0])
    if factor == 1 and frame_s(places, array.wave_speed, clips) > 2 * FRAME_S:
        # Long frames hold only low frequencies, at which a small array is a point. It then
        # passes for a large one with all the sound on its axis.
        brief = fitter_for(0.0)
        guess = OrderSearch(brief, places, own).guesses()[0]
        small, small_order = _size(brief, places, brief.fit(places[best.order]), guess)
        if (
            small < 1
            and evidence(fitter.fit(small * places[small_order]), best.fit, 0) < CONVINCING
        ):
            factor, order = small, small_order
    if factor != 1:
        fitter = fitter_for(factor)
        factor = best_factor(fitter, places[order], factor * np.geomspace(0.4, 2.5, 25))[0]
        factor = named_factor(factor)
        layouts = OrderSearch(fitter, factor * places, own).layouts()
        best = min(layouts, key=lambda layout: layout.fit.misfit)
    against = [evidence(layout.fit, best.fit, len(sensors)) for layout in layouts]
    if against[0] < CONVINCING:
        against[0] = 0.0
    return GeometryFit(fitter, own, factor, layouts, against)


def _size(fitter: Fitter, places: Floats, declared: Fit, guess: Ints) -> tuple[float, list[int]]:
    """The factor on `places` that surely beats the declared size, or else 1, and its order."""
    trials = [
        (*best_factor(fitter, places[order], audible_factors(fitter, places)), order)
        for order in map(list, {tuple(range(len(places))), tuple(guess)})
    ]
    factor, fit, order = min(trials, key=lambda trial: trial[1].misfit)
    doubted = 1 / _WRONG_SIZE < factor < _WRONG_SIZE or evidence(declared, fit, 0) < CONVINCING
    return 1.0 if doubted else factor, order
