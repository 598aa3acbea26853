"""The strongest wavefront in a recording, found without any geometry."""

from dataclasses import dataclass

import numpy as np

from .._arrays.response import Response
from .._estimators.wideband.ascent import ascend
from .._types import AnyComplexes, Bools, Complexes, Floats

_DEAD_SHARE, _DEAF_SHARE = 1e-3, 0.25
_SCAN_VALUES = 1 << 20


@dataclass(frozen=True, eq=False)
class Wavefront:
    """The principal eigenvector of the snapshots' spatial sign covariance, at each frequency.

    Attributes:
        vectors: (frequencies, sensors), of unit length.
        rival: (frequencies,): the second eigenvalue over the first.
        coherence: (frequencies, sensors): the share of each sensor's power that it explains.
        count: How many snapshots it rests on, at a frequency.
    """

    vectors: Complexes
    rival: Floats
    coherence: Floats
    count: float

    @classmethod
    def of(
        cls, snapshots: AnyComplexes, shares: Floats | None = None, noise: Complexes | None = None
    ) -> "Wavefront":
        """From (frequencies, sensors, snapshots), in which no loud outlier counts for more.

        Args:
            shares: (frequencies, snapshots): how much each counts.
            noise: (frequencies, sensors, sensors): the noise's covariance, if it is not white.
        """
        root = None if noise is None else np.linalg.cholesky(noise)
        values = snapshots.astype(complex) if root is None else np.linalg.inv(root) @ snapshots
        sizes = np.linalg.norm(values, axis=1)
        shares = (sizes > 0) * (1.0 if shares is None else shares)
        values /= sizes[:, None] + 1e-300
        scatter = (values * shares[:, None]) @ values.conj().mT
        powers, vectors = np.linalg.eigh(scatter)
        first, strongest = vectors[..., -1], powers[:, -1:] + 1e-300
        coherence = strongest * abs(first) ** 2 / (np.einsum("fnn->fn", scatter).real + 1e-300)
        # Once more, with the snapshots that hold this wave.
        held = shares * abs(first.conj()[:, None] @ values)[:, 0] ** 4
        first = np.linalg.eigh((values * held[:, None]) @ values.conj().mT)[1][..., -1]
        if root is not None:
            first = (root @ first[..., None])[..., 0]
        count = np.median(shares.sum(axis=1) ** 2 / ((shares**2).sum(axis=1) + 1e-300))
        rival = np.where(powers[:, -1] > 0, powers[:, -2] / strongest[:, 0], 1).clip(0, 1)
        return cls(first / np.linalg.norm(first, axis=1, keepdims=True), rival, coherence, count)

    @property
    def weights(self) -> Floats:
        """(frequencies,): the inverse of an eigenvector's variance, up to a ceiling."""
        gap = (1 - self.rival) ** 2
        return np.asarray(gap / (self.rival + 0.05 * gap) + 1e-9)

    @property
    def clear(self) -> bool:
        """Whether one source stands out, at a quarter of the frequencies or more."""
        return bool(np.quantile(self.rival, 0.25) < 1 / (2 + 30 / max(self.count, 1)))

    def deaf(self) -> Bools:
        """(sensors,): which hold next to nothing of a wave that the others hear."""
        heard = self.weights @ self.coherence / self.weights.sum()
        return np.asarray(self.clear & (heard < _DEAF_SHARE * np.median(heard)))


def levels_db(snapshots: AnyComplexes) -> Floats:
    """(sensors,): the typical level beside the middle sensor that holds anything, or -inf."""
    power = (abs(snapshots).astype(float) ** 2).sum(axis=0)
    power = power[:, power.any(axis=0)]
    level = (power / power.sum(axis=0)).sum(axis=1)
    with np.errstate(divide="ignore"):
        return np.asarray(
            10 * np.log10(level / (np.median(level[level > 0]) if level.any() else 1))
        )


def silent(snapshots: AnyComplexes) -> Bools:
    """(sensors,): which hold nothing, or far less than the others."""
    return np.asarray(levels_db(snapshots) < 10 * np.log10(_DEAD_SHARE))


def explained(vectors: Complexes, weights: Floats, steering: Complexes) -> Floats:
    """(directions,): the share of a wavefront along (frequencies, sensors, directions)."""
    sizes = (abs(steering) ** 2).sum(axis=1) * (abs(vectors) ** 2).sum(axis=1, keepdims=True)
    along = abs(vectors.conj()[:, None] @ steering)[:, 0] ** 2
    return np.asarray(weights @ (along / (sizes + 1e-300)) / weights.sum())


def direction_of(
    vectors: Complexes, weights: Floats, response: Response, frequencies_hz: Floats, stated: Floats
) -> Floats:
    """The unit vector that fits a wavefront best. Of several that do, the one near `stated`."""
    region = response.region()
    local, every = response.rotated(region.basis), slice(None, None, len(weights) // 64 + 1)

    def fits(directions: Floats) -> Floats:
        parts = np.array_split(
            directions, len(directions) * vectors[every].size // _SCAN_VALUES + 1
        )
        steering = (local.steering(frequencies_hz[every], part) for part in parts)
        return np.concatenate([explained(vectors[every], weights[every], one) for one in steering])

    spread = region.positions.std(axis=0).max() * response.wavenumbers(frequencies_hz).max()
    step = float(np.clip(0.7 / (spread + 1e-9), 0.002 if region.dimensions == 1 else 0.03, 0.2))
    grid = region.grid(np.degrees(step))
    near, near_fit = ascend(
        fits, region.as_reported(stated[None])[0] @ region.basis.T, region, step
    )
    best, best_fit = ascend(fits, grid[fits(grid).argmax()], region, step)
    return np.asarray((best if best_fit > 1.05 * near_fit else near) @ region.basis)


def compared(response: Response, heard: Floats, stated: Floats) -> tuple[float, float]:
    """By how many degrees two directions differ, and the same shrunk where the array is blunt.

    That is the angle from a line's axis, and the azimuth for any other array.
    """
    region = response.region()
    if region.dimensions == 1:
        cosines = (np.array([heard, stated]) @ region.basis[0]).clip(-1, 1)
        return float(np.degrees(np.ptp(np.arccos(cosines)))), float(np.degrees(np.ptp(cosines)))
    one, other = (complex(*vector[:2]) for vector in region.as_reported(np.array([heard, stated])))
    error = abs(float(np.angle(one * other.conjugate(), deg=True)))
    return error, error * abs(other)
