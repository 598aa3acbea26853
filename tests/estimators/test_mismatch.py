"""Counting and error bars when the sensors' gains and phases are off."""

import numpy as np
import pytest

import streamdoa
from benchmarks.accuracy import LINE
from benchmarks.imperfect import CASES, ONE, THREE, draw, score, strongest_and_count
from streamdoa._estimators.narrowband.solver import NarrowbandSolver
from streamdoa._estimators.narrowband.work import LAYOUT
from streamdoa._estimators.problem import Problem
from streamdoa._estimators.wideband.solver import WidebandSolver
from streamdoa._settings.estimation import EstimatorSettings
from tests.environment import SHARED, require

BANDS = pytest.mark.parametrize(("band", "runs"), [(ONE, 150), (THREE, 20)], ids=["one", "three"])


@BANDS
@pytest.mark.parametrize("case", CASES)
def test_the_count_is_right_and_the_error_bars_hold_the_truth(case, band, runs):
    right, within = score(*CASES[case], runs, 7, band)
    assert right >= 0.9
    assert within >= 0.85
    assert within <= 0.99 or band == THREE  # whose 40 sources may well all lie within


@BANDS
@pytest.mark.parametrize(
    ("asnr_db", "errors"), [((35, 25), (0.5, 5)), ((35, 15), (0, 0)), ((35, 15, 15), (0, 0))]
)
def test_a_real_echo_is_no_phantom(asnr_db, errors, band, runs):
    assert score(asnr_db, 200, runs // 2, 7, band, errors=errors, correlation=1.0)[0] >= 0.9


def test_both_solvers_widen_the_error_bars_by_what_the_phase_errors_do():
    problem = Problem.of(LINE, np.array(ONE), EstimatorSettings())
    narrow, rng, variances = NarrowbandSolver(problem), np.random.default_rng(0), []
    for _ in range(20):
        window = draw(rng, np.array([90.0]), (35,), 400)
        one, other = narrow.solve(window), WidebandSolver(problem).solve(window)
        assert one.azimuth_std_deg[0] == pytest.approx(other.azimuth_std_deg[0], rel=0.03)
        variances.append(
            [one.azimuth_std_deg[0] ** 2, LAYOUT.view(narrow._buffer, "error_variance") + 0]
        )
    angle, gain = np.mean(variances, axis=0)
    assert angle == pytest.approx(5**2 / (np.pi**2 * 20 * np.arange(20).var()), rel=0.2)
    assert gain == pytest.approx(np.radians(5) ** 2 + (0.5 * np.log(10) / 20) ** 2, rel=0.2)


def test_errors_that_differ_between_frequencies_average_out():
    rng, same, different = np.random.default_rng(0), [], []
    estimator, data = (
        streamdoa.Estimator(LINE, frequencies_hz=THREE),
        (np.array([90.0]), (35,), 400),
    )
    for _ in range(10):
        same.append(estimator.estimate(draw(rng, *data, THREE)).azimuth_std_deg[0])
        window = np.concatenate([draw(rng, *data, (hz,)) for hz in THREE])
        different.append(estimator.estimate(window).azimuth_std_deg[0])
    assert np.mean(same) / np.mean(different) == pytest.approx(np.sqrt(3), rel=0.2)


@pytest.mark.parametrize("band", [ONE, THREE])
def test_a_source_that_falls_silent_does_not_live_on_as_a_phantom(band):
    estimator, rng = streamdoa.Estimator(LINE, frequencies_hz=band), np.random.default_rng(0)
    windows = (draw(rng, np.array([60.0, 110.0]), (40, db), 500, band) for db in (25, -99, 25))
    assert [len(estimator.estimate(window).power) for window in windows] == [2, 1, 2]


@pytest.mark.parametrize("band", [ONE, THREE])
def test_a_bent_wavefront_that_wavers_is_one_source(band):
    rng, counts = np.random.default_rng(0), []
    for _ in range(5):
        window = draw(rng, np.array([88.5, 90.0, 91.5]), (25, 40, 25), 100, band, errors=(1, 10))
        counts.append(len(streamdoa.Estimator(LINE, frequencies_hz=band).estimate(window).power))
    assert counts == [1] * 5


def test_the_earthquake_is_one_source():
    require(SHARED.is_dir(), "../shared")
    error, count = strongest_and_count("yellowknife-seismic", "p_wave.npz")[3]
    assert (count, error < 1) == (1, True)
