import json
from dataclasses import replace

import msgpack
import numpy as np
import pytest

import streamdoa as sd
from streamdoa._arrays.array import with_channels
from streamdoa._arrays.saving import save_array
from streamdoa._runtime.transport.wire import Decoder, Encoder
from tests.environment import ROOT

GOLDEN = ROOT / "tests" / "golden"
TRIANGLE = [[0.04, 0], [-0.02, 0.035], [-0.02, -0.035]]


@pytest.mark.parametrize("name", ["a.json", "a.toml"])
def test_playback_channels_are_read_and_saved(tmp_path, name):
    save_array(sd.Array.load(GOLDEN / "array-v1-playback.toml"), tmp_path / name)
    assert sd.Array.load(tmp_path / name).playback_channels == (4, 5)


def test_playback_channels_cross_the_wire():
    (frames,) = msgpack.unpackb((GOLDEN / "wire-v1-playback.msgpack").read_bytes())
    again = Decoder().decode(Encoder().encode(Decoder().decode(frames)))
    assert again.stream.array.playback_channels == (4, 5)


def test_without_a_map_the_sensors_take_the_other_channels():
    assert sd.Array(TRIANGLE, playback_channels=[1]).channels == (0, 2, 3)


@pytest.mark.parametrize(
    ("playback", "cause"),
    [
        (5, "Give a list"),
        ([4, 4], "different whole numbers"),
        ([-1], "from 0"),
        ([True], "true or false"),
        ([2, 4], "Channel 2 is in both 'channels' and 'playback_channels'"),
        ([6], "input_channels is 6"),
    ],
)
def test_bad_playback_channels_are_refused(tmp_path, playback, cause):
    keys = {"channels": [0, 1, 2], "input_channels": 6, "playback_channels": playback}
    (tmp_path / "a.json").write_text(json.dumps({"positions": TRIANGLE} | keys))
    with pytest.raises(sd.GeometryError, match=cause):
        sd.Array.load(tmp_path / "a.json")


@pytest.mark.parametrize(
    ("preset", "channels", "playback"),
    [
        ("respeaker-hat-6", [4, 5, 6, 7, 0, 1], (2, 3)),
        ("respeaker-usb-4", [4, 3, 2, 1], (5,)),
        ("respeaker-usb-4", [2, 3, 4, 5], ()),
    ],
)
def test_a_corrected_map_keeps_the_playback_that_it_can(preset, channels, playback):
    assert with_channels(sd.Array.load(preset), channels).playback_channels == playback


@pytest.mark.parametrize("channels", [6, 7])
def test_an_input_without_its_playback_channels_is_tracked(channels):
    audio = np.random.default_rng(0).normal(0, 0.1, (16_000, 1)).repeat(channels, axis=1)
    audio[:, 6:] = 0
    assert list(sd.track(audio, sd.Array.load("respeaker-hat-6"), rate_hz=16_000))


def test_a_presets_channel_map_can_be_replaced_on_its_own():
    array = replace(sd.Array.load("respeaker-usb-4"), channels=(2, 3, 4, 5))
    assert (array.channels, array.playback_channels) == ((2, 3, 4, 5), ())
