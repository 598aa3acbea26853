"""A loud microphone is left out only if it is unrelated to the others."""

import numpy as np
import pytest

from streamdoa import Array
from tests.sounds import RATE_HZ, azimuths, frames_of, hiss, plane_wave, scene

SECONDS = 4
TIME = np.arange(SECONDS * RATE_HZ) / RATE_HZ
FAULTS = {
    "hiss": hiss(SECONDS),
    "hum": sum(np.sin(2 * np.pi * 50 * k * TIME + k * k) for k in range(1, 30)),
    "crackle": hiss(SECONDS) * (hiss(SECONDS, seed=1) > 2.8),
    "syllables": hiss(SECONDS) * np.sin(12 * TIME) ** 2,
}


def talker(**keys):
    audio = scene({"azimuth_deg": -35}, duration_s=SECONDS, **keys)
    return 0.01 * audio / audio.std()


@pytest.fixture(scope="module")
def clean():
    return talker()


def with_fault(audio, fault, sensor=2):
    audio = audio.copy()
    audio[:, sensor] += 0.1 * fault / fault[fault != 0].std() * (fault != 0).mean() ** -0.5
    return audio


@pytest.mark.parametrize("fault", FAULTS)
def test_it_is_named_once_and_left_out(clean, fault, caplog):
    frames = frames_of(with_fault(clean, FAULTS[fault]))
    assert {frame.dead_sensors for frame in frames if frame.time > 1.5} == {(2,)}
    assert azimuths(frames[20:]) == pytest.approx([-35], abs=2)
    assert caplog.text.count("Channel 2") == 1
    assert "loud, and unrelated" in caplog.text


@pytest.mark.parametrize("count", [3, 16])
def test_it_is_found_among_few_or_many(count):
    array = Array.circular(count, 0.05)
    assert frames_of(with_fault(talker(array=array), FAULTS["hiss"]), array)[-1].dead_sensors == (
        2,
    )


def test_a_dead_one_and_a_loud_one_are_both_left_out(clean):
    audio = with_fault(clean * [0, 1, 1, 1, 1, 1], FAULTS["hiss"])
    assert frames_of(audio)[-1].dead_sensors == (0, 2)


def test_it_is_taken_back_when_it_recovers(clean):
    frames = frames_of(with_fault(clean, FAULTS["hiss"] * (TIME < 2)))
    assert [frames[index].dead_sensors for index in (22, -1)] == [(2,), ()]


LOUDER = np.array([1, 1, 12, 1, 1, 1])
HARMLESS = {
    "more gain": lambda audio: audio * LOUDER,
    "more gain in silence": lambda audio: 1e-3 * hiss(SECONDS, 6) * LOUDER,
    "a talker close to it": lambda audio: (
        audio + plane_wave(FAULTS["syllables"], 120) * LOUDER / 90
    ),
    "thumps": lambda audio: with_fault(audio, hiss(SECONDS) * (TIME % 0.6 < 0.08)),
}


@pytest.mark.parametrize("cause", HARMLESS)
def test_a_microphone_that_is_merely_loud_stays(clean, cause):
    frames = frames_of(HARMLESS[cause](clean))
    assert max(frame.levels_db[2] - frame.levels_db[0] for frame in frames) > 15
    assert not any(frame.dead_sensors for frame in frames)
