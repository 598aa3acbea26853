import json

import numpy as np
import pytest

from streamdoa import Array, GeometryError, InputError, LimitError
from streamdoa._arrays.array import presets, sensor_channels
from streamdoa._arrays.loading import preset_texts

# The Kinects of the reference table have no sound source for their figures, and so no preset.
REFERENCE_NAMES = {
    "matrix-creator": "matrix_creator",
    "matrix-voice": "matrix_voice",
    "minidsp-uma-16": "minidsp_uma16",
    "minidsp-uma-8": "minidsp_uma8",
    "ps3-eye": "ps3_eye",
    "respeaker-hat-4": "respeaker_4mic_pi_hat",
    "respeaker-hat-6": "respeaker_6mic",
    "respeaker-usb-4": "respeaker_usb_4mic_v2",
    "respeaker-xvf3800": "respeaker_xvf3800",
}


def test_a_line_runs_along_x_and_a_circle_counter_clockwise():
    assert Array.linear(3, spacing=0.5).positions.tolist() == [[0, 0, 0], [0.5, 0, 0], [1, 0, 0]]
    circle = Array.circular(4, radius=2, wave_speed=1500)
    expected = [[2, 0, 0], [0, 2, 0], [-2, 0, 0], [0, -2, 0]]
    np.testing.assert_allclose(circle.positions, expected, atol=1e-12)
    assert circle.wave_speed == 1500


def test_an_array_keeps_its_own_positions():
    given = np.eye(3)
    array = Array(given)
    given[0, 0] = 7
    assert array.positions[0, 0] == 1
    assert not array.positions.flags.writeable


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Array([[0, 0]]), "at least 2 sensors"),
        (lambda: Array(np.ones((3, 8))), r"shape \(3, 8\)"),
        (lambda: Array([[0, 0], [1, 0], [1, 1e-9]]), "Sensors 1 and 2 .* coincide"),
        (lambda: Array(np.eye(3), [0, 1]), "do not fit 3 positions"),
        (lambda: Array(np.eye(3), [0, 1, -1]), "from 0 to 511"),
        (lambda: Array(np.eye(3), [0, 1, 5], input_channels=4), "from 6 to 512"),
        (lambda: Array(np.eye(3), wave_speed=0), "wave_speed is 0"),
        (lambda: Array.linear(4, spacing=-1), "spacing is -1"),
        (lambda: Array.circular(4.5, radius=1), "whole number"),
    ],
)
def test_an_impossible_array_gets_its_cause(make, cause):
    with pytest.raises(GeometryError, match=cause):
        make()


def test_too_many_sensors_are_refused_before_they_are_made():
    with pytest.raises(LimitError, match="limit of 512"):
        Array.linear(10**15, spacing=1)


def test_spare_channels_need_a_channel_map():
    assert sensor_channels(Array(np.eye(3), [3, 0, 1]), 5, "a.wav") == [3, 0, 1]
    with pytest.raises(InputError, match=r"has 5 channels, .* 3 microphones\. Say which"):
        sensor_channels(Array(np.eye(3)), 5, "a.wav")
    with pytest.raises(InputError, match="2 channels, but respeaker-usb-4 needs channels 1, 2, 3"):
        sensor_channels(Array.load("respeaker-usb-4"), 2, "a.wav")


def test_each_preset_has_its_name_and_says_where_its_figures_come_from():
    assert {name: array.name for name, array in presets().items()} == {
        name: name for name in (*REFERENCE_NAMES, "ambix", "fuma")
    }
    assert all(
        "Not checked on hardware" in preset_texts(name)["source"] for name in REFERENCE_NAMES
    )


def test_presets_match_the_reference_table(shared):
    table = json.loads((shared / "data" / "arrays.json").read_text())["arrays"]
    for name, reference in REFERENCE_NAMES.items():
        array, entry = presets()[name], table[reference]
        assert array.positions.tolist() == entry["positions_m"]
        assert list(array.channels) == entry["channel_map"]
        assert array.input_channels == entry["device_channels"]
        assert array.rate_hz == entry["sample_rate"]


def test_a_preset_is_found_in_any_case_and_offered_when_misspelt():
    assert Array.load("ReSpeaker_USB_4").name == "respeaker-usb-4"
    with pytest.raises(GeometryError, match="Did you mean 'matrix-voice'"):
        Array.load("matrixvoice")
