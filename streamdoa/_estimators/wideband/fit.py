"""The model of one window: shared directions, and a γ and σ² for each frequency."""

import numpy as np

from ..._compiler.lanes import LANES
from ..._limits import MAX_DICTIONARY_VALUES, check_limit
from ..._types import AnyComplexes, Floats
from ..losses import TYLER
from ..problem import Problem
from ..window import check_finite
from .algebra import COUNT
from .blocks import COMPLEX, REAL, new_blocks
from .levels import add_means, load_window
from .powers import fit_powers
from .projection import project
from .scan import scan
from .scoring import score_directions
from .steering import Steering
from .steps import OUTWARD, accept, invert, propose, stiffen


class Fit:
    """Σ = σ² (I + A G Aᴴ) for each frequency's whitened snapshots. The arrays are in `blocks`.

    Attributes:
        count: Of the sources.
        directions: (sources, 3), in the array's frame.
        rows: (blocks, rows, sensors, 16): the `length` snapshots, then the steering vectors, their
            derivatives, and room for more.
        snr: (blocks, sources, 8), G.
        table: See `powers`. `snapshots` and `bins` are as `algebra` says.
        gains: (sources,): each one's gain in log-likelihood for a snapshot, over all frequencies.
        work: (1, 2, sources, 8): room for a kernel's own values.
        history: See `steps`. `residuals` and `probes` are those of `project`.
    """

    def __init__(self, problem: Problem, reach: float) -> None:
        """No step moves a direction by more than `reach`."""
        self.frequencies, self.sensors = len(problem.wavenumbers), len(problem.region.positions)
        size, way_out = 8 * self.frequencies * self.sensors**2, "Use fewer frequencies or sensors."
        check_limit("The size of the covariances", size, MAX_DICTIONARY_VALUES, way_out)
        self.steering, self._region, self._reach = Steering(problem), problem.region, reach
        loss = problem.loss
        height, offset, knee = map(float, loss.terms())
        tyler = float(loss.kind == TYLER)
        self._loss = height, offset, knee, float(self.sensors), loss.consistency, tyler
        self.directions: Floats = np.empty((0, 3))
        self.snr = new_blocks(self.frequencies, 0, REAL)
        self.bins = new_blocks(self.frequencies, 3, REAL)
        self._stopped = False
        self._lay_out(1)

    def load(self, window: AnyComplexes) -> None:
        """Take up (frequencies, sensors, snapshots), and keep the sources."""
        if window.shape[2] != self.length:
            self._lay_out(window.shape[2])
        values = np.ascontiguousarray(window, complex)
        values = values if values.flags.behaved else values.copy()  # or it would compile anew
        if not load_window(values.view(float), self.rows, self.bins):
            check_finite(values)
        self.steering.whiten(self.rows, 0, self.length)
        self.history.fill(0)

    def add(self, direction: Floats) -> None:
        snr = np.concatenate([self.snr, np.zeros((len(self.snr), 1, REAL))], axis=1)
        self._take(np.concatenate([self.directions, direction[None]]), snr)

    def keep(self, sources: list[int]) -> None:
        self._take(self.directions[sources], self.snr[:, sources])

    def drop(self, source: int) -> None:
        self.keep([k for k in range(self.count) if k != source])

    def refit(self, sweeps: int) -> bool:
        """Fit the weights, σ² and γ at the directions. True if they came to rest."""
        self.steering.write(self.rows, self.length, self._vectors, self.count)
        return fit_powers(*self._state, self.work, self._loss, sweeps, self.gains)

    def step(self, least_gain: float) -> float:
        """Move the directions after `refit`. It returns what `accept` says of the longest move."""
        scores, points, seen = self._scores, self._points, self._region.dimensions
        scores.fill(0)
        score_directions(*self._state, scores)
        if self._stopped:
            stiffen(scores, self.history[OUTWARD], self.count)
        invert(scores)
        propose(scores, self._vectors, self.history, self._reach, seen, points)
        if self._region.limited and self.count:
            points[1] = self._region.nearest_in_ranges(points[1])
        longest, self._stopped = accept(
            points, seen, self._vectors, self.history, self.gains, least_gain, self._reach
        )
        return longest

    def gains_of(self, steering: Floats) -> Floats:
        """(directions,): the gain that one more source would have with each steering vector."""
        gains = np.zeros(steering.shape[1])
        scan(self.rows, self.table, self.snr, self.snapshots, steering, self._spare, gains)
        return gains

    def gains_at(self, directions: Floats) -> Floats:
        return self.gains_of(self.steering.of(directions))

    def project(self) -> tuple[float, float, float]:
        """See `project`. Afterwards `covariance` is the Cramér-Rao bound, for `steps`' angles."""
        regression = project(*self._state, self.residuals, self.probes, self.covariance)
        invert(self.covariance)
        return regression

    def counts(self) -> tuple[int, float]:
        """How many frequencies hold anything, and their mean number of snapshots."""
        counts = self._counts.ravel().tolist()
        heard = len(counts) - counts.count(0)
        return heard, sum(counts) / (heard or 1)

    def means(self) -> Floats:
        """See `add_means`."""
        means = np.zeros(1 + self.count + self.length)
        add_means(self.snr, self.snapshots, self.bins, self.frequencies, means)
        return means

    def _lay_out(self, length: int) -> None:
        self.length, self._counts, self._room = length, self.bins[:, COUNT], -1
        self.snapshots = new_blocks(self.frequencies, 4, length, REAL)
        self.probes = new_blocks(self.frequencies, length, COMPLEX)
        self.rows = np.zeros((len(self.bins), length, self.sensors, COMPLEX))
        self._take(self.directions, self.snr)

    def _take(self, directions: Floats, snr: Floats) -> None:
        """Size the arrays for these sources."""
        self.count = count = len(directions)
        frequencies, length, seen = self.frequencies, self.length, self._region.dimensions
        each = 1 + min(seen, 2)
        if count >= self._room:
            self._room, old = count + 4, self.rows[:, :length]
            self.rows = new_blocks(frequencies, length + self._room * each, self.sensors, COMPLEX)
            self.rows[:, :length] = old
            self.residuals = new_blocks(frequencies, *self.rows.shape[1:])
            side = max(self.sensors, self._room)
            self._spare = new_blocks(3 * LANES, side, max(side, length), COMPLEX)
        size, angles = count * each, count * (each - 1)
        self.snr, self.work = np.ascontiguousarray(snr), np.zeros((1, 2, count, REAL))
        self.table = new_blocks(frequencies, size, length + size, COMPLEX)
        self._state = self.rows, self.table, self.snr, self.snapshots, self.bins
        self.gains, self.history = np.zeros(count), np.zeros((4, angles))
        self._scores, self.covariance = np.zeros((angles + 1, angles)), np.zeros((angles, angles))
        self._points, self._vectors = np.array([directions, directions]), np.zeros((size, 3))
        self.directions, self._stopped = self._vectors[:count], False
        accept(self._points, seen, self._vectors, self.history, self.gains, 0.0, self._reach)
