"""A track leaves the frames while it is silent, and its id comes back later."""

import pickle
import socket

import numpy as np
from pythonosc.osc_message import OscMessage
from streamdoa.sinks._odas import _assign_slots
from streamdoa.sinks._osc import OscFeed
from streamdoa.sinks._terminal import TerminalView

from streamdoa import Array, Request, Stream, Track, TrackFrame
from streamdoa._report.curves import track_curves
from streamdoa._report.summary import Summary
from streamdoa._report.timeline import Timeline

STREAM = Stream(Array.circular(4, 0.05), 10.0)


def frame(step, *tracks):
    """Each track is an id and an azimuth."""
    made = (Track(id=n, azimuth_deg=at, elevation_deg=0.0, active=True) for n, at in tracks)
    return TrackFrame(STREAM, step, tuple(made))


def conversation():
    """Track 1 talks for 3 s, is away for 14 s while track 2 talks, and is back a little aside."""
    for step in range(1, 201):
        yield frame(step, (1, 40.0) if step <= 30 else (2, -90.0) if step <= 170 else (1, 50.0))


def test_the_summary_has_one_row_for_the_id():
    summary = Summary(hold_s=0)
    for one in conversation():
        summary.add(one)
    assert [line.split() for line in summary.lines()[1:]] == [
        ["1", "45°", "0°", "6.0", "s", "0:00.0", "0:20.0"],
        ["2", "-90°", "0°", "14.0", "s", "0:03.0", "0:17.0"],
    ]


def test_the_summary_names_the_id_once_however_many_others_pass():
    summary, sizes = Summary(hold_s=0), []
    for step in range(3000):
        summary.add(frame(step, (1, 40.0) if step % 600 < 20 else (step, -90.0)))
        sizes += [len(pickle.dumps(summary))] if step % 20 == 0 else []
    assert [line.split()[:2] for line in summary.lines() if " 40°" in line] == [["1", "40°"]]
    assert max(sizes[75:]) < 1.1 * max(sizes[:75])


def test_the_plot_draws_no_line_across_the_silence():
    lines = ({"time": one.time, "tracks": [vars(t) for t in one.tracks]} for one in conversation())
    first, second = track_curves(Timeline.read(lines, "talk", 0, np.inf))
    assert (first.id, second.id) == (1, 2)
    assert np.nanmax(first.time_s) == 20
    assert np.nanmax(np.diff(first.time_s)) < 0.11


def test_the_terminal_shows_it_again(capsys):
    view = TerminalView(Request("-"))
    for one in frame(1, (1, 40.0)), frame(2), frame(3, (1, 40.0)):
        view.write(one)
    assert ["#1" in line for line in capsys.readouterr().out.splitlines()] == [True, False, True]


def test_the_odas_feed_frees_its_slot_and_gives_it_one_again():
    slots, ids = [None, None], []
    for one in frame(1, (1, 40.0)), frame(2, (2, 0.0)), frame(3, (1, 40.0), (2, 0.0)):
        slots = _assign_slots(slots, one.tracks)
        ids.append([track and track.id for track in slots])
    assert ids == [[1, None], [2, None], [2, 1]]


def test_the_osc_feed_says_once_that_it_is_gone_and_then_sends_it_again():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(60)
        feed = OscFeed(Request(f"osc://127.0.0.1:{server.getsockname()[1]}"))
        for one in frame(1, (1, 40.0)), frame(2), frame(3), frame(4, (1, 40.0)):
            feed.write(one)
        feed.close()
        kinds = [OscMessage(server.recv(1000)).address.split("/")[-1] for _ in range(8)]
    assert kinds == ["track", "frame", "gone", "frame", "frame", "track", "frame", "gone"]
