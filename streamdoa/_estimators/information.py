"""The Fisher information about directions, from the paper's appendix.

The Gaussian case is the stochastic Cramér-Rao bound of Stoica and Nehorai (1990).

Each function takes stacks over frequencies and returns (angles, angles), summed over them.
`slopes` (frequencies, sensors, angles) holds the derivative of a steering vector by each unknown
angle, and `owner` (angles,) says which source that angle belongs to.
"""

import numpy as np

from .._types import Complexes, Floats, Ints


def gaussian_information(
    steering: Complexes, slopes: Complexes, owner: Ints, sources: Floats, noise: Floats
) -> Floats:
    """For one Gaussian snapshot, when the sources' covariance and σ² are unknown too.

    Args:
        steering: (frequencies, sensors, sources), A.
        sources: (sources, sources), their covariance Γ, or one such for each frequency.
        noise: (frequencies,), σ².
    """
    residue = slopes - steering @ (np.linalg.pinv(steering) @ slopes)
    curvature = residue.conj().mT @ residue
    strength = steering.conj().mT @ steering @ sources / noise[:, None, None]
    signal = sources @ np.linalg.solve(np.eye(sources.shape[-1]) + strength, strength)
    each = (signal[:, owner][:, :, owner] * curvature.mT).real * (2 / noise)[:, None, None]
    return np.asarray(each.sum(axis=0))


def mvt_information(
    steering: Complexes, slopes: Complexes, owner: Ints, sources: Floats, noise: Floats, dof: float
) -> Floats:
    """For one MVT snapshot with `dof` degrees of freedom, when only the angles are unknown.

    Frequencies that share one scale τ, as the simulator's do, are one long snapshot.
    """
    frequencies, sensors, _ = steering.shape
    partners = (steering @ sources)[..., owner]
    scatter = steering @ sources @ steering.conj().mT + noise[:, None, None] * np.eye(sensors)
    # The derivative of Σ by angle i is dᵢ pᵢᴴ + pᵢ dᵢᴴ, so each trace is a few inner products.
    solved_slopes, solved_partners = (np.linalg.solve(scatter, part) for part in (slopes, partners))
    cross = partners.conj().mT @ solved_slopes
    own = (partners.conj().mT @ solved_partners) * (slopes.conj().mT @ solved_slopes).mT
    products = 2 * (cross * cross.mT + own).real.sum(axis=0)
    traces = 2 * np.einsum("fii->i", cross).real
    size = frequencies * sensors
    psi = (2 * size + dof) / (2 * (size + 1) + dof)
    return np.asarray((psi - 1) * np.outer(traces, traces) + psi * products)
