"""The `sbl` solver on audio, through all the stages."""

import numpy as np
import pytest

from streamdoa import Array
from tests.heads import recording, sphere
from tests.sounds import CIRCLE, azimuths, frames_of, hiss, paths, scene
from tests.talkers import duet

TALKERS = {"azimuth_deg": 50, "elevation_deg": 20}, {"azimuth_deg": -80}


@pytest.fixture(scope="module")
def pair():
    return scene(*TALKERS, duration_s=2)


@pytest.mark.parametrize("loss", ["gauss", "huber", "mvt", "tyler"])
def test_each_loss_gives_a_track_for_each_talker(pair, loss):
    assert azimuths(frames_of(pair, solver="sbl", loss=loss)) == pytest.approx([-80, 50], abs=1.5)


@pytest.mark.parametrize("limit", [{"exclude_deg": "-100:-60"}, {"azimuth_range_deg": "0:180"}])
def test_a_sector_can_be_left_out(pair, limit):
    assert azimuths(frames_of(pair, solver="sbl", **limit)) == pytest.approx([50], abs=2)


def test_a_talker_just_beyond_a_limit_is_reported_at_it(pair):
    tracks = frames_of(pair, solver="sbl", elevation_range_deg="0:10")[-1].tracks
    assert max(track.elevation_deg for track in tracks) == pytest.approx(10, abs=0.1)


def test_a_dead_microphone_is_left_out(pair):
    frames = frames_of(pair * (np.arange(6) != 2), solver="sbl")
    assert frames[-1].dead_sensors == (2,)
    assert azimuths(frames) == pytest.approx([-80, 50], abs=2)


@pytest.mark.parametrize("array", [Array.linear(2, 0.1), Array.circular(3, 0.05), CIRCLE])
def test_noise_thumps_and_silence_give_no_track(array):
    room = scene(array=array, bursts_per_s=4, duration_s=2)
    audio = np.vstack([room, 0 * room[:8000], 0.01 * hiss(1, len(array))])
    assert not paths(frames_of(audio, array, solver="sbl"))


@pytest.mark.parametrize("array", [Array.linear(4, 0.05), sphere(), Array.load("ambix")])
def test_other_arrays_and_responses(array):
    frames = frames_of(recording(array, (110, 0))[:16_000], array, solver="sbl")
    assert azimuths(frames) == pytest.approx([110], abs=2)


def test_its_tracks_get_voices():
    frames = frames_of(duet(2.0)[0], solver="sbl", voices=True)
    assert {voice.id for frame in frames for voice in frame.voices} == set(paths(frames)) == {1, 2}
