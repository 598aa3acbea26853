"""What rooms and devices add to a talker: reflections, hiss, motors and a curved wavefront."""

import numpy as np
import pytest
import soundfile

from streamdoa import Array, Stream
from streamdoa._runtime.chain import track_blocks
from streamdoa._runtime.nodes.warm_up import _synthetic_blocks
from streamdoa._settings import Settings
from tests.sounds import CIRCLE, RATE_HZ, azimuths, frames_of, hiss, paths, plane_wave, scene

SQUARE, LINE = Array.circular(4, 0.032), Array.linear(4, 0.05)
TIME = np.arange(4 * RATE_HZ) / RATE_HZ


@pytest.fixture(scope="module")
def voices():
    """Two dry talkers of power 1."""
    dry = [scene({"azimuth_deg": 0}, duration_s=4, snr_db=60, seed=n)[:, 0] for n in (1, 2)]
    return [voice / voice.std() for voice in dry]


def tracked(audio, array=CIRCLE, **settings):
    noise = 0.03 * hiss(len(audio) / RATE_HZ, len(array), seed=9)
    return frames_of(0.05 * (audio + noise), array, **settings)


@pytest.mark.parametrize("array", [SQUARE, CIRCLE], ids=["4", "6"])
@pytest.mark.parametrize(("azimuth", "delay_ms"), [(140, 1.2), (-100, 9), (70, 3)])
def test_a_wall_is_no_second_talker(voices, array, azimuth, delay_ms):
    late = np.roll(voices[0], round(delay_ms * RATE_HZ / 1000))
    audio = plane_wave(voices[0], 40, 15, array) + 0.75 * plane_wave(late, azimuth, 15, array)
    assert azimuths(tracked(audio, array)) == pytest.approx([40], abs=10)


@pytest.mark.parametrize("apart", [25, 100])
@pytest.mark.parametrize(
    "spans",
    [(TIME % 2 < 1, TIME % 2 >= 1), (TIME > 0, abs(TIME - 2) < 0.5), (TIME > 1, TIME > 1)],
    ids=["in turn", "interrupting", "together"],
)
def test_two_talkers_stay_two(voices, spans, apart):
    audio = sum(plane_wave(voices[n] * spans[n], 40 + n * apart, 15) for n in (0, 1))
    assert azimuths(tracked(audio)) == pytest.approx([40, 40 + apart], abs=3)


@pytest.mark.parametrize("array", [SQUARE, LINE], ids=["flat", "line"])
def test_hiss_common_to_all_channels_is_no_source(voices, array):
    audio = plane_wave(voices[0] * (TIME > 2), 60, 0, array) + 0.1 * hiss(4, 1, seed=3)
    ((times, found),) = paths(tracked(audio, array)).values()
    assert times[0] > 2
    assert np.median(found) == pytest.approx(60, abs=2)


def test_a_talker_overhead_is_tracked_through_that_hiss(voices):
    frames = tracked(plane_wave(voices[0] * (TIME > 2), 0, 90) + 0.1 * hiss(4, 1, seed=3))
    ((times, _),) = paths(frames).values()
    assert 2 < times[0] < 2.5
    assert frames[-1].tracks[0].elevation_deg > 87


def test_loud_steady_noise_straight_ahead_of_a_line_is_a_source():
    assert azimuths(tracked(plane_wave(hiss(2), 90, 0, LINE), LINE)) == pytest.approx([90], abs=1)


def test_motors_that_change_speed_stay_learned(voices, tmp_path):
    def motors(pitch_hz):
        heard = 0
        for n, azimuth in enumerate((45, 135, -135, -45)):
            phase = 2 * np.pi * np.cumsum(pitch_hz * (1 + 0.03 * n)) / RATE_HZ
            whine = sum(np.sin(k * phase + k * k) / k**0.5 for k in range(1, 35))
            heard = heard + plane_wave(0.2 * whine + 0.2 * hiss(4, seed=n), azimuth, 20)
        return heard

    soundfile.write(tmp_path / "motors.wav", 0.05 * motors(150 + 0 * TIME), RATE_HZ, "FLOAT")
    audio = motors(160 + 25 * np.sin(TIME)) + plane_wave(voices[0], 95, 25)
    assert azimuths(tracked(audio, background=tmp_path / "motors.wav")) == pytest.approx(
        [95], abs=3
    )


def test_short_calls_from_high_above_get_a_track_each():
    places = [(30, 70), (-100, 80), (150, 66)]
    audio = sum(
        plane_wave(hiss(4) * (abs(TIME - 0.7 - n * 1.2) < 0.08), *place)
        for n, place in enumerate(places)
    )
    assert azimuths(tracked(audio)) == pytest.approx([-100, 30, 150], abs=3)


def test_a_beep_keeps_the_direction_of_its_onset_when_the_room_takes_over():
    beep = np.sin(2 * np.pi * 1000 * TIME) * (abs(TIME - 1.3) < 0.3)
    audio = plane_wave(beep, 150, 0, SQUARE) + 1.5 * plane_wave(np.roll(beep, 600), -60, 0, SQUARE)
    assert azimuths(tracked(audio, SQUARE, band_hz="900:1100")) == pytest.approx([150], abs=8)


def test_talkers_near_a_wide_line_are_found(voices):
    line, audio = Array.linear(8, 0.12), 0
    for voice, azimuth in zip(voices, (60, 120), strict=True):
        place = 0.42 + 0.7 * np.exp(1j * np.radians(azimuth))
        metres = abs(place - line.positions[:, 0])
        turns = np.outer(np.fft.rfftfreq(len(voice), 1 / RATE_HZ), metres / 343)
        wave = np.fft.rfft(voice)[:, None] * np.exp(-2j * np.pi * turns) / metres
        audio = audio + np.fft.irfft(wave, axis=0)
    assert azimuths(tracked(audio, line)) == pytest.approx([60, 120], abs=2)


def test_the_warm_up_reaches_the_tracker_so_that_nothing_compiles_in_a_live_stream():
    frames = track_blocks(_synthetic_blocks(Stream(SQUARE, RATE_HZ)), Settings())
    assert all(next(frames).tracks for _ in range(3))
