"""Flawed samples give the direction of clean ones."""

import numpy as np
import pytest

import streamdoa
from streamdoa import Array, InputError, simulate
from tests.sounds import RATE_HZ, azimuths, frames_of, hiss, scene

LINE = Array.linear(8, 0.5)


@pytest.fixture(scope="module")
def clean():
    audio = scene({"azimuth_deg": -35, "elevation_deg": 15})
    return audio / abs(audio).max()


def with_values(audio, where, value):
    audio = audio.copy()
    audio[where] = value
    return audio


FLAWS = {
    "very quiet": lambda audio: 1e-5 * audio,
    "very loud": lambda audio: 2**31 * audio,
    "offsets": lambda audio: 0.1 * audio + np.linspace(-0.5, 0.8, 6),
    "clipped": lambda audio: audio.clip(-0.05, 0.05),
    "unequal gains": lambda audio: audio * [1, 2, 0.5, 1.3, 0.7, 1],
    "silence": lambda audio: with_values(audio, np.s_[8_000:24_000], 0),
    "silence with an offset": lambda audio: with_values(audio, np.s_[8_000:24_000], 0) + 0.3,
    "a run of NaN": lambda audio: with_values(audio, np.s_[10_000:14_000], np.nan),
    "scattered infinities": lambda audio: with_values(audio, np.s_[::331, 2], np.inf),
    "huge samples": lambda audio: with_values(audio, np.s_[::5003, 1], 1e30),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flaw_changes_no_direction(clean, flaw):
    frames = frames_of(FLAWS[flaw](clean))
    assert azimuths(frames) == pytest.approx([-35], abs=1)
    assert not any(frame.dead_sensors for frame in frames)
    assert np.isfinite([frame.levels_db for frame in frames]).all()


@pytest.mark.parametrize(
    "value", [0, 0.4, np.nan, 1e-5 * hiss(3)], ids=["0", "stuck", "NaN", "hiss"]
)
def test_a_dead_channel_is_named_and_left_out(clean, value, caplog):
    frames = frames_of(with_values(clean, np.s_[:, 4], value))
    assert azimuths(frames) == pytest.approx([-35], abs=1)
    assert frames[-1].dead_sensors == (4,)
    assert caplog.text.count("Channel 4") == 1


def test_a_channel_that_comes_back_is_used_again_and_the_id_stays(clean):
    frames = frames_of(with_values(clean, np.s_[16_000:32_000, 0], 0))
    assert azimuths(frames) == pytest.approx([-35], abs=1)
    assert [frames[i].dead_sensors for i in (0, 22, -1)] == [(), (0,), ()]


def test_silence_alone_gives_a_line_for_each_window_and_no_track():
    frames = frames_of(np.zeros((RATE_HZ, 6)))
    assert len(frames) == 11
    assert not any(frame.tracks or frame.dead_sensors for frame in frames)


def test_less_than_a_window_gets_a_result_and_less_than_a_frame_a_reason(clean):
    loudest = int(np.convolve(clean[:, 0] ** 2, np.ones(3000), "valid").argmax())
    (frame,) = frames_of(clean[loudest:][:3000])
    assert azimuths([frame]) == pytest.approx([-35], abs=2)
    assert frame.time <= 3000 / RATE_HZ
    with pytest.raises(InputError, match=r"shorter than one frame of 0\.032 s"):
        frames_of(clean[:400])


def test_snapshots_with_nan_or_a_dead_sensor_or_too_few_for_a_window():
    snapshots = simulate(LINE, [70], wavelength=1, snapshots=50, asnr_db=25, seed=0)
    snapshots[3], snapshots[5, [7, 30]] = 0, np.nan
    frames = list(streamdoa.track(snapshots, LINE, wavelength=1))
    assert azimuths(frames) == pytest.approx([70], abs=0.5)
    assert [frame.dead_sensors for frame in frames] == [(3,), (3,)]
    short = streamdoa.track(snapshots[:, :9], LINE, wavelength=1)
    assert azimuths(short) == pytest.approx([70], abs=1)
