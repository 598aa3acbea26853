"""MUSIC and its two corrections for few snapshots. Each estimates the signal subspace's projector.

All take one frequency's (sensors, snapshots) and the number of sources.
"""

import numpy as np

from .._types import Complexes, Floats

_MARONNA_ALPHA = 0.2  # small, so that u is near Tyler's
_MOST_ITERATIONS, _TOLERANCE = 500, 1e-4


def music(window: Complexes, count: int) -> Complexes:
    """From the sample covariance's strongest eigenvectors (Schmidt, 1986)."""
    signal = np.linalg.eigh(window @ window.conj().T).eigenvectors[:, -count:]
    return np.asarray(signal @ signal.conj().T)


def g_music(window: Complexes, count: int) -> Complexes:
    """Weighs all its eigenvectors, so as to be consistent when N and L grow together.

    This is the estimator of Mestre and Lagunas (2008).
    """
    values, vectors = np.linalg.eigh(window @ window.conj().T)
    values = (values / values[-1]).clip(0)
    # The roots μ of Σ λ / (λ − μ) = L.
    roots = np.linalg.eigvalsh(
        np.diag(values) - np.sqrt(np.outer(values, values)) / window.shape[1]
    )
    signal = np.arange(len(values)) >= len(values) - count
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = values / (values[:, None] - values) - roots / (values[:, None] - roots)
    across = np.where((signal[:, None] != signal) & np.isfinite(terms), terms, 0).sum(axis=1)
    return np.asarray(vectors * np.where(signal, 1 + across, -across) @ vectors.conj().T)


def robust_g_music(window: Complexes, count: int) -> Complexes:
    """Weighs the strongest eigenvectors of Maronna's M-estimator of scatter (Couillet, 2014).

    It needs more snapshots than sensors.
    """
    sensors, length = window.shape
    ratio = sensors / length
    scatter, distance, weights = _maronna(window)
    values, vectors = np.linalg.eigh(scatter)
    # A snapshot's distance from the scatter of all the others is in proportion to its noise, τ.
    noise = weights * distance / (1 - ratio * weights * distance).clip(1e-6)
    noise *= values[:-count].mean() / noise.mean()
    overlaps = np.array([_overlap(value, weights, noise, ratio) for value in values[-count:]])
    signal = vectors[:, -count:]
    return np.asarray(signal / overlaps @ signal.conj().T)


def _maronna(window: Complexes) -> tuple[Complexes, Floats, Floats]:
    """The scatter C, each x = yᴴC⁻¹y / N, and its weight u(x) = (1 + α) / (α + x)."""
    sensors, length = window.shape
    alpha = min(_MARONNA_ALPHA, 0.8 * (length / sensors - 1))  # C exists only if 1 + α < L / N
    energy = (np.abs(window) ** 2).sum(axis=0)
    weights, loading = np.median(energy) / energy, 1e-13 * np.median(energy) * np.eye(sensors)
    for _ in range(_MOST_ITERATIONS):
        scatter = window * (weights / length) @ window.conj().T + loading
        distance = np.vecdot(window.T, np.linalg.solve(scatter, window).T).real / sensors
        before, weights = weights, (1 + alpha) / (alpha + distance)
        if np.abs(weights / before - 1).max() < _TOLERANCE:
            break
    return scatter, distance, weights


def _overlap(value: float, weights: Floats, noise: Floats, ratio: float) -> float:
    """The share of an eigenvector that lies in the signal subspace, from its eigenvalue.

    δ solves value = −c / δ + mean(noise / (1 + δ noise)), on the branch that starts at 0. An
    eigenvalue within the noise's own has no solution there, and gets plain MUSIC's weight.
    """
    low, high = -1 / noise.max(), 0.0
    for _ in range(40):
        delta = (low + high) / 2
        shrunk = noise / (1 + delta * noise)
        room = 1 - delta**2 * (shrunk**2).mean() / ratio
        low, high = (
            (low, delta) if room > 0 and shrunk.mean() - ratio / delta > value else (delta, high)
        )
    if room < 1e-6:
        return 1.0
    shares = 1 / (1 + delta * noise)
    return float(room * (weights * shares).mean() / (weights * shares**2).mean())
