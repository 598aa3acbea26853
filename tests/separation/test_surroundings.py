"""Voices in a room, beside a loudspeaker, and through arrays that are not bare points."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import streamdoa as sd
from streamdoa._separation.separator import Separator
from tests import heads
from tests.sounds import CIRCLE, RATE_HZ, hiss, plane_wave
from tests.talkers import laid_out, snr_db

SECONDS = 4
TIME = np.arange(SECONDS * RATE_HZ) / RATE_HZ
BANDS = (1000, "lowpass"), (4000, "highpass")


def syllables(seed, per_s):
    return 0.05 * hiss(SECONDS, seed=seed) * np.sin(np.pi * per_s * TIME) ** 4


def follow(separator, stream, audio, azimuths):
    """Yield the voices of tracks that are given, so that the tracker plays no part."""
    tracks = [
        sd.Track(id=n, azimuth_deg=azimuth, elevation_deg=0.0, active=True)
        for n, azimuth in enumerate(azimuths)
    ]
    for at in range(0, len(audio), 1024):
        block = sd.AudioBlock(stream, at, audio[at : at + 1024].astype(np.float32))
        separator.hear(block)
        yield from separator.voices(block.end_sample, tracks, ())


def separated(audio, array, *azimuths):
    stream = sd.Stream(array, RATE_HZ)
    separator = Separator(stream)
    noisy = audio + 3e-4 * hiss(SECONDS, audio.shape[1], seed=9)
    voices = [*follow(separator, stream, noisy, azimuths), *separator.finish()]
    return list(laid_out(voices, len(audio)).values())


def test_a_lone_talker_who_faces_away_keeps_the_early_reflections():
    sound, rng = syllables(1, 3), np.random.default_rng(0)
    heard = 0.5 * plane_wave(sound, 40)
    for delay in rng.integers(30, 300, 8):
        heard += 0.4 * plane_wave(np.roll(sound, delay), rng.uniform(0, 360), rng.uniform(-40, 40))
    assert snr_db(heard[:, 0], *separated(heard, CIRCLE, 40)) > 15


def test_what_the_device_plays_is_not_in_the_voices():
    talker, played = plane_wave(syllables(1, 3), 40), 4 * syllables(2, 1.7)
    room = 0.02 * hiss(0.1, 6, seed=5) * np.exp(-40 * TIME[:1600, None])
    echo = np.roll(plane_wave(played, 50), 40, axis=0)
    echo += signal.fftconvolve(played[:, None], room)[: len(played)]
    audio = np.column_stack([talker + echo, played])
    (voice,) = separated(audio, replace(CIRCLE, playback_channels=[6]), 40)
    assert snr_db(talker[:, 0], audio[:, 0]) < -12
    assert snr_db(talker[RATE_HZ:, 0], voice[RATE_HZ:]) > 4.5


def test_a_playback_channel_that_the_input_lacks_changes_nothing():
    talker = plane_wave(syllables(1, 3), 40)
    (voice,) = separated(talker, replace(CIRCLE, playback_channels=[6]), 40)
    np.testing.assert_allclose(voice, *separated(talker, CIRCLE, 40), atol=1e-6)


@pytest.mark.parametrize("kind", ["rigid sphere", "ambix", "measured"])
def test_two_talkers_are_told_apart_by_any_response(kind, tmp_path):
    array = sd.Array.load("ambix") if kind == "ambix" else heads.robot()
    hz = np.fft.rfftfreq(len(TIME), 1 / RATE_HZ)
    images = [
        np.fft.irfft(array.steering(hz, azimuth)[:, 0] * np.fft.rfft(sound)[:, None], axis=0)
        for azimuth, sound in [(40, syllables(1, 3)), (-80, syllables(2, 4.3))]
    ]
    if kind == "measured":
        array = sd.Array.load(heads.write_sofa(array, tmp_path / "a.sofa", np.arange(0, 360, 10)))
    for image, voice in zip(images, separated(sum(images), array, 40, -80), strict=True):
        assert snr_db(image[:, 0], voice) > 9.5


def test_there_are_no_clicks_between_blocks():
    """A click has all frequencies, and these sounds have only low ones."""
    low, high = (signal.butter(12, hz, kind, fs=RATE_HZ, output="sos") for hz, kind in BANDS)
    sounds = [signal.sosfilt(low, syllables(n, 2 + n)) for n in (1, 2)]
    for voice in separated(10 * sum(map(plane_wave, sounds, (40, -80))), CIRCLE, 40, -80):
        assert np.abs(signal.sosfilt(high, voice)).max() < 0.01 * voice.std()


def test_memory_does_not_grow_with_time_or_with_ids():
    stream = sd.Stream(sd.Array.circular(3, 0.04), RATE_HZ)
    separator, sound, used = Separator(stream), 0.1 * hiss(0.064, 3).astype(np.float32), []

    def hear(steps):
        for step in steps:
            separator.hear(block := sd.AudioBlock(stream, 1024 * step, sound))
            track = sd.Track(id=step // 4, azimuth_deg=7.0 * step, elevation_deg=0.0, active=True)
            separator.voices(block.end_sample, [track], ())

    hear(range(20))
    tracemalloc.start()
    try:
        for first in 20, 120:
            hear(range(first, first + 100))
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[1] < used[0] + 100_000
