from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import streamdoa as sd
from streamdoa._separation.separator import Separator
from tests.sounds import CIRCLE, RATE_HZ, frames_of, hiss, plane_wave
from tests.talkers import duet, laid_out, snr_db

MIXTURE, TRUTHS = duet()


def separated(audio=MIXTURE, array=CIRCLE, **settings):
    return laid_out(sd.voices(audio, array, rate_hz=RATE_HZ, **settings), len(audio))


def blocks(size, lost=range(0)):
    stream = sd.Stream(CIRCLE, RATE_HZ, length=len(MIXTURE))
    for first in range(0, len(MIXTURE), size):
        if first not in lost:
            yield sd.AudioBlock(stream, first, MIXTURE[first : first + size])


def test_each_source_comes_out_alone_from_its_first_sound_to_its_last():
    voices = separated()
    assert list(voices) == [1, 2]
    for truth, voice in zip(TRUTHS, voices.values(), strict=True):
        assert snr_db(truth, voice) > 12
    assert snr_db(TRUTHS[1][-800:], voices[2][-800:]) > 12  # who is the one that sounds at the end
    onset = slice(RATE_HZ, RATE_HZ + 2400)
    assert snr_db(TRUTHS[1][onset], voices[2][onset]) > 8


def test_the_block_size_changes_nothing():
    small, large = (laid_out(sd.voices(blocks(size)), len(MIXTURE)) for size in (157, 20_000))
    np.testing.assert_equal(small, large)


def test_a_stream_of_unknown_length_is_separated_to_its_end():
    whole = sd.AudioBlock(sd.Stream(CIRCLE, RATE_HZ), 0, MIXTURE)
    np.testing.assert_equal(laid_out(sd.voices([whole]), len(MIXTURE)), separated())


def test_voices_lag_little_and_leave_the_tracks_as_they_are():
    frames = frames_of(MIXTURE, voices=True)
    assert [f.tracks for f in frames] == [f.tracks for f in frames_of(MIXTURE)]
    for frame in frames:
        assert {voice.id for voice in frame.voices} == {track.id for track in frame.tracks}
        assert all(frame.end_sample - voice.end_sample <= 0.176 * RATE_HZ for voice in frame.voices)
    assert frames_of(MIXTURE)[-1].voices is None


def test_a_beam_hears_its_direction_with_or_without_a_track():
    voices = separated(beam_deg=[-80, "160:10"])
    assert snr_db(TRUTHS[1], voices[-1]) > 12
    assert np.mean(voices[-2] ** 2) < 0.03 * np.mean(MIXTURE[:, 0] ** 2)
    untracked = separated(beam_deg=40, exclude_deg=(0, 90))
    assert snr_db(TRUTHS[0], untracked[-1]) > 8


def test_no_voice_spans_a_gap():
    voices = list(sd.voices(blocks(1000, lost=range(24_000, 28_000))))
    assert all(voice.end_sample <= 24_000 or voice.first_sample >= 28_000 for voice in voices)
    assert snr_db(TRUTHS[0][28_000:], laid_out(voices, len(MIXTURE))[1][28_000:]) > 12


def test_a_dead_first_microphone_and_samples_that_are_no_numbers_are_passed_over():
    audio = MIXTURE.copy()
    audio[:, 0], audio[20_000, 2] = 0, np.nan
    voices = separated(audio)
    assert np.isfinite(list(voices.values())).all()
    for truth, voice in zip(TRUTHS, voices.values(), strict=True):
        assert np.std(voice) == pytest.approx(np.std(truth), rel=0.2)


def test_a_calibration_is_divided_out_and_the_first_microphone_keeps_its_level():
    gains = np.resize([2, -1, 0.5, -1.5], len(CIRCLE))
    table = {"gain_db": 20 * np.log10(abs(gains)), "phase_deg": 180 * (gains < 0)}
    voices = separated(MIXTURE * gains, replace(CIRCLE, calibration=table))
    for truth, voice in zip(TRUTHS, voices.values(), strict=True):
        assert snr_db(2 * truth, voice) > 12


def test_a_large_array_is_thinned():
    array = sd.Array.circular(24, 0.08)
    sound = 0.1 * hiss(1) * np.sin(np.arange(RATE_HZ) / 1000) ** 4
    image = plane_wave(sound, 40, array=array)
    assert snr_db(image[:, 0], separated(image + 0.001 * hiss(1, 24), array)[1]) > 15


def test_a_track_that_comes_and_goes_gives_no_sample_twice():
    separator, spans = Separator(sd.Stream(CIRCLE, RATE_HZ)), defaultdict(list)
    listed = np.random.default_rng(0).random((len(MIXTURE) // 500, 3)) < [0.1, 0.5, 0.9]
    for block, row in zip(blocks(500), listed, strict=True):
        separator.hear(block)
        tracks = [
            sd.Track(id=n, azimuth_deg=40.0 * n, elevation_deg=0.0, active=True)
            for n in np.flatnonzero(row) + 1
        ]
        for voice in separator.voices(block.end_sample, tracks, ()):
            spans[voice.id].append(voice)
    assert len(spans) == 3
    for voices in spans.values():
        assert all(a.end_sample <= b.first_sample for a, b in pairwise(voices))


def test_what_has_no_voices_is_refused():
    with pytest.raises(sd.SettingsError, match="has snapshots"):
        next(sd.voices("sim:two-sources"))
    with pytest.raises(sd.InputError, match="--voices"):
        next(sd.voices(frames_of(MIXTURE)))
    with pytest.raises(sd.SettingsError, match="Nothing takes the beams"):
        frames_of(MIXTURE, beam_deg=30)
    with pytest.raises(sd.SettingsError, match="beam_deg"):
        separated(beam_deg="30:100")
