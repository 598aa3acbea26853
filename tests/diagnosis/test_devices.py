"""The array check on any geometry, and on what devices and their drivers get wrong."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.signal import fftconvolve, resample_poly

from streamdoa import Array, InputError
from streamdoa._arrays.angles import unit_vectors
from streamdoa._diagnosis.clip import Clip, Direction
from streamdoa._diagnosis.diagnose import diagnose
from tests.sounds import RATE_HZ, hiss, plane_wave

TRIANGLE = Array.circular(3, 0.15)


def heard(array, azimuth_deg=40.0, seconds=1.0):
    wave = plane_wave(hiss(seconds), azimuth_deg, 10, array)
    return 0.1 * wave + 0.005 * hiss(seconds, len(array), seed=1)


def device(name, azimuth_deg=40.0):
    """A preset, and all of its device's channels. Those with no microphone are empty."""
    array = Array.load(name)
    samples = np.zeros((RATE_HZ, array.input_channels))
    samples[:, array.channels] = heard(array, azimuth_deg)
    return array, samples


def check(samples, array, direction=None):
    return diagnose([Clip("take", samples.astype(np.float32), RATE_HZ, direction)], array)


def said(found):
    return " ".join(finding.text for finding in found.findings)


@settings(max_examples=8)
@given(st.integers(2, 16), st.integers(1, 3), st.integers(0, 999), st.booleans())
@example(2, 1, 0, False)
@example(2, 1, 1, True)
@example(16, 2, 0, False)
def test_a_sound_array_of_any_shape_has_no_fault(count, dimensions, seed, stated):
    rng, dimensions = np.random.default_rng(seed), min(dimensions, count - 1)
    places = np.zeros((count, 3))
    for axis in range(dimensions):
        places[:, axis] = rng.permutation(count) + rng.uniform(-0.3, 0.3, count)
    array = Array(places * rng.uniform(0.06, 0.25) / count)
    azimuth = rng.uniform(30, 150)
    found = check(heard(array, azimuth), array, Direction(azimuth, 10) if stated else None)
    assert not found.faults, said(found)
    assert found.corrected.channels == tuple(range(count))
    np.testing.assert_allclose(found.corrected.positions, array.positions)


def test_two_swapped_microphones_are_found_from_a_direction():
    pair = Array.linear(2, 0.1)
    assert "Sound came from 41°" in said(check(heard(pair), pair))
    found = check(heard(pair)[:, ::-1], pair, Direction(40))
    assert found.faults and '"channels" should be [1, 0]' in said(found)


@pytest.mark.parametrize(
    ("name", "shift"),
    [("respeaker-hat-6", shift) for shift in (1, 2, 4, 7)]
    + [("minidsp-uma-8", 3), ("respeaker-usb-4", 3), ("respeaker-usb-4", 5)],
)
def test_the_empty_channels_show_how_far_a_devices_channels_are_rotated(name, shift):
    array, samples = device(name)
    found, count = check(np.roll(samples, shift, axis=1), array), array.input_channels
    assert found.corrected.channels == tuple((c + shift) % count for c in array.channels)
    playback = {(c + shift) % count for c in array.playback_channels}
    assert set(found.corrected.playback_channels) == playback
    assert "Sound came from 40°" in said(found)


def test_a_rotation_is_found_beside_a_dead_microphone():
    array, samples = device("respeaker-hat-6")
    samples[:, 2] = 0
    found = check(np.roll(samples, 4, axis=1), array)
    assert found.corrected.channels == (4, 5, 6, 7, 0, 1)
    assert "Channel 6 is dead" in said(found)


def test_a_dead_microphone_beside_the_empty_channels_is_no_rotation():
    array, samples = device("respeaker-hat-6")
    samples[:, 0] = 0
    assert [fault.kind for fault in check(samples, array).faults] == ["dead"]


@pytest.mark.parametrize("given", ["respeaker-hat-4", "respeaker-xvf3800"])
def test_the_preset_that_fits_is_suggested(given):
    found = check(device("respeaker-usb-4", 20)[1], Array.load(given))
    assert "give --array respeaker-usb-4" in said(found) and "from 20°" in said(found)
    assert found.corrected.name == "respeaker-usb-4"


def test_a_recording_with_too_few_channels_gets_the_preset_that_fits():
    with pytest.raises(InputError, match=r"has 4 channels.*give --array ps3-eye"):
        check(device("ps3-eye")[1], Array.load("respeaker-usb-4"))


def test_an_array_of_the_users_own_is_not_replaced_by_a_preset():
    mine = replace(Array.load("respeaker-hat-4"), name="mine")
    assert check(device("respeaker-usb-4")[1], mine).corrected.channels == (1, 2, 3, 4)


@pytest.mark.parametrize("processed", [0, 0.1])
def test_muted_microphones_get_the_known_causes(processed):
    samples = np.pad(processed * hiss(1, 2), ((0, 0), (0, 4)))
    (fault,) = check(samples, Array.load("respeaker-xvf3800")).faults
    assert "macOS" in fault.text and "cset numid=8 on,on,on,on,on,on" in fault.text


def delayed(samples, delays_s):
    """Each channel at its own (samples, channels) delays."""
    fine = resample_poly(samples, 16, 1)
    times = np.arange(len(samples))[:, None] - delays_s * RATE_HZ
    channels = zip(times.T, fine.T, strict=True)
    return np.column_stack([np.interp(16 * t, np.arange(len(x)), x) for t, x in channels])


def in_room(array, seconds=6.0):
    tails = hiss(0.2, len(array), seed=2) * np.exp(-np.arange(3200) / 600)[:, None] / 30
    echoes = fftconvolve(hiss(seconds)[:, None], tails, axes=0)[: round(seconds * RATE_HZ)]
    return heard(array, seconds=seconds) + 0.1 * echoes


@pytest.mark.parametrize(
    ("array", "record", "ppm", "late_s"),
    [
        (TRIANGLE, in_room, [0, 30, -25], 0),
        (Array.linear(2, 0.2), in_room, [0, -12], 0),
        (TRIANGLE, in_room, [0, 0, 200], [0, 0, 0.1]),
        (Array.circular(4, 0.05), heard, [0, 0, 40, 0], 0),
    ],
)
def test_clocks_that_drift_are_named_with_their_rates(array, record, ppm, late_s):
    times_s = np.arange(6 * RATE_HZ)[:, None] / RATE_HZ
    samples = delayed(record(array, seconds=6), late_s - times_s * ppm * 1e-6)
    found = check(samples, array)
    (fault,) = found.faults
    assert fault.kind == "clocks" and found.corrected is None
    rates = fault.text.split("off by ")[1].split(" ppm")[0].replace(" and", ",").split(",")
    assert list(map(int, rates)) == pytest.approx(ppm, abs=1)


@pytest.mark.parametrize("turn_deg", [0, 10, 90])
def test_a_source_that_moves_is_not_a_drift(turn_deg):
    toward = unit_vectors(np.linspace(40, 40 + turn_deg, 6 * RATE_HZ))
    samples = delayed(np.tile(hiss(6, 1), 3), -toward @ TRIANGLE.positions.T / 343)
    assert not check(0.1 * samples + 0.01 * hiss(6, 3, seed=1), TRIANGLE).faults


def test_a_drift_that_a_source_could_mimic_is_offered_as_a_cause():
    square, times_s = Array.circular(4, 0.05), np.arange(6 * RATE_HZ)[:, None] / RATE_HZ
    found = check(delayed(heard(square, seconds=6), times_s * [0, 0, -40e-6, -40e-6]), square)
    assert "clocks drift" in said(found) and "0, 0, +40 and +40 ppm" in said(found)


def test_a_drift_is_found_while_talkers_take_turns():
    turns = np.concatenate([np.roll(in_room(TRIANGLE, 3), turn, axis=1) for turn in range(3)])
    times_s = np.arange(len(turns))[:, None] / RATE_HZ
    assert not check(turns, TRIANGLE).faults
    (fault,) = check(delayed(turns, times_s * [0, 0, 60e-6]), TRIANGLE).faults
    assert (fault.kind, fault.channels) == ("clocks", (2,))
