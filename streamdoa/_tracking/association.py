"""Association: which detection belongs to which track, by global nearest neighbour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from .detections import Detection
from .state import TrackState

_SOUNDS_ON = 0.5  # the chance that a source that has just been heard is detected again
_TENTATIVE = 0.2  # the chance that a track with no id is a source
_LONGEST_HIDDEN_S = 2.0


@dataclass(frozen=True)
class Associator:
    """Weighs each pairing against the detection's being clutter or a new source.

    Attributes:
        births: The density of new sources, for each steradian and window.
        clutter: That of detections that are no source, at even odds.
        pause_s: How fast silence lowers the chance that a source sounds in the next window.
        waking: The chance that is left after a long silence.
        resolution: The arc within which one detection may stand for two sources.
    """

    births: float
    clutter: float
    pause_s: float
    waking: float
    resolution: float

    def assign(
        self, time: float, tracks: Sequence[TrackState], detections: Sequence[Detection]
    ) -> dict[int, int]:
        """The index of each matched track's detection."""
        others = [self.births + self.clutter * math.exp(-seen.log_odds) for seen in detections]
        gains = {}
        for number, track in enumerate(tracks):
            sounds = self.waking + _SOUNDS_ON * math.exp((track.last_heard - time) / self.pause_s)
            sounds *= 1 if track.id else _TENTATIVE
            for index, seen in enumerate(detections):
                if (ratio := sounds * track.motion.likelihood(seen) / others[index]) > 1:
                    gains[number, index] = math.log(ratio)
        if len(gains) < 2:
            return dict(gains.keys())
        matched: dict[int, int] = {}
        for number, index in sorted(gains, key=gains.__getitem__, reverse=True):
            if number not in matched and index not in matched.values():
                matched[number] = index
        for one, other in combinations(list(matched), 2):
            mine, yours = matched[one], matched[other]
            swapped = gains.get((one, yours), -math.inf) + gains.get((other, mine), -math.inf)
            if swapped > gains[one, mine] + gains[other, yours]:
                matched[one], matched[other] = yours, mine
        return matched

    def hides(self, time: float, track: TrackState, seen: Detection, other: TrackState) -> bool:
        """Whether `track`'s detection also stands for `other`, which is passing behind it."""
        one, two = track.motion, other.motion
        return (
            bool(track.id and other.id)
            and time - min(track.last_resolved, other.last_resolved) < _LONGEST_HIDDEN_S
            and abs(two.offset(seen.direction)[0]) < self.resolution
            and (one.rate - two.rate) ** 2 > (one.rate_variance + two.rate_variance) / 2
        )
