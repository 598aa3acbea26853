"""What the device plays is no track, and a talker is followed over it."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import streamdoa
from streamdoa import Array, AudioBlock, Stream
from streamdoa._frontend.echo_canceller import EchoCanceller
from tests.sounds import CIRCLE, RATE_HZ, azimuths, frames_of, hiss, paths, plane_wave, scene

MONO = Array(CIRCLE.positions, playback_channels=[6])
STEREO = Array(CIRCLE.positions, playback_channels=[6, 7])
SECONDS = 4
TIME = np.arange(SECONDS * RATE_HZ) / RATE_HZ


@pytest.fixture(scope="module")
def talker():
    audio = scene({"azimuth_deg": 60}, duration_s=SECONDS, snr_db=30) * (TIME > 2)[:, None]
    return 0.01 * audio / audio[TIME > 2].std() + 1e-4 * hiss(SECONDS, 6, seed=9)


def syllables(seed=1):
    return 0.1 * hiss(SECONDS, seed=seed) * np.sin(7 * TIME + seed).clip(min=0) * (TIME > 0.5)


def echo(sound, azimuth_deg=-90, delay_s=0.002):
    """The direct sound, and a room that rings for a tenth of a second."""
    tail = 0.01 * hiss(0.1, 6, seed=5) * np.exp(-40 * TIME[:1600, None])
    heard = plane_wave(sound, azimuth_deg) + signal.fftconvolve(sound[:, None], tail)[: len(sound)]
    return np.pad(heard, [(round(delay_s * RATE_HZ), 0), (0, 0)])[: len(sound)]


def recording(talker, heard, *played):
    return np.column_stack([talker + heard, *played]).astype(np.float32)


ECHOES = {
    "plain": echo,
    "late": lambda sound: echo(sound, delay_s=0.06),
    "clipped": lambda sound: echo(sound.clip(-0.2, 0.2)),
    "turned up": lambda sound: echo(sound * np.where(TIME > 1.5, 2, 1)),
}


@pytest.mark.parametrize("kind", ECHOES)
def test_only_the_talker_is_tracked(talker, kind):
    frames = frames_of(recording(talker, ECHOES[kind](syllables()), syllables()), MONO)
    assert azimuths(frames) == pytest.approx([60], abs=3)
    ((times, _),) = paths(frames).values()
    assert times[0] > 2
    assert len(times) > 15


def test_the_same_echo_is_a_track_if_no_channel_is_named(talker):
    found = azimuths(frames_of(talker + echo(syllables())))
    assert any(abs(azimuth + 90) < 3 for azimuth in found)


def test_stereo_is_cancelled(talker):
    left, right = syllables(1), 0.5 * syllables(1) + syllables(2)
    audio = recording(talker, echo(left) + echo(right, 170), left, right)
    assert azimuths(frames_of(audio, STEREO)) == pytest.approx([60], abs=3)


def test_a_faint_reference_of_a_loud_echo_is_cancelled(talker):
    audio = recording(talker, echo(syllables()), 0.03 * syllables())
    assert azimuths(frames_of(audio, MONO)) == pytest.approx([60], abs=3)


def test_a_muted_loudspeaker_does_not_hide_the_talker(talker):
    frames = frames_of(recording(talker, 0, syllables()), MONO)
    assert azimuths(frames) == pytest.approx([60], abs=3)


@pytest.mark.parametrize("level", [0, 1e-4, 1e-3])
def test_a_channel_of_silence_or_faint_noise_changes_nothing(talker, level):
    audio = recording(talker, 0, level * hiss(SECONDS, seed=3))
    plain = frames_of(audio, replace(MONO, playback_channels=()))
    assert [frame.tracks for frame in frames_of(audio, MONO)] == [frame.tracks for frame in plain]


def test_levels_are_those_of_the_microphones(talker):
    audio = recording(talker, echo(syllables()), syllables())[: 2 * RATE_HZ]
    plain = frames_of(audio, replace(MONO, playback_channels=()))
    assert [f.levels_db for f in frames_of(audio, MONO)] == [f.levels_db for f in plain]


def test_neither_the_size_of_blocks_nor_a_gap_lets_the_echo_through(talker):
    audio, stream = recording(talker, echo(syllables()), syllables()), Stream(MONO, RATE_HZ)

    def in_blocks(size):
        blocks = (
            AudioBlock(stream, first, audio[first : min(first + size, stop)])
            for start, stop in [(0, 15_000), (17_000, len(audio))]
            for first in range(start, stop, size)
        )
        return list(streamdoa.track(blocks))

    small, large = in_blocks(97), in_blocks(50_000)
    assert [frame.tracks for frame in small] == [frame.tracks for frame in large]
    assert azimuths(small) == pytest.approx([60], abs=3)


def test_playback_in_a_background_recording_is_not_learned(talker, tmp_path):
    noise = 1e-4 * hiss(SECONDS, 6, seed=4)
    loud = recording(noise, echo(syllables(), 60), syllables())
    soundfile.write(tmp_path / "background.wav", loud, RATE_HZ, "FLOAT")
    audio = recording(talker, 0, 0 * TIME)
    frames = frames_of(audio, MONO, background=str(tmp_path / "background.wav"))
    assert azimuths(frames) == pytest.approx([60], abs=3)


def test_the_filter_knows_how_much_echo_it_misses():
    rng = np.random.default_rng(0)

    def normal(*shape):
        return rng.normal(size=(*shape, 2)).view(complex)[..., 0]

    canceller, true_paths, missed, stated = EchoCanceller(50, 4, 6), normal(50, 6, 4), [], []
    for _ in range(100):
        taps, noise = normal(50, 6), 0.1 * normal(50, 4)
        residual, uncertainty = canceller.cancel((taps[:, None] @ true_paths)[:, 0] + noise, taps)
        missed.append(np.mean(abs(residual - noise) ** 2))
        stated.append(uncertainty.mean())
    assert np.mean(missed[-20:]) < 1e-3 * missed[0]
    assert 0.5 < np.mean(stated[-20:]) / np.mean(missed[-20:]) < 5
