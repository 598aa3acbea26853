"""Fits the sensors' gains to measured wavefronts, as functions of frequency."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from .._arrays.calibration import Calibration
from .._types import Complexes, Floats

# What each sensor may have, from the least to the most.
Model = Literal[
    "a gain",
    "a gain and a phase",
    "a gain and a delay",
    "a gain, a phase and a delay",
    "a gain and a phase that vary smoothly with frequency",
    "a gain and a phase at each frequency",
]
_CURVE_KNOTS, _CURVE_RIDGE = 6, 0.01
_MOST_LAGS, _STEPS = 500, 4


@dataclass(frozen=True, eq=False)
class Evidence:
    """The wavefronts of several recordings, beside those that ideal sensors would give.

    Attributes:
        vectors: (recordings, frequencies, sensors), at rising frequencies. So is `steering`.
        weights: (recordings, frequencies).
        top_hz: Up to where a delay is carried on.
    """

    vectors: Complexes
    steering: Complexes
    weights: Floats
    frequencies_hz: Floats
    top_hz: float

    def without(self, recording: int) -> "Evidence":
        rest = np.arange(len(self.vectors)) != recording
        return replace(
            self,
            vectors=self.vectors[rest],
            steering=self.steering[rest],
            weights=self.weights[rest],
        )

    @cached_property
    def strengths(self) -> Floats:
        """Like `vectors`: 1, or less for a directional sensor that faces away from the source."""
        power = abs(self.steering) ** 2
        return np.asarray((2 * power / power.mean(axis=2, keepdims=True)).clip(1e-6, 1) ** 2)

    def residuals(self, gains: Complexes) -> Complexes:
        """Like `vectors`: the log of each over its model, with (frequencies, sensors) gains."""
        ratios = self.vectors / (self.steering * gains + 1e-12) + 1e-12
        common = (ratios / abs(ratios) * self.strengths).sum(axis=2, keepdims=True)
        logs = np.log(ratios * np.exp(-1j * np.angle(common)))
        return np.asarray(logs - np.average(logs, 2, self.strengths, keepdims=True))


def fit_gains(evidence: Evidence, model: Model) -> Calibration:
    """Iteratively reweighted least squares on the logarithms of the gains."""
    frequencies = evidence.frequencies_hz
    knots, for_gain, for_phase, ridge = _bases(model, frequencies, evidence.top_hz)
    to_bins = _hats(frequencies, knots)
    logs = start = _start(evidence, model, knots)
    for _ in range(_STEPS):
        residuals = evidence.residuals(np.exp(to_bins @ logs))
        # Cauchy weights: in a room, some frequencies hold a reflection and little else.
        sizes = np.average(abs(residuals) ** 2, 2, evidence.strengths)
        cells = evidence.weights / (1 + sizes / (2 * np.median(sizes) + 1e-12))
        weights = cells[..., None] * evidence.strengths
        total = weights.sum(axis=0)
        wanted = (weights * residuals).sum(axis=0) / total + to_bins @ (logs - start)
        changes = []
        for basis, target in (for_gain, wanted.real), (for_phase, wanted.imag):
            design = to_bins @ basis
            weighted = design.T * (total / total.sum(axis=0)).T[:, None]
            penalty = np.diag(ridge * (np.arange(basis.shape[1]) > 1) + 1e-15)
            terms = np.linalg.solve(weighted @ design + penalty, weighted @ target.T[..., None])
            changes.append(basis @ terms[..., 0].T)
        logs = start + changes[0] + 1j * changes[1]
    gain_db, phase_deg = logs.real * (20 / np.log(10)), np.degrees(logs.imag)
    # What all sensors share cannot be known, and changes no direction.
    gain_db, phase_deg = (x - np.median(x, axis=1, keepdims=True) for x in (gain_db, phase_deg))
    return Calibration(gain_db, phase_deg, knots if len(knots) > 1 else None)


def _bases(
    model: Model, frequencies: Floats, top_hz: float
) -> tuple[Floats, Floats, Floats, float]:
    """The knots, the (knots, terms) of the gain and of the phase, and the ridge past two terms."""
    if model == "a gain and a phase at each frequency":
        return frequencies, np.eye(len(frequencies)), np.eye(len(frequencies)), 0
    if model in ("a gain", "a gain and a phase"):
        return np.zeros(1), np.ones((1, 1)), np.ones((1, int(model != "a gain"))), 0
    ends = np.array([0, top_hz])
    if model == "a gain and a delay":
        return ends, np.ones((2, 1)), np.array([[0.0], [1.0]]), 0
    if model == "a gain, a phase and a delay":
        return ends, np.ones((2, 1)), np.eye(2), 0
    inner = np.geomspace(frequencies[0], frequencies[-1], _CURVE_KNOTS)
    knots = np.unique(np.concatenate([ends, inner]).round(6))
    level, curves = np.ones(len(knots)), _hats(knots, inner)
    for_phase = np.column_stack([level, knots / top_hz, curves])
    return (
        knots,
        np.column_stack([level, 0 * level, curves]),
        for_phase,
        _CURVE_RIDGE / _CURVE_KNOTS,
    )


def _hats(frequencies: Floats, knots: Floats) -> Floats:
    """(frequencies, knots): linear interpolation, as a matrix."""
    return np.stack([np.interp(frequencies, knots, row) for row in np.eye(len(knots))], axis=1)


def _start(evidence: Evidence, model: Model, knots: Floats) -> Complexes:
    """(knots, sensors): rough phases, from each sensor's cross-correlation with a reference."""
    ratios = np.exp(1j * np.angle(evidence.vectors * evidence.steering.conj()))
    ratios *= evidence.strengths
    heard = evidence.strengths.mean(axis=1).min(axis=0)
    strongest = np.flatnonzero(heard >= 0.99 * heard.max())
    reference = ratios[..., [strongest[len(strongest) // 2]]]
    cross = np.einsum("rf,rfn->fn", evidence.weights, ratios * reference.conj())
    if model == "a gain and a phase at each frequency":
        return np.asarray(1j * np.unwrap(np.angle(cross), axis=0))
    frequencies, lags = evidence.frequencies_hz, np.zeros(1)
    if len(knots) > 1:
        step = 1 / (8 * np.ptp(frequencies))
        count = min(int(0.25 / np.diff(frequencies).min() / step), _MOST_LAGS)
        lags = step * np.arange(-count, count + 1)
    correlation = np.exp(-2j * np.pi * np.outer(lags, frequencies)) @ cross
    if model in ("a gain", "a gain and a delay"):  # whose only phase is the polarity
        correlation = correlation.real
    best = abs(correlation).argmax(axis=0)
    phases = np.angle(correlation[best, np.arange(len(best))])
    return np.asarray(1j * (phases + 2 * np.pi * np.outer(knots, lags[best])))
