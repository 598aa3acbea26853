"""`calibrate`, on snapshots and on audio with reflections."""

from dataclasses import replace

import numpy as np
import pytest

import streamdoa as sd
from streamdoa._calibration.learning import learn
from streamdoa._calibration.models import Evidence, fit_gains
from streamdoa._diagnosis.clip import Clip, Direction, SnapshotClip
from streamdoa._diagnosis.diagnose import diagnose
from tests.commands import refusal, streamdoa

LINE, CIRCLE = sd.Array.linear(20, 0.5, wave_speed=1), sd.Array.circular(6, 0.05)
RNG = np.random.default_rng(7)
ERRORS = {"gain_db": RNG.normal(0, 2, 20), "phase_deg": RNG.normal(0, 40, 20)}
REAL_LINE = replace(LINE, calibration=ERRORS)
RATE_HZ = 16000


def snapshots(azimuth, array=REAL_LINE, frequencies=(1.0,), **changes):
    options = {"asnr_db": 30, "snapshots": 100, "seed": 1 + int(np.sum(azimuth))} | changes
    return sd.simulate(array, azimuth, frequencies_hz=frequencies, **options)


def clips(heard=(50, 90, 130), stated=(50, 90, 130), frequencies=(1.0,), **changes):
    return [
        SnapshotClip(
            f"at{said}",
            snapshots(at, frequencies=frequencies, **changes),
            np.array(frequencies),
            Direction(said),
        )
        for at, said in zip(heard, stated, strict=True)
    ]


def phase_error_deg(learned, real, frequencies, sensors=slice(None)):
    ratio = (learned.steering(frequencies, 0) / real.steering(frequencies, 0))[..., sensors]
    return np.abs(np.angle(ratio / ratio.mean(axis=2, keepdims=True), deg=True))


def talk(azimuth, real):
    """Bursts of noise from 25° above the array, and 80 reflections that hold as much power."""
    rng, count = np.random.default_rng(azimuth), 2 * RATE_HZ
    dry = rng.normal(size=count) * (np.arange(count) % 4000 < 1500)
    frequencies = np.fft.rfftfreq(8192, 1 / RATE_HZ)
    delays = np.append(0, rng.uniform(0.004, 0.25, 80)) + 0.005
    sizes = np.append(1, 0.25 * np.exp(-10 * delays[1:]))
    up = np.append(25, np.degrees(np.arcsin(rng.uniform(-1, 1, 80))))
    steering = real.steering(frequencies, np.append(azimuth, rng.uniform(0, 360, 80)), up)
    paths = sizes * np.exp(-2j * np.pi * np.outer(frequencies, delays))
    room = np.fft.irfft(np.einsum("fd,fdn->fn", paths, steering), axis=0)
    wet = np.fft.irfft(np.fft.rfft(room, count, axis=0) * np.fft.rfft(dry)[:, None], axis=0)
    samples = 0.03 * (wet + 0.03 * rng.normal(size=wet.shape))
    return Clip(f"at{azimuth}", samples.astype(np.float32), RATE_HZ, Direction(azimuth))


@pytest.fixture(scope="module")
def room():
    """Microphones with unequal gains and delays, one of them a sample late and one reversed."""
    turned = np.array([0, 0, 180, 0, 0, 0])
    table = {
        "frequencies_hz": [0, 8000],
        "gain_db": [[0, 4, -1, 0, -5, 1]] * 2,
        "phase_deg": [turned, turned + np.array([0, -180, 40, 90, -30, 20])],
    }
    real = replace(CIRCLE, calibration=table)
    return real, [talk(azimuth, real) for azimuth in (0, 90, 200)]


def test_the_command_writes_an_array_that_finds_other_sources(tmp_path):
    (tmp_path / "a.json").write_text(f'{{"positions": {LINE.positions.tolist()}}}')
    words = ["--array", "a.json", "--wavelength", 1, "--out", "learned.json"]
    for azimuth in 50, 90, 130:
        np.save(tmp_path / f"{azimuth}.npy", snapshots(azimuth)[0])
        words += [f"{azimuth}.npy", "--direction", azimuth]
    assert "at least two directions" in refusal("calibrate", *words[:9], cwd=tmp_path)
    said = streamdoa("calibrate", *words, cwd=tmp_path).stdout
    assert "standard error" in said and "90.npy at 90°" in said
    estimator = sd.Estimator(sd.Array.load(tmp_path / "learned.json"), wavelength=1)
    found = estimator.estimate(snapshots([70, 112])[0])
    assert np.sort(found.azimuth_deg) == pytest.approx([70, 112], abs=0.1)


def test_the_standard_error_is_that_of_the_phases_despite_outliers():
    rng = np.random.default_rng(0)
    draws = [learn(clips(model="contaminated", seed=rng), LINE) for _ in range(10)]
    error = np.sqrt(np.mean([phase_error_deg(one.array, REAL_LINE, 1) ** 2 for one in draws]))
    assert error < 0.5
    assert np.mean([one.phase_std_deg for one in draws]) == pytest.approx(error, rel=0.25)


def test_each_frequency_can_have_gains_of_its_own():
    frequencies = [0.5, 0.7, 0.8, 1.0]
    table = {
        "frequencies_hz": frequencies,
        "phase_deg": np.random.default_rng(1).normal(0, 60, (4, 20)),
    }
    real = replace(LINE, calibration=table)
    learned = learn(clips(array=real, frequencies=frequencies[::-1]), LINE)
    assert phase_error_deg(learned.array, real, frequencies).max() < 2


def test_a_directional_sensor_learns_nothing_from_a_source_in_its_null():
    angles, gains = np.radians([0, 90, 200, 310]), np.array([1, 1.3j, 0.8 - 0.3j])
    steering = np.column_stack([angles**0, np.cos(angles), np.sin(angles)])[:, None] + 0j
    vectors = steering * gains + np.random.default_rng(0).normal(0, 0.003, (4, 1, 6)).view(complex)
    evidence = Evidence(vectors, steering, np.ones((4, 1)), np.ones(1), 1)
    learned = fit_gains(evidence, "a gain and a phase").gains(np.ones(1)).ravel()
    assert learned / learned[0] == pytest.approx(gains, abs=0.03)


def test_dead_and_deaf_sensors_are_left_out():
    given, rng = clips(), np.random.default_rng(0)
    for clip in given:
        clip.snapshots[:, 3], clip.snapshots[:, 10] = 0, rng.normal(size=200).view(complex)
    learned = learn(given, LINE)
    assert learned.left_out == [3, 10]
    assert phase_error_deg(learned.array, REAL_LINE, 1, np.r_[:3, 4:10, 11:20]).max() < 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"heard": [60, 60], "stated": [60, -60]}, "at least two directions"),
        ({"snapshots": 3}, "too few"),
        ({"asnr_db": -30}, "No single source"),
        ({"heard": [50, (90, 30), 130]}, "No single source stands out in at90"),
        ({"heard": [50, 90, 140]}, "do not agree.*at130"),
        ({"heard": [130, 90, 50]}, "do not agree"),
    ],
)
def test_too_little_or_contrary_evidence_is_refused(changes, cause):
    with pytest.raises(sd.StreamdoaError, match=cause):
        learn(clips(**changes), LINE)


def test_gains_delays_and_polarity_are_learned_in_a_room_and_then_pass_the_check(room):
    real, talks = room
    learned = learn(talks, CIRCLE)
    assert phase_error_deg(learned.array, real, [500, 2000, 4000]).max() < 8
    assert learned.array.calibration.gain_db[0] == pytest.approx([0, 4, -1, 0, -5, 1], abs=0.7)
    assert max(trial.error_deg for trial in learned.trials) < 2.5
    assert {"gain", "inverted"} <= {found.kind for found in diagnose(talks[:1], CIRCLE).findings}
    assert {found.level for found in diagnose(talks[:1], learned.array).findings} <= {"ok", "note"}


def test_audio_that_is_short_misstated_or_only_noise_is_refused(room):
    *good, last = room[1]
    noise = np.random.default_rng(0).normal(0, 0.02, last.samples.shape).astype(np.float32)
    for bad, cause in [
        (replace(last, samples=last.samples[:9000]), "too short"),
        (replace(last, direction=Direction(240)), "do not agree"),
        (replace(last, samples=noise), "No single source stands out in at200"),
    ]:
        with pytest.raises(sd.InputError, match=cause):
            learn([*good, bad], CIRCLE)


def test_a_source_that_never_moved_is_not_taken_to_be_overhead(room):
    still = [replace(room[1][0], direction=Direction(azimuth)) for azimuth in (0, 90)]
    with pytest.raises(sd.InputError, match="do not agree"):
        learn(still, CIRCLE)
