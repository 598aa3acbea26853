"""The tracker, on detections that are made up."""

import math
from itertools import count

import numpy as np
import pytest

from streamdoa import Array
from streamdoa._arrays.angles import unit_vectors
from streamdoa._arrays.region import Region
from streamdoa._tracking.tracker import Tracker
from tests.tracking.made_up import STEP_S, config, seen

SOLID = Array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])


def follow(detections_at, seconds, array=SOLID):
    tracker = Tracker(count(1), config(), Region(array.positions))
    times = np.arange(STEP_S, seconds, STEP_S).tolist()
    return [(t, tracker.update(t, detections_at(t))) for t in times]


def arc_deg(track, azimuth, elevation):
    cosine = unit_vectors(track.azimuth_deg, track.elevation_deg) @ unit_vectors(azimuth, elevation)
    return math.degrees(math.acos(min(cosine, 1)))


@pytest.mark.parametrize(
    "path", [lambda t: (150 + 20 * t, 10), lambda t: (30, 60 + 15 * t)], ids=["±180°", "the pole"]
)
def test_one_track_runs_across(path):
    for time, (track,) in follow(lambda t: [seen(*path(t))], 4)[10:]:
        assert track.id == 1
        assert -180 < track.azimuth_deg <= 180
        assert arc_deg(track, *path(time)) < 1


def test_smoothing_lowers_the_error_and_finds_the_rate():
    rng = np.random.default_rng(0)
    frames = follow(lambda t: [seen(12 * t + rng.normal())], 8)[30:]
    assert np.std([track.azimuth_deg - 12 * time for time, (track,) in frames]) < 0.6
    assert frames[-1][1][0].azimuth_deg_per_s == pytest.approx(12, abs=2)


def test_ids_survive_a_crossing_in_which_one_detection_blends_both():
    def detections(time):
        one, other = 12 * time, 96 - 12 * time
        return (
            [seen(one), seen(other)] if abs(one - other) > 10 else [seen(0.8 * one + 0.2 * other)]
        )

    frames = follow(detections, 7)
    assert all([track.id for track in tracks if track.active] == [1, 2] for _, tracks in frames)
    assert [track.azimuth_deg for track in frames[-1][1]] == pytest.approx([84, 12], abs=1.5)


def test_a_silent_source_turns_inactive_and_then_leaves_the_frames():
    frames = follow(lambda t: [seen(40)] * (t < 1), 5)
    for time, tracks in frames:
        if min(abs(time - change) for change in (1.5, 4)) > 0.1:
            assert [track.active for track in tracks] == ([time < 1.5] if time < 4 else [])


def test_a_seat_leaves_the_frames_and_comes_back_minutes_later_with_its_id():
    frames = follow(
        lambda t: [seen(40)] * (t < 1) + [seen(90)] * (99 < t < 100) + [seen(42)] * (t > 300), 301
    )
    assert not any(tracks for time, tracks in frames if 4.1 < time < 99 or 103.1 < time < 300)
    assert [(track.id, track.active) for track in frames[-1][1]] == [(1, True)]


def test_a_track_stays_on_the_side_that_a_line_faces():
    frames = follow(lambda t: [seen(20 - 20 * t)] * (t < 1), 2.5, Array.linear(4, 0.05))
    assert min(track.azimuth_deg for _, (track,) in frames) == 0
    assert frames[-1][1][0].elevation_deg is None
