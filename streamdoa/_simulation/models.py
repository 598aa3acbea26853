"""The paper's Gaussian, MVT and ε-contaminated snapshots."""

import math
from collections.abc import Sequence

import numpy as np

from .._types import Complexes, Floats
from .scenario import Statistics


def shares(power_db: Floats | Sequence[float]) -> Floats:
    """The powers γ, which add up to 1."""
    power = 10 ** (np.asarray(power_db, dtype=np.float64) / 10)
    return np.asarray(power / power.sum())


def noise_variances(statistics: Statistics, sensors: int) -> tuple[float, float]:
    """The background's variance σ₁², and σ² with the outliers, beside sources of total power 1."""
    stated = sensors / 10 ** (statistics.asnr_db / 10)
    if statistics.model != "contaminated":
        return stated, stated
    probability = statistics.outlier_probability
    growth = 1 - probability + probability * statistics.outlier_strength**2
    return (
        (stated / growth, stated) if statistics.asnr_noise == "total" else (stated, stated * growth)
    )


def amplitudes(
    rng: np.random.Generator, shape: tuple[int, int, int], correlation: float
) -> Complexes:
    """(frequencies, sources, snapshots) of unit variance, with `correlation` between sources."""
    own = _complex_normal(rng, shape)
    common = _complex_normal(rng, (shape[0], 1, shape[2]))
    return math.sqrt(1 - correlation) * own + math.sqrt(correlation) * common


def observed(rng: np.random.Generator, waves: Complexes, statistics: Statistics) -> Complexes:
    """(frequencies, sensors, snapshots) `waves` with noise. An outlier hits every frequency."""
    _, sensors, count = waves.shape
    background, _ = noise_variances(statistics, sensors)
    noise = math.sqrt(background) * _complex_normal(rng, waves.shape)
    if statistics.model == "contaminated":
        noise[..., rng.random(count) < statistics.outlier_probability] *= (
            statistics.outlier_strength
        )
    snapshots = waves + noise
    if statistics.model == "mvt":
        snapshots *= np.sqrt(statistics.mvt_dof / rng.chisquare(statistics.mvt_dof, count))
    return snapshots


def draw_window(
    rng: np.random.Generator, steering: Complexes, power: Floats, count: int, statistics: Statistics
) -> Complexes:
    """`count` snapshots of sources at rest, from their (frequencies, sensors, sources) steering."""
    signals = amplitudes(rng, (len(steering), len(power), count), statistics.correlation)
    return observed(rng, (steering * np.sqrt(power)) @ signals, statistics)


def _complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    return math.sqrt(0.5) * rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]
