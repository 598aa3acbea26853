"""Splits frames of the STFT among sources and a diffuse background.

The masks are the posteriors of a complex angular central Gaussian mixture (Ito, Araki and Nakatani,
EUSIPCO 2016), learned online under a prior from each source's direction. They set the variances of
a multichannel Wiener filter for each cell (Duong, Vincent and Gribonval, IEEE TASLP 18, 2010).

Direction alone cannot tell a talker's early reflections from the background, which would learn
them, and so all of a talker who faces away. Hence the background is unlikely where sound is new.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._arrays.angles import unit_vectors
from .._arrays.response import Response
from .._types import Complexes64, Floats, Floats32
from .hermitian import accumulate, blend, factorise, first_rows, outer_products, packed, substitute

# A source's prior scatter is a aᴴ, with this much of a diffuse field and of white noise.
_DIFFUSE, _WHITE = 0.25, 0.003
_BACKGROUND_WHITE = 0.002  # less, or the first source to be learned would take up the room's noise
_PRIOR_CELLS = 3.0  # what a prior is worth in each bin, for each sensor
_MEMORY_S = 6.0
# At this pace, what is learned of a source lasts one frame. The background forgets sooner when
# anyone moves, or it would take up the talker whom their own component has not caught up with.
_MOVING_DEG_PER_S, _STIRRING_DEG_PER_S = 120.0, 40.0
# The share of the background's new sound that goes to a lone talker, and how much a rival weighs.
_RETURNED, _RIVALRY = 0.7, 30.0
_RESTEER = math.radians(1.7)
_IDLE = 0.1  # the prior odds of a source that is not known to sound
_NEIGHBOURS = 9  # bins that tend to belong to one source
_VARIANCE_FLOOR, _SCATTER_SHARE, _LOADING = 0.3, 0.3, 1e-3
_VOTING = slice(8, 385)  # bins: from 125 Hz to 6 kHz, in frames of 64 ms
_REMEMBERED = 16  # sources that are away


class Source(NamedTuple):
    id: int
    azimuth_deg: float
    elevation_deg: float
    active: bool = True
    deg_per_s: float = 0.0


class _Component:
    """Sums over the cells that one source has held. Matrices are packed."""

    def __init__(self, prior: Floats32) -> None:
        self.prior = prior
        self.direction: Floats = np.zeros(3)
        self._sums = np.zeros((2, *prior.shape), np.float32)
        self._cells = np.zeros(prior.shape[-1], np.float32)

    def scatter(self, out: Floats32) -> None:
        worth = _PRIOR_CELLS * len(self.prior)
        share: Floats32 = np.asarray(1 / (self._cells + worth), np.float32)
        blend(share, self._sums[0], np.float32(worth) * share, self.prior, out)

    def power(self) -> Floats32:
        """(bins,): the mean over its cells and the sensors."""
        return _mean_diagonal(self._sums[1]) / (self._cells + 1e-3)

    def covariance(self, scatter: Floats32, out: Floats32) -> None:
        """Its cells' covariance at a power of 1, shrunk toward `scatter`."""
        scale = (1 - _SCATTER_SHARE) / (_mean_diagonal(self._sums[1]) + 1e-20)
        blend(scale, self._sums[1], np.full_like(scale, _SCATTER_SHARE), scatter, out)

    def forget(self, exponent: float) -> None:
        # Sums that faded for ever would become subnormal numbers, which are slow.
        kept = (math.exp(-min(exponent, 10)) * (self._cells > 1e-6)).astype(np.float32)
        self._sums *= kept
        self._cells *= kept

    def learn(self, mask: Floats32, distances: Floats32, powers: Floats32, outer: Floats32) -> None:
        accumulate(np.stack([mask / distances, mask * powers]), outer, self._sums)
        self._cells += mask.sum(axis=0)


class Mixture:
    """Keeps what it has learned of each id. Frames are `frame_s` apart."""

    def __init__(self, response: Response, frequencies_hz: Floats, frame_s: float) -> None:
        self._response, self._frequencies_hz, self._frame_s = response, frequencies_hz, frame_s
        self._diffuse = packed(response.diffuse_coherence(frequencies_hz).astype(complex))
        self._identity = np.eye(len(self._diffuse), dtype=np.float32)[..., None]
        self._background = _Component(self._as_prior(self._diffuse, _BACKGROUND_WHITE))
        self._components: dict[int, _Component] = {}

    def split(
        self, spectra: Complexes64, old: Floats32, sources: Sequence[Source], learn: bool
    ) -> Complexes64:
        """(sources, frames, bins): each one's part of sensor 0, from (frames, sensors, bins).

        `old` is each cell's share of late reverberation and steady noise, (frames, bins).
        """
        components = [self._background, *map(self._component, sources)]
        while len(self._components) > len(sources) + _REMEMBERED:
            del self._components[next(iter(self._components))]
        odds = np.array([1, *(1 if source.active else _IDLE for source in sources)], np.float32)
        rates = np.array([abs(source.deg_per_s) for source in sources], np.float32)
        vectors = np.stack([spectra.real, spectra.imag], axis=1)
        powers = _mean_squares(vectors) + np.float32(1e-20)
        units = vectors / np.sqrt(powers)[:, None, None]
        scatters = np.empty((len(components), *self._diffuse.shape), np.float32)
        for component, out in zip(components, scatters, strict=True):
            component.scatter(out)
        masks, distances = _posteriors(units, scatters, odds, old)
        if learn:
            outer = np.empty((len(units), *self._diffuse.shape), np.float32)
            outer_products(units, outer)
            heard = masks * (powers > 1e-18)
            paces = [rates.max(initial=0) / _STIRRING_DEG_PER_S, *(rates / _MOVING_DEG_PER_S)]
            for n in np.flatnonzero(odds == 1).tolist():
                components[n].forget(len(units) * (self._frame_s / _MEMORY_S + paces[n] ** 2))
                components[n].learn(heard[n], distances[n], powers, outer)
        if not sources:
            return np.empty((0, *powers.shape), np.complex64)
        covariances = np.empty_like(scatters)
        for component, scatter, out in zip(components, scatters, covariances, strict=True):
            component.covariance(scatter, out)
        np.einsum("kiif->kif", covariances)[:] += _LOADING
        levels = (np.array([component.power() for component in components]) + 1e-20) * odds[:, None]
        variances = masks + _VARIANCE_FLOOR * (levels / levels.sum(axis=0))[:, None]
        parts = _wiener(vectors, variances, covariances)
        # New sound that the background took all the same is the reflection of one who sounds alone.
        shares = masks[..., _VOTING].mean(axis=2, keepdims=True)
        own = shares[1:]
        alone = own / (own + shares[0] + _RIVALRY * (own.sum(axis=0) - own))
        return np.asarray(parts[1:] + _RETURNED * alone * ((1 - old) * parts[0]))

    def _component(self, source: Source) -> _Component:
        component = self._components.pop(source.id, None) or _Component(self._diffuse)
        self._components[source.id] = component
        direction = unit_vectors(source.azimuth_deg, source.elevation_deg).reshape(1, 3)
        if np.linalg.norm(direction - component.direction) > _RESTEER:
            steering = self._response.steering_single(self._frequencies_hz, direction)
            direct = packed(steering * steering.conj().mT)
            component.prior = self._as_prior(direct + _DIFFUSE * self._diffuse, _WHITE)
            component.direction = direction
        return component

    def _as_prior(self, scatter: Floats32, white: float) -> Floats32:
        level = _mean_diagonal(scatter) + np.float32(1e-12)
        return np.asarray(scatter / level + white * self._identity)


def _mean_diagonal(matrix: Floats32) -> Floats32:
    return np.asarray(np.einsum("iif->f", matrix) / len(matrix))


def _mean_squares(vectors: Floats32) -> Floats32:
    return np.asarray(np.einsum("tcmf,tcmf->tf", vectors, vectors) / vectors.shape[2])


def _posteriors(
    units: Floats32, scatters: Floats32, odds: Floats32, old: Floats32
) -> tuple[Floats32, Floats32]:
    """The E-step: masks, and Mahalanobis distances, both (components, frames, bins)."""
    factors, sensors = scatters.copy(), units.shape[2]
    factorise(factors, 1e-6)
    distances = np.empty((len(factors), len(units), units.shape[3]), np.float32)
    for factor, out in zip(factors, distances, strict=True):
        whitened = units.copy()
        substitute(factor, whitened, False)
        out[:] = _mean_squares(whitened) + 1e-9
    logs = 2 * np.log(np.einsum("kiif->kif", factors)).sum(axis=1)[:, None]
    logs = logs - sensors * np.log(distances)
    likelihoods = np.exp((logs - logs.max(axis=0)).clip(min=-25)) * odds[:, None, None]
    likelihoods[0] *= (2 * old + 1e-3) ** 2
    masks = likelihoods / likelihoods.sum(axis=0)
    for _ in range(2):
        # A cell's prior is each source's share of its frame, and of the bins next to it.
        in_frame = masks[..., _VOTING].mean(axis=2, keepdims=True) + 0.01
        masks = likelihoods * (in_frame + uniform_filter1d(masks, _NEIGHBOURS, axis=2))
        masks /= masks.sum(axis=0)
    return masks, distances


def _wiener(vectors: Floats32, variances: Floats32, covariances: Floats32) -> Complexes64:
    """Row 0 of v R (Σ v R)⁻¹ x for each component. The parts add up to sensor 0."""
    factors = np.zeros((len(vectors), *covariances.shape[1:]), np.float32)
    accumulate(np.ascontiguousarray(variances.transpose(1, 0, 2)), covariances, factors)
    factorise(factors, 1e-7)
    solved = vectors.copy()
    for t, factor in enumerate(factors):
        substitute(factor, solved[t : t + 1], False)
        substitute(factor, solved[t : t + 1], True)
    rows = np.zeros((2, *variances.shape), np.float32)
    first_rows(covariances, solved, rows)
    parts = np.empty(variances.shape, np.complex64)
    parts.real, parts.imag = rows * variances
    return parts
