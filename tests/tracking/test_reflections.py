"""Talkers and their reflections, from activity that is made up."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from streamdoa._arrays.angles import angles_of, vector_of
from streamdoa._estimators.audio.report import Component, Fix
from streamdoa._tracking.cues import measure
from streamdoa._tracking.reflections import talkers_in


def syllables(*frames):
    activity = np.full((20, 4), 0.2, np.float32)
    activity[list(frames)] = 20
    return activity


ONE, OTHER = syllables(3, 4, 10, 16), syllables(0, 7, 13, 19)


def detections(*sources):
    """Each source is its azimuth, its elevation and its activity, and perhaps its sharp share."""
    components = []
    for azimuth, elevation, activity, *sharp in sources:
        fix = Fix(vector_of(azimuth, elevation), 1e-4, 1e-4)
        weight = float(activity.sum())
        onsets = weight * (sharp or [0.4])[0]
        components.append(Component(fix, fix, math.radians(10), weight / 20, 1.0, onsets))
    activity = np.array([source[2] for source in sources], np.float32)
    estimate = SimpleNamespace(
        components=components,
        activity=np.concatenate([1.3 * activity.sum(axis=0)[None], activity]),
        fresh=4,
        frame_s=0.016,
    )
    return [(*angles_of(each.direction), each.log_odds) for each in talkers_in(estimate)]


def test_a_reflection_is_unlikely_and_its_talker_is_not():
    talker, reflection = detections((0, 10, ONE), (130, 10, 0.3 * ONE))
    assert talker[2] > 3
    assert reflection[2] < -1


@pytest.mark.parametrize("azimuth", [20, 130])
def test_a_quiet_talker_with_syllables_of_its_own_is_a_talker(azimuth):
    _, quiet = detections((0, 10, ONE), (azimuth, 10, 0.3 * OTHER))
    assert quiet[0] == pytest.approx(azimuth)
    assert quiet[2] > 3


def test_speech_is_no_reflection_of_a_steady_noise():
    fan = 10 + ONE / 4
    assert detections((0, 10, fan, 0.03), (130, 10, 0.6 * ONE))[1][2] > 1.5


def test_the_parts_of_a_split_talker_are_joined_at_their_mean():
    ((azimuth, elevation, _),) = detections((-20, 10, 0.9 * ONE), (0, 10, ONE), (20, 10, 0.9 * ONE))
    assert (azimuth, elevation) == pytest.approx((0, 10), abs=0.1)


def test_an_echo_from_the_ceiling_does_not_lift_a_talker_but_a_talker_up_there_stays():
    assert [d[1] for d in detections((40, 10, ONE), (41, 70, 0.3 * ONE))] == pytest.approx([10])
    assert [d[1] for d in detections((40, 10, ONE), (41, 70, OTHER))] == pytest.approx([10, 70])


def test_a_source_that_is_silent_in_the_new_frames_gives_no_detection():
    assert detections((0, 10, syllables(3, 4) - 0.19)) == []


def test_the_cues_are_what_numpy_gives():
    activity = np.random.default_rng(0).exponential(size=(3, 20, 4)).astype(np.float32)
    total, cues = activity.sum(axis=0) + 2, np.empty((3, 9))
    activity[0] += 1
    activity[0, :5] = activity[0, -2:] = 0.01
    measure(np.concatenate([total[None], activity]), 4, cues)
    padded = np.pad(activity, ((0, 0), (1, 1), (0, 0)), "edge")
    envelope = activity + (padded[:, 2:] + padded[:, :-2]) / 2
    envelope -= envelope.mean(axis=1, keepdims=True)
    envelope += 0.15 * envelope.sum(axis=2, keepdims=True)
    new, whole = activity[:, -4:], total[-4:]
    share = (new + 0.3 * new.sum(2, keepdims=True)) / (whole + 0.3 * whole.sum(1)[:, None] + 1)
    assert cues[:, :3] == pytest.approx(np.corrcoef(envelope.reshape(3, -1)), abs=1e-5)
    assert cues[:, 3] == pytest.approx((new * share).sum((1, 2)) / new.sum((1, 2)), abs=1e-5)
    assert cues[:, 4:6] == pytest.approx(np.c_[activity.sum((1, 2)), new.sum((1, 2))])
    assert cues[:, 6] == pytest.approx(new.sum(2) @ [3, 2, 1, 0] / new.sum((1, 2)))
    assert cues[0, 7:].tolist() == [14, 2]
