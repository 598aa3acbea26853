"""Detections and tracks with a known answer."""

import math

from streamdoa._arrays.angles import angles_of, vector_of
from streamdoa._settings import Settings
from streamdoa._tracking.config import TrackerConfig
from streamdoa._tracking.detections import Detection
from streamdoa._tracking.motion import Motion
from streamdoa._tracking.state import TrackState

STEP_S = 0.064


def config(**settings):
    return TrackerConfig.of_sound(Settings(**settings), STEP_S)


def seen(azimuth, elevation=0.0, log_odds=6.0, std_deg=1.0, first_age_s=0.1):
    variance = math.radians(std_deg) ** 2
    direction = vector_of(azimuth, elevation)
    return Detection(direction, variance, variance, log_odds, 1, 1, first_age_s=first_age_s)


def followed(path, seconds, number=1):
    """A track that has taken `path(time)` in each window, and ends at time 0."""
    times = [-n * STEP_S for n in range(round(seconds / STEP_S), -1, -1)]
    first = path(times[0])
    track = TrackState(times[0], first, Motion(first, config().initiator.motion), 0.0)
    track.id, track.last_resolved = number, 0.0
    for time in times[1:]:
        track.predict(STEP_S)
        track.hear(time, detection := path(time))
        track.motion.update(detection)
    return track


def azimuth(moving):
    return angles_of(moving.direction)[0]
