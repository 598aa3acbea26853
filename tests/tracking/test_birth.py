import math
from itertools import count

import pytest

from tests.tracking.made_up import STEP_S, config, followed, seen

INITIATOR = config().initiator


def windows_to_confirm(detection, active=(), initiator=INITIATOR):
    track = initiator.start(0, detection, active)
    for window in range(1, 30) if track else ():
        initiator.confirm([track], count(1))
        if track.id:
            return window
        initiator.accepts(window * STEP_S, track, detection, active)
        track.hear(window * STEP_S, detection)
    return math.inf


@pytest.mark.parametrize(("log_odds", "windows"), [(6, 1), (2, 2), (1, math.inf), (-3, math.inf)])
def test_the_surer_a_detection_the_sooner_it_gets_an_id(log_odds, windows):
    assert windows_to_confirm(seen(0, log_odds=log_odds)) == windows


def test_a_neighbour_of_an_active_track_takes_longer_than_a_stranger():
    active = [followed(lambda _: seen(0), 1)]
    near, far = (windows_to_confirm(seen(azimuth, log_odds=3.5), active) for azimuth in (20, 150))
    assert (near, far) == (3, 1)


def test_a_source_must_sound_for_the_time_that_the_user_asks():
    click = seen(0, first_age_s=0)
    initiators = [config(confirm_s=seconds).initiator for seconds in (0, 0.5)]
    assert [windows_to_confirm(click, initiator=each) for each in initiators] == [1, 9]


@pytest.mark.parametrize(("azimuth", "ids"), [(12, [7]), (25, [7, 8])])
def test_a_new_track_at_a_silent_seat_takes_over_its_id(azimuth, ids):
    tracks = [followed(lambda _: seen(0), 1, 7), INITIATOR.start(60, seen(azimuth, 20), [])]
    INITIATOR.confirm(tracks, count(8))
    assert [track.id for track in tracks] == ids


def test_a_doubtful_detection_keeps_a_track_active_but_does_not_wake_it():
    track, doubtful = followed(lambda _: seen(0), 1), seen(0, log_odds=-1)
    assert INITIATOR.accepts(0.1, track, doubtful, [track])
    assert not INITIATOR.accepts(9, track, doubtful, [])
