"""Table II of the paper. Many frequencies share γ, and each has its own σ²."""

from dataclasses import dataclass

import numpy as np

from ..._settings.estimation import EstimatorSettings
from ..._types import Floats, Ints
from .dictionary import Dictionary
from .grid import Grid
from .kernels import prune, update
from .window import Window


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the iteration stopped.

    Attributes:
        peaks: The active set M, as grid points. It is short if γ has too few peaks.
        power: (grid,), γ.
        noise: (frequencies,), σ².
        weights: (frequencies, snapshots), u(t) / b.
    """

    peaks: Ints
    power: Floats
    noise: Floats
    weights: Floats
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False)
class TableII:
    grid: Grid
    dictionary: Dictionary
    settings: EstimatorSettings

    def initial(self, window: Window, count: int) -> tuple[Floats, Floats]:
        """γ and σ² for `count` sources, from the conventional beamformer."""
        everywhere, heard = self.grid.everywhere, window.heard
        length = self.dictionary.form(everywhere, heard[:, None, None] * (window.identity + 0j))
        beam = self.dictionary.form(everywhere, window.covariance) * heard.sum() / length**2
        steering = self.dictionary.steering(self.grid.peaks(beam, count))
        noise = window.noise(steering, window.covariance)
        # The paper's δ is relative here, so that the result does not depend on the gain.
        least = self.settings.prune_below * beam.max()
        return np.maximum(beam - noise[heard].mean(), least), noise

    def iterate(self, window: Window, count: int, power: Floats, noise: Floats) -> Solution:
        """Repeat the update from γ = `power`, which is overwritten, until its peaks rest."""
        grid, dictionary, settings = self.grid, self.dictionary, self.settings
        all_kept, all_old = np.empty(len(power), dtype=np.int64), np.empty(len(power))
        active: list[int] | None = None
        iterations = rested = 0
        while rested < settings.stable_iterations and iterations < settings.max_iterations:
            iterations += 1
            floor = settings.prune_below * power.max()
            size = prune(power, floor, all_kept, all_old)
            kept, old = all_kept[:size], all_old[:size]
            inverse = window.inverse(dictionary.scatter(kept, old), noise)
            weights = window.weights(inverse)
            covariance = window.weighted_covariance(weights)
            q = dictionary.form(kept, inverse @ covariance @ inverse)
            update(power, kept, old, q, dictionary.form(kept, inverse), settings.step_size)
            peaks = grid.peaks(power, count, among=kept)
            # Pruned points keep their last γ, which is below the floor.
            if len(peaks) < count or power[peaks[-1]] < floor:
                peaks = grid.peaks(power, count)
            if sorted(peaks.tolist()) == active:
                rested += 1
            else:
                active, rested = sorted(peaks.tolist()), 0
                steering = dictionary.steering(peaks)
            noise = window.noise(steering, covariance)
        converged = rested >= settings.stable_iterations
        return Solution(peaks, power, noise, weights, iterations, converged)
