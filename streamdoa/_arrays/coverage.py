"""Where a response was measured, and the weights that interpolate between those directions."""

from abc import ABC, abstractmethod

import numpy as np

from .._errors import GeometryError
from .._types import Bools, Floats, Ints
from .angles import angles_deg, unit_vectors, wrap_deg

# A gap is left out of the search if it is this many times the usual one, and not tiny.
_GAP = 2.5
_LEVEL_DEG = 2.0
_CANDIDATES, _AT_ONCE = 32, 4096
_TOO_FEW = (
    "The response's directions are too few or too far apart to interpolate between. Measure at "
    "least every 30° along the horizon, or over a patch of azimuth and elevation."
)


class Coverage(ABC):
    """Directions are (directions, 3) unit vectors.

    Attributes:
        whole: Whether it holds every direction.
        elevation_deg: That of all its directions, if they share one.
    """

    whole = False
    elevation_deg: float | None = None

    @abstractmethod
    def weights(self, directions: Floats) -> tuple[Ints, Floats]:
        """Two of (directions, corners): the measurements around each, and their weights."""

    @abstractmethod
    def nearest(self, directions: Floats) -> Floats:
        """The nearest directions that it holds."""

    def levelled(self, directions: Floats) -> Floats:
        """The directions, at its one elevation if it has one."""
        if self.elevation_deg is None:
            return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))
        return unit_vectors(angles_deg(directions)[0], self.elevation_deg)

    def holds(self, directions: Floats) -> Bools:
        """With one elevation, only the azimuth counts."""
        return np.asarray(np.vecdot(self.nearest(directions), self.levelled(directions)) > 1 - 1e-9)


def coverage_of(directions: Floats) -> Coverage:
    """For distinct measured directions."""
    return Arcs(directions) if np.ptp(angles_deg(directions)[1]) < _LEVEL_DEG else Mesh(directions)


class Arcs(Coverage):
    """Stretches of azimuth at one elevation, interpolated by cubics."""

    def __init__(self, directions: Floats) -> None:
        azimuth, elevation = angles_deg(directions)
        self.elevation_deg = float(np.median(elevation))
        knots, order = np.unique(azimuth.round(6), return_index=True)
        gaps = np.diff(knots, append=knots[0] + 360)
        joined = gaps <= np.clip(_GAP * np.median(gaps), 16, 91)
        if len(knots) < 3 or not joined.any():
            raise GeometryError(_TOO_FEW)
        # Three turns, so that every azimuth has neighbours on both sides.
        self._knots = np.concatenate([knots - 360, knots, knots + 360])
        self._order, self._joined = np.tile(order, 3), np.tile(joined, 3)

    def weights(self, directions: Floats) -> tuple[Ints, Floats]:
        azimuth, before = self._placed(directions)
        corners, joined = before[:, None] + np.array([0, 1, -1, 2]), self._joined
        used = joined[before, None] & joined[corners - [0, 1, 0, 1]]
        used[:, 0] = True
        knots, weights = self._knots[corners], used.astype(float)
        for own in range(4):  # Lagrange's polynomials, on the corners that no gap cuts off
            for other in set(range(4)) - {own}:
                factor = (azimuth - knots[:, other]) / (knots[:, own] - knots[:, other])
                weights[:, own] *= np.where(used[:, other], factor, 1)
        return self._order[corners], weights

    def nearest(self, directions: Floats) -> Floats:
        return unit_vectors(self._placed(directions)[0], self.elevation_deg or 0.0)

    def _placed(self, directions: Floats) -> tuple[Floats, Ints]:
        """The nearest azimuths outside the gaps, and the knot at or before each."""
        azimuth = wrap_deg(np.degrees(np.arctan2(directions[:, 1], directions[:, 0])))
        before = np.searchsorted(self._knots, azimuth, "right") - 1
        in_gap = ~self._joined[before]
        before += in_gap & (2 * azimuth > self._knots[before] + self._knots[before + 1])
        return np.where(in_gap, self._knots[before], azimuth), before


class Mesh(Coverage):
    """The Delaunay triangles on the sphere, with barycentric weights."""

    def __init__(self, directions: Floats) -> None:
        from scipy.spatial import ConvexHull, KDTree, QhullError

        try:
            hull = ConvexHull(directions)
        except QhullError:
            raise GeometryError(_TOO_FEW) from None
        radii_deg = np.degrees(np.arccos(-hull.equations[:, 3].clip(-1, 1)))
        kept = (radii_deg < 60) & (np.abs(np.linalg.det(directions[hull.simplices])) > 1e-12)
        if not kept.any():
            raise GeometryError(_TOO_FEW)
        kept &= radii_deg <= max(_GAP * np.median(radii_deg[kept]), 12)
        self.whole, self._triangles = bool(kept.all()), hull.simplices[kept].astype(np.int64)
        self._corners = directions[self._triangles]
        self._inverses = np.linalg.inv(self._corners)
        self._tree = KDTree(self._corners.mean(axis=1))

    def weights(self, directions: Floats) -> tuple[Ints, Floats]:
        triangles, weights = self._placed(directions)
        return self._triangles[triangles], weights

    def nearest(self, directions: Floats) -> Floats:
        triangles, weights = self._placed(directions)
        return self.levelled(np.einsum("dk,dkx->dx", weights, self._corners[triangles]))

    def _placed(self, directions: Floats) -> tuple[Ints, Floats]:
        triangles, weights = np.empty(len(directions), np.int64), np.empty((len(directions), 3))
        ranks = list(range(1, min(_CANDIDATES, len(self._triangles)) + 1))
        for first in range(0, len(directions), _AT_ONCE):
            part = directions[first : first + _AT_ONCE]
            near = self._tree.query(part, ranks)[1]
            shares = np.einsum("dx,dcxk->dck", part, self._inverses[near]).clip(1e-15)
            shares /= shares.sum(axis=2, keepdims=True)
            points = np.einsum("dck,dckx->dcx", shares, self._corners[near])
            points /= np.linalg.norm(points, axis=2, keepdims=True)
            best = np.arange(len(part)), np.linalg.norm(points - part[:, None], axis=2).argmin(1)
            triangles[first : first + _AT_ONCE] = near[best]
            weights[first : first + _AT_ONCE] = shares[best]
        return triangles, weights
