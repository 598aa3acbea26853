"""Measures the sensors' errors, and finds the sources that they explain. See `..mismatch`."""

import numpy as np

from ..._types import Complexes, Floats
from ..mismatch import may_be_phantom, noise_limit, phantom_height
from ..problem import Problem
from .fit import Fit

_TINY = 1e-300


class Mismatch:
    """The errors that one fit, of at least one source, leaves in its residual.

    Attributes:
        variance: s², of a sensor's complex gain. It is 0 unless it stands out from noise.
    """

    def __init__(self, problem: Problem, whitening: Floats | None, fit: Fit) -> None:
        heard = fit.counts > 0
        values, steering = fit.values, fit.steering
        if whitening is not None:
            values, steering = whitening @ values, whitening @ steering
        # From here on the noise has a variance of 1.
        values, steering = (values / np.sqrt(fit.noise)[:, None, None])[heard], steering[heard]
        self._snr, self._counts = (fit.power / fit.noise[:, None])[heard], fit.counts[heard]
        self._wavenumbers = problem.wavenumbers[heard]
        weights = fit.weights[heard] / self._counts[:, None]
        self._sensors, count = steering.shape[1:]
        self._freedom = self._sensors - count * (1 + min(problem.region.dimensions, 2) / 4)
        gram = steering.conj().mT @ steering
        self._energy = np.einsum("fkk->fk", gram).real
        unmixing = np.linalg.inv(np.eye(count) + gram * self._snr[:, None])
        beams = unmixing @ (steering.conj().mT @ values)  # AᴴΣ⁻¹Y. The amplitudes are γ times it.
        self._beams = beams * weights[:, None] @ beams.conj().mT
        self._moments = self._beams * self._snr[:, None] * self._snr[..., None]
        self._powers = np.einsum("fkk->fk", self._moments).real
        length, kept = (np.einsum("fkk->fk", part).real for part in (unmixing @ gram, unmixing))
        self._ratios = np.einsum("fkk->fk", self._beams).real / (length * kept).clip(_TINY)  # q / s
        # Two halves of one source can each take some bins, where the other then has no power.
        apart = 1 / np.einsum("fkk->fk", np.linalg.inv(gram + 1e-9 * np.eye(count))).real
        self._own = self._ratios * (apart * kept / length.clip(_TINY)).clip(0, 1)
        self._best = np.arange(len(values)), self._powers.argmax(axis=1)
        self.variance = self._phase_variance = self._common = 0.0
        if self._freedom >= 0.5:
            self._measure(values, steering, weights, beams[self._best])

    def phantom_heights(self, threshold: float) -> Floats:
        """(sources,): `phantom_height`, for the gain in log-likelihood that counts as a source."""
        heights = np.full(self._own.shape[1], -1.0)
        if not self.variance:
            return heights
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
        self, values: Complexes, steering: Complexes, weights: Floats, waveform: Complexes
    ) -> None:
        """Regress each frequency's residual on its strongest `waveform`."""
        power = weights * np.abs(waveform) ** 2
        size = power.sum(axis=1, keepdims=True).clip(_TINY)
        probe = weights * waveform.conj() / np.sqrt(size)
        fitted = steering @ (np.linalg.pinv(steering) @ values)
        residual = values - fitted
        left, modelled = ((part @ probe[..., None])[..., 0] for part in (residual, fitted))
        # A snapshot's product with itself is noise, whatever its tails. The rest has a mean of 0.
        noise = np.vecdot(np.abs(probe) ** 2, (np.abs(residual) ** 2).sum(axis=1))
        pairs = 1 - ((power / size) ** 2).sum(axis=1)
        found, signal = np.vecdot(left, left).real, np.vecdot(modelled, modelled).real
        bins = noise.sum() ** 2 / max(noise @ noise, _TINY)
        if not (bins and found.sum() > noise.sum() * noise_limit(self._freedom * bins)):
            return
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
