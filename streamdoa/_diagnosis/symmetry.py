"""The ways to turn or mirror an array onto itself. Sound alone cannot tell them apart."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from .._arrays.positions import distances
from .._types import Floats, Ints

# Published positions are rounded, so places match within this share of the closest spacing.
_TOLERANCE = 0.12


@dataclass(frozen=True, eq=False)
class Symmetry:
    """`matrix`, (3, 3), carries position i onto position `order[i]`."""

    order: Ints
    matrix: Floats


def symmetries(centred: Floats, span: Floats) -> list[Symmetry]:
    """All of them, for positions about their centre. The first is the identity."""
    local, apart = centred @ span.T, distances(centred)
    slack = _TOLERANCE * apart[apart > 0].min()
    radii = np.linalg.norm(local, axis=1)
    anchors = _anchors(local)
    between = apart[np.ix_(anchors, anchors)]
    found = {tuple(range(len(local))): np.eye(len(span))}
    for images in product(*(np.flatnonzero(abs(radii - radii[a]) < slack) for a in anchors)):
        if abs(apart[np.ix_(images, images)] - between).max() > 2 * slack:
            continue
        left, _, right = np.linalg.svd(local[list(images)].T @ local[anchors])
        misses = np.linalg.norm((local @ (left @ right).T)[:, None] - local, axis=2)
        if misses.min(axis=1).max() < slack:
            found.setdefault(tuple(misses.argmin(axis=1).tolist()), left @ right)
    across = np.eye(3) - span.T @ span
    return [Symmetry(np.array(order), span.T @ own @ span + across) for order, own in found.items()]


def _anchors(local: Floats) -> list[int]:
    """As few sensors as fix the array in its span, each far from the span of those before."""
    rest, anchors = local.copy(), []
    for _ in range(local.shape[1]):
        anchors.append(int(np.linalg.norm(rest, axis=1).argmax()))
        axis = rest[anchors[-1]] / np.linalg.norm(rest[anchors[-1]])
        rest -= np.outer(rest @ axis, axis)
    return anchors
