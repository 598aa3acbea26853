"""Measures the sensors' errors, and finds the sources that they explain. See `..mismatch`."""

import numpy as np

from ..._types import Complexes, Floats, Matrices
from ..mismatch import may_be_phantom, noise_limit, phantom_height
from ..problem import Problem
from .algebra import COUNT, SHARE
from .blocks import from_blocks
from .fit import Fit

_TINY = 1e-300


def mismatch_in(problem: Problem, fit: Fit) -> "Mismatch | None":
    """The errors of the sensors, if they stand out from noise."""
    found, noise, squares = fit.project()
    freedom = fit.sensors - fit.count * (1 + min(problem.region.dimensions, 2) / 4)
    if freedom >= 0.5 and squares and found > noise * noise_limit(freedom * noise**2 / squares):
        return Mismatch(problem, fit, freedom)
    return None


class Mismatch:
    """The errors that one fit leaves in its residual.

    Attributes:
        variance: s², of a sensor's complex gain.
    """

    def __init__(self, problem: Problem, fit: Fit, freedom: float) -> None:
        heard, length = np.flatnonzero(fit.bins[:, COUNT]), fit.length

        def each(blocks: Floats) -> Matrices:
            return from_blocks(blocks)[heard]

        self._snr, self._counts = each(fit.snr), each(fit.bins[:, COUNT])
        self._wavenumbers, self._freedom = problem.wavenumbers[heard], freedom
        self._sensors, count = fit.sensors, fit.count
        values, steering = np.split(each(fit.rows[:, : length + count]), [length], axis=1)
        beams, seen = np.split(each(fit.table[:, :count, : length + count]), [length], axis=2)
        shares = each(fit.snapshots[:, SHARE])  # From here on the noise has a variance of 1.
        gram = steering.conj() @ steering.mT
        self._energy = np.einsum("fkk->fk", gram).real
        self._beams = beams * shares[:, None] @ beams.conj().mT  # The amplitudes are G AᴴPY.
        self._moments = self._beams * self._snr[:, None] * self._snr[..., None]
        self._powers = np.einsum("fkk->fk", self._moments).real
        size = np.einsum("fkk->fk", seen).real
        kept = 1 - self._snr * size
        self._ratios = np.einsum("fkk->fk", self._beams).real / (size * kept).clip(_TINY)  # q / s
        # Two halves of one source can each take some bins, where the other then has no power.
        apart = 1 / np.einsum("fkk->fk", np.linalg.inv(gram + 1e-9 * np.eye(count))).real
        self._own = self._ratios * (apart * kept / size.clip(_TINY)).clip(0, 1)
        self._best = np.arange(len(heard)), self._powers.argmax(axis=1)
        self._measure(values, each(fit.residuals[:, :length]), each(fit.probes), beams[self._best])

    def phantom_heights(self, threshold: float) -> Floats:
        """(sources,): `phantom_height`, for the gain in log-likelihood that counts as a source."""
        heights = np.full(self._own.shape[1], -1.0)
        strongest, whole = self._powers.max(axis=1).mean(), self._powers.sum(axis=1).mean()
        coherent = self._shared_powers()[self._best].sum(axis=1).mean()
        for k in np.argsort(self._powers.sum(axis=0))[:-1]:
            own = self._own[:, k]
            if not may_be_phantom(own.mean(), strongest, whole, self._sensors):
                continue
            share, stronger = self._independent_share(k)
            spare = (self._counts - stronger).clip(1)
            ratio = (self._ratios[:, k] * share * self._counts / spare).clip(1)
            heights[k] = phantom_height(
                np.mean(self._powers[:, k] * self._energy[:, k]),
                own.mean(),
                np.mean(own * (1 - share) - ratio * stronger / self._counts),
                strongest,
                coherent,
                self.variance,
                self._sensors,
                self._freedom,
                spare @ (ratio - 1 - np.log(ratio)) > threshold,
            )
        return heights

    def inflation(self) -> Floats:
        """(sources,): each direction's variance with the errors, over that without them.

        Its own phase errors move it, and so do all errors of the sources that share its waveform.
        """
        powers, counts = self._powers, self._counts[:, None]
        chance = (powers.sum(axis=1, keepdims=True) - powers) / counts
        information = self._snr * self._wavenumbers[:, None] ** 2
        shares = counts * information / information.sum(axis=0).clip(_TINY)
        own, others = (
            (shares * part).sum(axis=0).clip(0)
            for part in (powers, self._shared_powers().sum(axis=2) - powers - chance)
        )
        added = 2 * self._phase_variance * own + self.variance * others
        return np.asarray(1 + self._common * added)

    def _measure(
        self, values: Complexes, residual: Complexes, probe: Complexes, waveform: Complexes
    ) -> None:
        """From (frequencies, snapshots, sensors), and the regression on the strongest waveform."""
        left, whole = ((probe[:, None] @ part)[:, 0] for part in (residual, values))
        modelled, power = whole - left, (probe * waveform).real
        noise = np.vecdot(np.abs(probe) ** 2, np.vecdot(residual, residual).real)
        pairs = 1 - (power**2).sum(axis=1) / (power.sum(axis=1) ** 2).clip(_TINY)
        found, signal = np.vecdot(left, left).real, np.vecdot(modelled, modelled).real
        unit = self._sensors / max(signal @ pairs * self._freedom, _TINY)
        self.variance = float((found - noise).sum() * unit)
        phases = (left * modelled.conj()).imag / np.abs(modelled).clip(_TINY)
        each = (phases**2).sum(axis=1) - noise / 2
        self._phase_variance = float(np.clip(each.sum() * unit, 0, self.variance))
        # Errors that the frequencies have in common do not average out over them.
        pull = np.sqrt(signal) * self._wavenumbers
        together, apart = ((pull @ phases) ** 2).sum() - pull**2 @ noise / 2, pull**2 @ each
        self._common = float(np.clip(together / apart, 1, len(pull))) if apart > 0 else 1.0

    def _shared_powers(self) -> Floats:
        """(frequencies, k, j): the power of source j that has the waveform of k."""
        return np.asarray(np.abs(self._moments) ** 2 / self._powers[..., None].clip(_TINY))

    def _independent_share(self, k: int) -> tuple[Floats, Floats]:
        """The share of waveform k that the stronger ones do not explain, and how many those are."""
        size = np.sqrt(np.einsum("fkk->fk", self._beams).real.clip(_TINY))
        correlation = self._beams / size[:, None] / size[..., None]
        stronger = self._powers > self._powers[:, k, None]
        among = correlation * stronger[:, None] * stronger[..., None] + 1e-9 * np.eye(size.shape[1])
        with_k = correlation[..., k] * stronger
        explained = np.vecdot(with_k, np.linalg.solve(among, with_k[..., None])[..., 0]).real
        return (1 - explained).clip(0, 1), stronger.sum(axis=1)
