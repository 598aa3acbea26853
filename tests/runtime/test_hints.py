"""When nothing is found, the user is told what was heard, and the advice works."""

import re

import numpy as np
import pytest

import streamdoa
from streamdoa import Array, AudioBlock, Stream
from streamdoa._faults import Faults
from streamdoa._runtime.hints import Hints
from streamdoa._settings import Settings
from tests.sounds import CIRCLE, RATE_HZ, azimuths, frames_of, hiss, plane_wave


def over_noise(sound, array=CIRCLE):
    return plane_wave(sound, 40, array=array) + 0.001 * hiss(len(sound) / RATE_HZ, len(array), 1)


def band_of_noise(low_hz, high_hz, seconds=2.0):
    spectrum = np.fft.rfft(hiss(seconds))
    hz = np.arange(len(spectrum)) / seconds
    return 0.1 * np.fft.irfft(spectrum * (low_hz < hz) * (hz < high_hz))


def test_a_short_sound_gets_the_flag_that_gives_it_a_track(caplog):
    audio = over_noise(0.2 * hiss(2) * (np.arange(2 * RATE_HZ) // 80 == 200))
    assert not azimuths(frames_of(audio, confirm_s=0.5))
    assert "a sound of about" in caplog.text and "--confirm-s 0" in caplog.text
    assert azimuths(frames_of(audio, confirm_s=0)) == pytest.approx([40], abs=3)


@pytest.mark.parametrize(("sound_hz", "band_hz"), [((7300, 7800), None), ((500, 900), (3e3, 6e3))])
def test_a_sound_outside_the_band_gets_the_band_that_finds_it(caplog, sound_hz, band_hz):
    audio = over_noise(band_of_noise(*sound_hz))
    assert not azimuths(frames_of(audio, band_hz=band_hz))
    advised = re.search(r"Try --band-hz ([\d.]+:\d+)", caplog.text)[1]
    assert azimuths(frames_of(audio, band_hz=advised)) == pytest.approx([40], abs=3)


def test_noise_alone_gets_its_level_and_no_flag(caplog):
    assert not azimuths(frames_of(0.001 * hiss(2, 6)))
    assert "only steady noise, at -61 dB" in caplog.text and "Try" not in caplog.text


def test_an_input_with_a_track_gets_no_hint(caplog):
    assert azimuths(frames_of(over_noise(0.1 * hiss(1.5))))
    assert not caplog.text


def test_a_short_silent_file_is_called_silent(caplog):
    frames_of(np.zeros((RATE_HZ, 6)))
    assert caplog.text.count("are silent: all zeros") == 1


def test_muted_microphones_are_reported_within_seconds_beside_a_processed_channel(caplog):
    stream = Stream(Array.load("respeaker-xvf3800"), RATE_HZ, live=True)
    samples = np.pad(0.1 * hiss(0.1, 2), ((0, 0), (0, 4))).astype(np.float32)
    for frame in streamdoa.track(AudioBlock(stream, 1600 * n, samples) for n in range(40)):
        assert ("cset numid=8" in caplog.text) or frame.time < 2.2
    assert caplog.text.count("macOS") == 1


def test_zeros_are_a_fault_for_as_long_as_they_last(caplog):
    stream, faults, shown = Stream(CIRCLE, RATE_HZ, live=True), Faults(), []
    hints = Hints(Settings.parse({}), faults, tracking=False)
    for n, level in enumerate([0] * 9 + [1, 0, 0, 1]):
        hints.see_input(AudioBlock(stream, RATE_HZ * n, np.full((RATE_HZ, 6), level, np.float32)))
        shown.append(sum("all zeros" in fault.text for fault in faults.current()))
    assert shown == [0] + [1] * 8 + [0, 0, 1, 0]
    assert caplog.text.count("all zeros") == 1


def test_a_live_stream_gets_its_hint_while_it_runs(caplog):
    stream = Stream(CIRCLE, RATE_HZ, live=True)
    samples = over_noise(band_of_noise(7300, 7800, 1.0)).astype(np.float32)
    frames = streamdoa.track(AudioBlock(stream, RATE_HZ * n, samples) for n in range(20))
    assert next(frame.time for frame in frames if "--band-hz" in caplog.text) < 12


def test_a_spell_of_zeros_is_found_and_timed_within_a_long_block(caplog):
    samples = 0.1 * hiss(5, 6).astype(np.float32)
    samples[RATE_HZ : round(3.5 * RATE_HZ)] = 0
    hints = Hints(Settings.parse({}), Faults(), tracking=False)
    hints.see_input(AudioBlock(Stream(CIRCLE, RATE_HZ), 0, samples))
    assert "all zeros from 1.0 s" in caplog.text
