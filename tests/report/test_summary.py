import pickle
import re

from streamdoa._arrays.array import Array
from streamdoa._messages import Stream, Track, TrackFrame
from streamdoa._report.summary import Summary, clock

STREAM = Stream(Array.circular(4, 0.05), 10.0)


def track(number, azimuth, elevation=10.0, active=True):
    azimuth = 180 - (180 - azimuth) % 360
    return Track(id=number, azimuth_deg=azimuth, elevation_deg=elevation, active=active)


def summarised(tracks_at, steps):
    summary = Summary(hold_s=0)
    for step in steps:
        summary.add(TrackFrame(STREAM, step, tuple(tracks_at(step))))
    return summary


def rows(summary):
    return [re.split(r"\s{2,}", line) for line in summary.lines()]


def test_it_tells_where_each_source_was_and_for_how_long_it_sounded():
    def tracks_at(step):
        yield track(1, 42.2, active=step <= 30)
        if step > 50:
            yield track(2, -100, 25)

    assert rows(summarised(tracks_at, range(1, 101))) == [
        ["Track", "Azimuth", "Elevation", "Heard for", "From", "To"],
        ["1", "42°", "10°", "3.0 s", "0:00.0", "0:03.0"],
        ["2", "-100°", "25°", "5.0 s", "0:05.0", "0:10.0"],
    ]


def test_a_source_at_180_degrees_is_not_averaged_to_zero():
    summary = summarised(lambda step: [track(1, 179 if step % 2 else -179)], range(1, 41))
    assert rows(summary)[1][1] == "180°"


def test_a_line_has_no_column_of_elevations():
    summary = summarised(lambda step: [track(1, 90, None)], range(1, 11))
    assert rows(summary)[0] == ["Track", "Azimuth", "Heard for", "From", "To"]


def test_a_moving_source_is_told_by_its_path():
    def told(azimuth_at):
        return rows(summarised(lambda step: [track(1, azimuth_at(step))], range(101)))[1][1]

    assert told(lambda step: 150 + step) == "from 150° to -110°"
    assert told(lambda step: 2 * step) == "from 0° via 100° to -160°"
    assert told(lambda step: abs(step - 50)) == "between 0° and 50°"
    assert told(lambda step: 4 * step) == "all around"


def test_a_gap_is_nobodys_time():
    summary = summarised(lambda step: [track(1, 0)], [*range(1, 11), *range(500, 510)])
    assert rows(summary)[1][3] == "2.0 s"


def test_a_talker_who_returns_under_new_ids_keeps_one_row():
    summary = summarised(lambda step: [track(1 + step // 10, 60 + step % 3)], range(60))
    assert [row[:2] for row in rows(summary)[1:]] == [["1, 2, 3, 4 and 2 more", "61°"]]


def test_near_sources_that_sound_at_once_keep_their_own_rows():
    summary = summarised(lambda step: [track(1, 93, None), track(2, 97, None)], range(20))
    assert [row[1] for row in rows(summary)[1:]] == ["93°", "97°"]


def test_reading_the_table_does_not_change_it():
    summary = summarised(lambda step: [track(1 + step // 10, 60)], range(20))
    assert summary.lines() == summary.lines()


def test_memory_and_the_table_stay_bounded_and_every_track_is_counted():
    def moving(step):
        return [track(step // 3, 40 * step)]

    short, long = summarised(moving, range(900)), summarised(moving, range(4500))
    assert len(pickle.dumps(long)) < 1.1 * len(pickle.dumps(short))
    assert len(long.lines()) == 22
    assert long.lines()[-1] == "Briefer tracks: 1,480, heard for 7.4 min in all."


def test_silence_and_an_empty_input_are_told_apart():
    assert summarised(lambda step: [], range(5)).lines() == ["No source was heard."]
    assert "too short" in Summary().lines()[0]


def test_times_read_as_in_a_player():
    assert [clock(time) for time in (7.34, 59.97, 3727.2)] == ["0:07.3", "1:00.0", "1:02:07"]
