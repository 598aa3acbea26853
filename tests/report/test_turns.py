import numpy as np
import pytest

from streamdoa import Array, Stream, Track, TrackFrame
from streamdoa._report.summary import Summary
from streamdoa.plugins import Turns

STREAM = Stream(Array.circular(4, 0.05), 10.0)


def frames(steps, active):
    for step in steps:
        track = Track(id=7, azimuth_deg=0, elevation_deg=None, active=step in active)
        yield TrackFrame(STREAM, step, (track,))


def cut(frames):
    turns = Turns()
    return [turn for frame in frames for turn in turns.add(frame)] + turns.under_way()


def test_a_turn_leaves_out_the_trackers_delays_and_so_does_the_summary():
    talk = list(frames(range(1, 99), {*range(10, 41), *range(61, 99)}))
    np.testing.assert_allclose(cut(talk), [(7, 0.85, 3.45), (7, 5.95, 9.8)])
    summary = Summary()
    for frame in talk:
        summary.add(frame)
    assert float(summary.lines()[1].split()[2]) == pytest.approx(2.6 + 3.85, abs=0.051)


def test_no_turn_spans_a_gap():
    talk = frames([*range(10, 31), *range(60, 81)], range(100))
    np.testing.assert_allclose(cut(talk), [(7, 0.85, 3.0), (7, 5.85, 8.0)])
