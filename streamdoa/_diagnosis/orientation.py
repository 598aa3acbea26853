"""Weighs every explanation of the sound: an order of the channels, and a turn or mirroring.

Each gets a probability from how common the mistake is, how well its geometry fits, and how near
it puts each sound to its stated direction. One direction fits an array and its mirror image alike,
so the probabilities say when a second is needed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays.angles import unit_vectors
from .._types import Floats, Ints
from .clip import Direction
from .orders import simple_mistakes
from .symmetry import Symmetry

# How far off a stated direction is, as a distance between unit vectors: about 7°.
_STATED_STD = 0.12
# The likelihood of a sound that is nowhere near its stated direction, against 1 for an exact one.
_OUTLIER = 1e-4
_TURN_STEP_DEG = 2
_ALIKE = 0.45
# Without a stated elevation, a talker or a phone is taken to be level or somewhat above.
_ELEVATIONS_DEG = {-15: 0.4, 0: 1.0, 15: 1.0, 30: 0.7, 45: 0.3, 60: 0.1}
# Housings lengthen delays and reverberation shortens them.
_LENGTHS = {0.85: 0.6, 1.0: 1.0, 1.15: 0.6, 1.3: 0.2}


@dataclass(frozen=True, eq=False)
class Candidate:
    """One shape of the array, to be tried in every orientation.

    Attributes:
        against: The evidence against it from the sound alone, in nats.
        heard: (stated directions, 3): where it puts the sound of each.
    """

    order: Ints
    against: float
    heard: Floats


@dataclass(frozen=True, eq=False)
class Explanation:
    """Sensor i is at `matrix @ positions[order[i]]`.

    Attributes:
        probability: Of this and all that would give nearly the same directions.
        likelihood: That of the worst stated direction, from 0 to 1.
        heard: (stated directions, 3): where it puts the sound of each.
        view: (3, 3): carries a direction from its candidate's frame into the user's.
    """

    order: Ints
    matrix: Floats
    probability: float
    likelihood: float
    heard: Floats
    view: Floats

    @property
    def reorders(self) -> bool:
        return bool((self.order != np.arange(len(self.order))).any())

    @property
    def moves(self) -> bool:
        return not np.allclose(self.matrix, np.eye(3))


def explanations(
    candidates: Sequence[Candidate],
    symmetries: Sequence[Symmetry],
    span: Floats,
    stated: Sequence[Direction],
) -> list[Explanation]:
    """The distinct explanations, the most probable first."""
    matrices, matrix_priors = _matrices(len(span)) if stated else (np.eye(3)[None], np.ones(1))
    own = np.array([symmetry.matrix for symmetry in symmetries])
    orders = [np.array([s.order[candidate.order] for s in symmetries]) for candidate in candidates]
    heard = np.array([candidate.heard @ own.transpose(0, 2, 1) for candidate in candidates])
    likelihoods = np.ones((len(candidates), len(symmetries), len(matrices), len(stated)))
    for index, direction in enumerate(stated):
        for table, vectors in zip(likelihoods, heard, strict=True):
            table[..., index] = _likelihoods(vectors[:, index], direction, matrices, span)
    priors = np.array([[_prior(order, symmetries) for order in group] for group in orders])
    fits = np.exp([-candidate.against for candidate in candidates])
    weights = (fits[:, None] * priors)[..., None] * matrix_priors
    weights *= (likelihoods + _OUTLIER).prod(axis=3)
    weights /= weights.sum()
    views = matrices @ own[:, None]
    found: list[Explanation] = []
    while len(found) < 12 and weights.max() > 0:
        best = shape, symmetry, move = np.unravel_index(weights.argmax(), weights.shape)
        alike = np.linalg.norm((views - views[best[1:]]) @ span.T, axis=2).max(axis=2) < _ALIKE
        found.append(
            Explanation(
                orders[shape][symmetry],
                matrices[move],
                float(weights[shape][alike].sum()),
                float(likelihoods[best].min(initial=1)),
                heard[shape, symmetry] @ matrices[move].T,
                views[best[1:]],
            )
        )
        weights[shape][alike] = 0
    return sorted(found, key=lambda explanation: -explanation.probability)


def agrees(heard: Floats, direction: Direction, span: Floats) -> bool:
    """Whether a sound is about where it was said to be."""
    return bool(_likelihoods(heard[None], direction, np.eye(3)[None], span)[0, 0] > 0.02)


def _likelihoods(heard: Floats, direction: Direction, matrices: Floats, span: Floats) -> Floats:
    """(heard, matrices): the likelihood of each vector if the array was moved by each matrix."""
    elevations = (
        _ELEVATIONS_DEG if direction.elevation_deg is None else {direction.elevation_deg: 1}
    )
    vectors = unit_vectors(direction.azimuth_deg, list(elevations))
    vectors = np.concatenate([length * vectors for length in _LENGTHS])
    weights = np.outer(list(_LENGTHS.values()), list(elevations.values())).ravel()
    misses = (heard @ span.T)[:, None, None] - vectors @ matrices @ span.T
    densities = np.exp(-(misses**2).sum(axis=3) / (2 * _STATED_STD**2))
    return np.asarray((weights * densities).max(axis=2))


def _prior(order: Ints, symmetries: Sequence[Symmetry]) -> float:
    count = len(order)
    moved = int((order != np.arange(count)).sum())
    if not moved:
        return 0.45
    prior = 0.15 / math.factorial(min(count, 9))
    if any(np.array_equal(order, symmetry.order) for symmetry in symmetries):
        prior += 0.25 / (len(symmetries) - 1)
    elif any(np.array_equal(order, mistake) for mistake in simple_mistakes(count)):
        prior += 0.03 / count
    prior += 0.15 / math.comb(count, 2) if moved == 2 else 0
    return min(prior, 0.35)  # with two sensors all these mistakes are one


def _matrices(dimensions: int) -> tuple[Floats, Floats]:
    """The ways in which positions may be turned or mirrored, and how common each is."""
    mirror, upside_down = np.diag([1.0, -1, 1]), np.diag([1.0, 1, -1])
    squarely = [turn(90 * quarter) for quarter in range(4)]
    any_turn = [turn(angle) for angle in range(_TURN_STEP_DEG, 360, _TURN_STEP_DEG)]
    # A line's mirror image is a turn of it, and it is plain to see which way a line lies.
    groups = [([np.eye(3)], 0.8), (any_turn, 0.12 if dimensions > 1 else 0.03)]
    if dimensions > 1:
        groups.append((squarely[1:] + [matrix @ mirror for matrix in squarely], 0.04))
        groups.append(([matrix @ mirror for matrix in any_turn], 0.02))
    if dimensions == 3:
        groups.append(([upside_down, mirror @ upside_down, turn(180) @ mirror @ upside_down], 0.01))
    return (
        np.array([matrix for group, _ in groups for matrix in group]),
        np.array([prior / len(group) for group, prior in groups for _ in group]),
    )


def turn(angle_deg: float) -> Floats:
    """(3, 3): a turn counter-clockwise about z."""
    cosine, sine = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]).round(12)
