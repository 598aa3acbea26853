import pytest

from streamdoa._tracking.death import MOST_SILENT
from tests.tracking.made_up import STEP_S, config, followed, seen


def fate(track, silent_s, **settings):
    deleter = config(**settings).deleter
    if not deleter.survivors([track], silent_s - STEP_S, silent_s):
        return "forgotten"
    if track.is_active(silent_s, deleter.hold_s):
        return "active"
    return "listed" if deleter.is_listed(track, silent_s) else "remembered"


@pytest.mark.parametrize(
    ("silent_s", "settings", "expected"),
    [
        (0.5, {}, "active"),
        (0.6, {}, "listed"),
        (2.9, {}, "listed"),
        (3.1, {}, "remembered"),
        (1799, {}, "remembered"),
        (1801, {}, "forgotten"),
        (3.1, {"memory_s": 3}, "forgotten"),
        (59, {"memory_s": 60}, "listed"),
        (61, {"memory_s": 60}, "forgotten"),
        (4, {"hold_s": 5, "memory_s": 1}, "active"),
    ],
)
def test_silence_takes_a_track_through_its_stages(silent_s, settings, expected):
    assert fate(followed(lambda _: seen(0), 1), silent_s, **settings) == expected


def test_a_track_with_no_id_goes_soon():
    assert fate(followed(lambda _: seen(0), 1, number=None), 0.7) == "forgotten"


def test_memory_is_bounded_and_a_used_seat_outlasts_later_knocks():
    seat = followed(lambda _: seen(0), 10)
    knocks = [followed(lambda _: seen(90), 0, number) for number in range(2, 100)]
    for knock in knocks:
        knock.hear(knock.id / 10, seen(90))
    alive = config().deleter.survivors([seat, *knocks], 20, 20.1)
    assert len(alive) == MOST_SILENT
    assert seat in alive
    assert knocks[-1] in alive
