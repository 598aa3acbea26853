"""A quick, seeded part of the paper's experiments, and the sums that report them."""

from itertools import islice

import numpy as np
import pytest

from streamdoa import Array, Estimator, capped_rmse_deg, simulate
from streamdoa._evaluation.experiment import load_experiment
from streamdoa._evaluation.monte_carlo import MonteCarlo


@pytest.fixture
def measure(tmp_path):
    def rows(methods, runs, fixed, array=None, jobs=None, vary=""):
        text = f"methods = {methods}\nruns = {runs}\nfixed = {{ {fixed} }}\nvary = {{ {vary} }}"
        (tmp_path / "e.toml").write_text(text)
        monte_carlo = MonteCarlo(load_experiment(str(tmp_path / "e.toml"), array))
        list(islice(monte_carlo.run(1, None), jobs))
        return monte_carlo.rows()

    return rows


def test_a_row_is_what_the_public_functions_give(measure):
    (row,) = measure(["paper-huber"], 12, "scenario = 'two-sources', grid_step_deg = 0.1")
    line, estimates = Array.linear(20, 0.5), []
    for run in range(12):
        rng = np.random.default_rng([0, run])
        rng.uniform(size=2)  # the jitter
        settings = {"num_sources": 2, "loss": "huber", "solver": "paper", "grid_step_deg": 0.1}
        window = simulate(line, [80, 100], wavelength=1, seed=rng)
        estimates.append(Estimator(line, wavelength=1, **settings).estimate(window))
    iterations = [estimate.iterations for estimate in estimates]
    rmse = capped_rmse_deg([estimate.azimuth_deg for estimate in estimates], [80, 100])
    assert (row.runs, row.rmse_deg, row.missed_share) == (12, pytest.approx(rmse), 0)
    assert (row.mean_iterations, row.most_iterations) == (np.mean(iterations), max(iterations))


def test_with_one_gaussian_source_the_classical_methods_reach_the_bound(measure):
    for row in measure(["beamformer", "music"], 300, "scenario = 'one-source'"):
        assert row.rmse_deg == pytest.approx(row.bound_deg, rel=0.12)
        assert row.rmse_std_deg == pytest.approx(row.rmse_deg / np.sqrt(2 * 300), rel=0.25)


def test_outliers_cost_the_gauss_loss_but_not_the_robust_ones(measure):
    fixed = "scenario = 'two-sources', model = 'contaminated', asnr_db = 24"
    gauss, *robust = measure(["paper-gauss", "paper-mvt", "paper-tyler"], 30, fixed)
    assert gauss.gaussian_bound_deg == pytest.approx(gauss.bound_deg * np.sqrt(5.95), rel=0.01)
    for row in robust:
        assert row.rmse_deg < min(0.6 * gauss.rmse_deg, 1.4 * row.bound_deg)


def test_on_heavy_tails_the_gauss_loss_is_twice_as_bad(measure):
    fixed = "scenario = 'one-source', model = 'mvt', asnr_db = 30"
    gauss, mvt = measure(["paper-gauss", "paper-mvt"], 250, fixed)
    assert mvt.rmse_deg < 1.09 * mvt.bound_deg
    assert gauss.rmse_deg / mvt.rmse_deg == pytest.approx(2.2, abs=0.15)


def test_three_strong_sources_take_few_iterations(measure):
    (row,) = measure(["paper-mvt"], 60, "scenario = 'three-sources', model = 'mvt', asnr_db = 30")
    assert 29 < row.mean_iterations < 44


def test_the_robust_losses_stand_outliers_of_any_strength(measure):
    fixed = (
        "scenario = 'one-source', model = 'contaminated', asnr_db = 25, jitter_deg = 0.5, "
        "asnr_noise = 'background', outlier_strength = 1000"
    )
    for row in measure(["paper-huber", "paper-mvt", "paper-tyler"], 60, fixed):
        assert row.rmse_deg == pytest.approx(0.028, rel=0.15)


def test_coherent_sources_break_music_but_not_the_paper_solver(measure):
    fixed, vary = "scenario = 'two-sources', asnr_db = 30", "correlation = [0, 1]"
    rows = measure(["music", "paper-mvt"], 100, fixed, vary=vary)
    music, paper = (
        after.rmse_deg / before.rmse_deg for before, after in zip(rows[:2], rows[2:], strict=True)
    )
    assert music > 7
    assert paper == pytest.approx(1, abs=0.1)


def test_off_a_coarse_grid_the_error_is_that_of_rounding(measure):
    fixed = "scenario = 'one-source', asnr_db = 50, grid_step_deg = 1"
    on, off = measure(["paper-gauss"], 100, fixed, vary="jitter_deg = [0, 0.5]")
    assert on.rmse_deg < 1e-9
    assert off.rmse_deg == pytest.approx(1 / np.sqrt(12), rel=0.12)


def test_a_line_in_any_direction_is_scored_on_what_it_can_see(measure):
    along_y = Array([(0, 0.5 * place) for place in range(12)])
    for row in measure(["beamformer", "paper-mvt"], 30, "scenario = 'one-source'", along_y):
        assert row.rmse_deg < 1.5 * row.bound_deg


def test_a_level_source_on_a_flat_array_has_a_bound_once_it_is_known_to_be_level(measure):
    fixed = "scenario = 'two-sources', elevation_range_deg = [0, 0], grid_step_deg = 0.2"
    (row,) = measure(["paper-mvt"], 30, fixed, Array.circular(16, 1.3))
    assert row.rmse_deg == pytest.approx(row.bound_deg, rel=0.35)


def test_stopping_early_gives_the_results_of_fewer_runs(measure):
    arguments = {"fixed": "scenario = 'one-source'", "vary": "asnr_db = [0, 9]"}
    assert measure(["music"], 50, jobs=1, **arguments) == []
    assert measure(["music"], 50, jobs=5, **arguments) == measure(["music"], 20, **arguments)
