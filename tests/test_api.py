import numpy as np
import pytest
import soundfile

import streamdoa as sd
from streamdoa._plugins import open_source
from tests.commands import Node, free_endpoint


@pytest.fixture(scope="module")
def recording():
    blocks = []
    for block in open_source(sd.Request("sim:talkers")):
        blocks.append(block)
        if block.end_sample >= 32_000:
            break
    audio = np.concatenate([block.samples for block in blocks])[:32_000]
    return (audio / np.abs(audio).max() * 20_000).astype(np.int16), blocks[0].stream.array


def results(frames):
    return [(frame.time, frame.tracks) for frame in frames]


def test_a_file_a_numpy_array_and_blocks_give_the_same_tracks(recording, tmp_path):
    audio, array = recording
    soundfile.write(tmp_path / "a.wav", audio, 16_000)
    from_file = results(sd.track(tmp_path / "a.wav", array))
    assert abs(from_file[-1][1][0].azimuth_deg - 60) < 3
    assert results(sd.track(audio, array, rate_hz=16_000)) == from_file
    assert results(sd.track(audio.T / 32768, array, rate_hz=16_000)) == from_file
    stream, samples = sd.Stream(array, 16_000), np.float32(audio / 32768)
    blocks = (sd.AudioBlock(stream, at, samples[at : at + 333]) for at in range(0, 32_000, 333))
    assert results(sd.track(blocks)) == from_file


def test_snapshots_in_a_numpy_array_are_tracked():
    array = sd.Array.linear(12, 0.5)
    snapshots = sd.simulate(array, [50, 110], wavelength=1, snapshots=250, seed=1)
    frames = list(sd.track(snapshots, array, wavelength=1))
    assert len(frames) == 10
    found = sorted(track.azimuth_deg for track in frames[-1].tracks)
    np.testing.assert_allclose(found, [50, 110], atol=1)


@pytest.mark.parametrize("command", ["publish", "track"])
def test_an_endpoint_gives_tracks_whether_it_carries_them_or_blocks(command):
    endpoint = free_endpoint()
    with Node(command, "sim:demo", "--duration", 1, "--bind", endpoint):
        assert results(sd.track(endpoint)) == results(sd.track("sim:demo", duration_s=1))


def test_samples_that_are_not_finite_are_reported(recording, caplog):
    audio, array = recording
    audio = audio / 32768
    audio[8000:8003, 2] = np.nan, np.inf, -np.inf
    assert list(sd.track(audio, array, rate_hz=16_000))[-1].tracks
    assert "the first at 0.500 s" in caplog.text
    assert "3 samples in all" in caplog.text


def test_a_dead_channel_is_reported_once(recording, caplog):
    audio, array = recording
    assert list(sd.track(audio * (np.arange(8) != 5), array, rate_hz=16_000))[-1].tracks
    assert caplog.text.count("Channel 5 ") == 1


@pytest.mark.parametrize(
    ("arguments", "settings", "error", "message"),
    [
        (("absent.wav", "ps3-eye"), {}, sd.InputError, "absent.wav"),
        (("sim:demo",), {"los": "mvt"}, sd.SettingsError, "Did you mean 'loss'"),
        ((np.zeros((900, 4)),), {"rate_hz": 8000}, sd.SettingsError, "where its sensors are"),
        ((np.zeros((900, 4)), "ps3-eye"), {}, sd.SettingsError, "Add rate_hz"),
        ((np.zeros((900, 2)), "ps3-eye"), {"rate_hz": 8000}, sd.InputError, "has 2 channels"),
        ((np.zeros(900), "ps3-eye"), {"rate_hz": 8000}, sd.InputError, r"\(frames, channels\)"),
        ((np.zeros((9, 4), complex), "ps3-eye"), {"wavelength": 1}, sd.InputError, "4 sensors"),
        ((42,), {}, sd.InputError, "Give a file's name"),
    ],
)
def test_a_mistake_raises_a_typed_error_at_the_call(arguments, settings, error, message):
    with pytest.raises(error, match=message):
        sd.track(*arguments, **settings)
