"""Blocks, windows and gaps."""

from functools import cache
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamdoa
from streamdoa import Array, AudioBlock, SnapshotBlock, Stream, simulate
from streamdoa._runtime.chain import track_blocks
from streamdoa._settings import Settings
from tests.sounds import CIRCLE, RATE_HZ, azimuths, scene

LINE = Array.linear(20, 0.5)
SOUND, SNAPSHOTS = Stream(CIRCLE, RATE_HZ), Stream(LINE, 100.0, frequencies_hz=(343.0,))


@cache
def audio():
    return scene({"azimuth_deg": 20}, {"azimuth_deg": -90, "start_s": 0.5}, duration_s=1.2)


@cache
def snapshots():
    return simulate(LINE, [60, 110], frequencies_hz=[343], snapshots=130, model="mvt", seed=0)


def cuts(length, sizes):
    first = 0
    for size in cycle(sizes):
        if first >= length:
            return
        yield first, first + size
        first += size


def results(blocks, **values):
    frames = track_blocks(blocks, Settings(**values))
    return [(frame.end_sample, frame.tracks, frame.levels_db) for frame in frames]


@settings(max_examples=20)
@given(st.lists(st.integers(7, 9000), min_size=1, max_size=6), st.sampled_from([None, 3, 30]))
def test_the_size_of_audio_blocks_changes_nothing(sizes, hop):
    blocks = [AudioBlock(SOUND, a, audio()[a:b]) for a, b in cuts(len(audio()), sizes)]
    whole = results([AudioBlock(SOUND, 0, audio())], hop=hop)
    assert len(whole[-1][1]) == 2
    assert results(blocks, hop=hop) == whole


@given(st.lists(st.integers(1, 70), min_size=1, max_size=6), st.sampled_from([None, 7, 40]))
def test_the_size_of_snapshot_blocks_changes_nothing(sizes, hop):
    blocks = [SnapshotBlock(SNAPSHOTS, a, snapshots()[..., a:b]) for a, b in cuts(130, sizes)]
    whole = results([SnapshotBlock(SNAPSHOTS, 0, snapshots())], hop=hop)
    assert len(whole[-1][1]) == 2
    assert results(blocks, hop=hop) == whole


def test_a_record_uses_no_later_sample():
    whole = results([AudioBlock(SOUND, 0, audio())])
    assert results([AudioBlock(SOUND, 0, audio()[: whole[6][0]])]) == whole[:7]


def test_no_window_spans_a_gap_and_time_stays_right():
    blocks = [AudioBlock(SOUND, 0, audio()[:8000]), AudioBlock(SOUND, 9000, audio()[9000:])]
    ends = [end for end, *_ in results(blocks)]
    whole = [end for end, *_ in results([AudioBlock(SOUND, 0, audio())])]
    assert ends == [end for end in whole if end <= 8000 or end - 21 * 256 >= 9000]


@pytest.mark.parametrize("solver", ["fast", "paper"])
def test_tracks_of_snapshots_follow_a_drift_and_a_jump(solver):
    true = [[40 + 0.6 * window, (100, 145, 95)[window // 10]] for window in range(30)]
    draws = [
        simulate(LINE, places, wavelength=1, model="contaminated", asnr_db=25, seed=seed)
        for seed, places in enumerate(true)
    ]
    frames = list(streamdoa.track(np.hstack(draws), LINE, wavelength=1, solver=solver))
    for frame, places in zip(frames, true, strict=True):
        assert azimuths([frame]) == pytest.approx(places, abs=0.5)
    drifting = {min(frame.tracks, key=lambda track: track.azimuth_deg).id for frame in frames}
    assert len(drifting) == 1


@pytest.mark.parametrize(
    ("block", "true"),
    [
        (lambda: AudioBlock(SOUND, 0, audio()[:8000]), [20]),
        (lambda: SnapshotBlock(SNAPSHOTS, 0, snapshots()), [60, 110]),
    ],
)
def test_the_spectrum_peaks_at_a_source(block, true):
    frame, *_ = track_blocks([block()], Settings(), spectrum=True)
    peak = -180 + 360 * frame.spectrum.argmax() / len(frame.spectrum)
    assert min(abs(peak - azimuth) for azimuth in true) < 8
    assert 0 <= np.median(frame.spectrum) < 0.1 < 0.5 < frame.spectrum.max() <= 1
