from tests.tracking.made_up import STEP_S, config, followed, seen

ASSOCIATOR = config().associator


def seat(azimuth):
    return followed(lambda _: seen(azimuth), 2)


def test_each_track_takes_its_own_detection_and_a_far_one_is_left():
    assert ASSOCIATOR.assign(0, [seat(0), seat(30)], [seen(120), seen(29), seen(2)]) == {0: 2, 1: 1}


def test_the_best_pairing_of_all_wins_over_the_nearest_pair():
    assert ASSOCIATOR.assign(0, [seat(0), seat(5)], [seen(3), seen(11)]) == {0: 0, 1: 1}


def test_a_seat_leaves_the_next_seat_alone_but_a_walker_reaches_further():
    tracks = [seat(0), followed(lambda t: seen(60 * t), 1)]
    for track in tracks:
        for _ in range(5):
            track.predict(STEP_S)
    assert [bool(ASSOCIATOR.assign(0.32, [track], [seen(28)])) for track in tracks] == [False, True]


def test_a_talker_is_preferred_to_a_nearer_reflection():
    assert ASSOCIATOR.assign(0, [seat(0)], [seen(0, log_odds=-3), seen(4)]) == {0: 1}


def test_one_detection_stands_for_two_who_pass_but_not_for_two_who_sit():
    one, other = followed(lambda t: seen(15 * t), 3), followed(lambda t: seen(6 - 15 * t), 3, 2)
    assert ASSOCIATOR.hides(0, one, seen(2), other)
    assert not ASSOCIATOR.hides(3, one, seen(2), other)
    assert not ASSOCIATOR.hides(0, seat(0), seen(2), seat(6))
