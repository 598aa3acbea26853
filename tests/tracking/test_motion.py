"""Prediction: the interacting models, and their kernels against the textbook's matrices."""

import math

import numba
import numpy as np
import pytest

from streamdoa._tracking import imm
from streamdoa._tracking.motion import LAYOUT, MotionModel, bank_in
from tests.tracking.made_up import STEP_S, azimuth, followed, seen


def moments(state):
    place, rate, pp, pr, rr = state
    return np.array([place, rate]), np.array([[pp, pr], [pr, rr]])


def bank_of(filters, weights, models):
    """A buffer, and its (models, 2, 5) filters."""
    buffer = MotionModel(np.array(models), np.array(weights), None, 1, (0, 0), 0, 1e9, 1).blank
    LAYOUT.assign(buffer, "filters", np.repeat(filters, 2, axis=0))
    return buffer, LAYOUT.view(buffer, "filters", 2 * len(weights))[:, :5].reshape(-1, 2, 5)


@numba.njit
def predict_and_update(buffer):
    bank = bank_in(buffer)
    imm.predict(bank, 0.2, 0.0, 1.0)
    density = imm.density(bank, 0, 0.4, 0.02, 0.05, 1e9) * imm.density(
        bank, 1, 0.4, 0.02, 0.05, 1e9
    )
    imm.update(bank, 0.4, 0.4, 0.02, 0.02, 0.05)
    return density


@numba.njit
def mix_and_merge(buffer, elapsed_s):
    imm.mix(bank_in(buffer), elapsed_s)
    imm.merge(bank_in(buffer), 0, 0)


def test_one_model_is_a_kalman_filter_of_constant_rate():
    buffer, bank = bank_of([[0.1, 0.5, 0.04, 0.01, 0.09]], [1], [[0, 3, 0, 0]])
    mean, covariance = moments(bank[0, 0])
    step, look = np.array([[1, 0.2], [0, 1]]), np.array([1, -0.05])
    mean, covariance = step @ mean, step @ covariance @ step.T
    covariance += 3 * np.array([[0.2**3 / 3, 0.2**2 / 2], [0.2**2 / 2, 0.2]])
    spread, miss = look @ covariance @ look + 0.02, 0.4 - look @ mean
    gain = covariance @ look / spread

    density = predict_and_update(buffer)
    assert density == pytest.approx(math.exp(-(miss**2) / spread) / (2 * math.pi * spread))
    assert moments(bank[0, 0])[0] == pytest.approx(mean + gain * miss)
    assert moments(bank[0, 1])[1] == pytest.approx(covariance - spread * np.outer(gain, gain))


def test_mixing_follows_the_markov_chain_and_keeps_the_moments_of_the_whole():
    filters = [[0, 0, 0.01, 0, 0], [0.3, 1, 0.05, 0.02, 0.4]]
    buffer, _ = bank_of(filters, [0.7, 0.3], [[0, 0, 0, 0, 2], [0, 0, 0, 1, 0]])
    weights, after = LAYOUT.view(buffer, "weights")[0], LAYOUT.view(buffer, "merged", 2)
    mix_and_merge(buffer, 0.0)
    before = after.copy()
    mix_and_merge(buffer, 0.1)
    assert weights[0] == pytest.approx(0.7 * math.exp(-0.2) + 0.3 * (1 - math.exp(-0.1)))
    assert before[0, :3] == pytest.approx([0.09, 0.3, 0.7 * 0.01 + 0.3 * 0.05 + 0.21 * 0.09])
    assert after == pytest.approx(before)


def errors_deg(path, noise_deg):
    rng, errors = np.random.default_rng(0), []
    motion = followed(lambda _: seen(path(0), std_deg=noise_deg), 0).motion
    for time in np.arange(1, 200) * STEP_S:
        motion.predict(STEP_S)
        motion.update(seen(path(time) + noise_deg * rng.normal(), std_deg=noise_deg))
        errors.append((azimuth(motion) - path(time) + 180) % 360 - 180)
    return np.sqrt(np.mean(np.square(errors[30:])))


@pytest.mark.parametrize(
    ("path", "most_deg"),
    [
        (lambda t: 40, 0.6),
        (lambda t: 12 * t, 1.1),
        (lambda t: 25 * math.sin(2 * math.pi * t / 2.4), 3.2),
        (lambda t: 60 * np.interp(t, [3, 5, 8, 10], [0, 2, 2, 0]), 2.6),
    ],
    ids=["seated", "strolling", "swaying", "stopping and starting"],
)
def test_one_filter_is_steady_for_a_seat_and_quick_for_a_walker(path, most_deg):
    assert errors_deg(path, noise_deg=2) < most_deg


def test_one_wild_detection_hardly_moves_a_seat():
    motion = followed(lambda _: seen(40), 3).motion
    motion.predict(STEP_S)
    motion.update(seen(60))
    assert azimuth(motion) == pytest.approx(40, abs=0.5)


def test_silence_stops_a_walker_and_leaves_a_seat_sharp():
    walker, seat = (followed(lambda t, r=rate: seen(r * t), 3).motion for rate in (30, 0))
    for _ in range(1000):
        walker.predict(STEP_S)
        seat.predict(STEP_S)
    assert 20 < azimuth(walker) < 45
    assert walker.rate == 0
    assert seat.likelihood(seen(0)) > 300 * seat.likelihood(seen(20))
