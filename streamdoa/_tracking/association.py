"""Says which detection belongs to which track."""

import math
from collections.abc import Sequence
from itertools import combinations

from .detections import Detection
from .motion import Motion

_GATE = 16.0  # four standard deviations, squared
# However unsure a track is, a detection further along the horizon than this is another source.
_REACH = math.radians(24)


def matches(
    motions: Sequence[Motion],
    penalties: Sequence[float],
    detections: Sequence[Detection],
    slack: tuple[float, float],
) -> dict[int, int]:
    """The index of each matched track's detection. `penalties` count against each track."""
    costs = {}
    for track, motion in enumerate(motions):
        for index, seen in enumerate(detections):
            if abs(motion.offset(seen.direction)[0]) < _REACH:
                misfit, spread = motion.misfit(seen, slack)
                if misfit < _GATE:
                    strength = 4 * math.log(seen.evidence)
                    costs[track, index] = misfit + spread + penalties[track] - strength
    matched: dict[int, int] = {}
    for track, index in sorted(costs, key=costs.__getitem__):
        if track not in matched and index not in matched.values():
            matched[track] = index
    for one, other in combinations(list(matched), 2):
        mine, yours = matched[one], matched[other]
        swapped = costs.get((one, yours), math.inf) + costs.get((other, mine), math.inf)
        if swapped < costs[one, mine] + costs[other, yours]:
            matched[one], matched[other] = yours, mine
    return matched
