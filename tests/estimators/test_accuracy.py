"""The figures in docs/performance.md, on the seeds of benchmarks/accuracy.py, held closely."""

import pytest

from benchmarks.accuracy import MODELS, SCENARIOS, Cell, following_error_deg
from streamdoa import SettingsError

OUTLIERS = {"model": "contaminated", "outlier_strength": 1000, "asnr_noise": "background"}
# The worst RMSE over the bound, for Gaussian, MVT and contaminated data.
CLAIMED = {1: (1.06, 1.04, 1.05), 2: (1.07, 1.02, 1.08), 3: (1.04, 1.04, 1.10)}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sources", SCENARIOS)
@pytest.mark.parametrize("asnr_db", [12, 30])
def test_the_error_is_near_the_bound_and_the_uncertainty_honest(sources, model, asnr_db):
    cell = Cell.draw(sources, 500, model=model, asnr_db=asnr_db)
    assert cell.over_bound() <= CLAIMED[sources][MODELS.index(model)] + 0.02
    assert 0.93 <= cell.coverage() <= 0.98


@pytest.mark.parametrize("model", MODELS)
def test_sources_are_counted_and_noise_seldom_passes_for_one(model):
    assert Cell.draw(0, 5000, model=model).counted_right() >= 0.998
    for sources in SCENARIOS:
        assert Cell.draw(sources, 500, model=model, asnr_db=20).counted_right() >= 0.996


@pytest.mark.parametrize(
    ("settings", "runs"), [({}, 2000), ({"solver": "paper", "grid_step_deg": 0.5}, 300)]
)
def test_false_alarms_follow_their_setting(settings, runs):
    assert 0.03 < 1 - Cell.draw(0, runs).counted_right(false_alarm_rate=0.1, **settings) < 0.13
    with pytest.raises(SettingsError, match="false_alarm_rate"):
        Cell.draw(0, 1).counted_right(false_alarm_rate=0, **settings)


@pytest.mark.parametrize(
    ("sources", "statistics", "limit"),
    [
        (2, {"model": "gaussian", "correlation": 0.99}, 1.11),
        (2, {"model": "mvt", "correlation": 0.99}, 1.11),
        (3, {"model": "gaussian", "correlation": 0.99}, 1.12),
        (3, {"model": "mvt", "correlation": 0.99}, 1.55),
        (2, OUTLIERS, 1.10),
        (3, OUTLIERS, 1.12),
    ],
)
def test_there_is_no_breakdown(sources, statistics, limit):
    assert Cell.draw(sources, 500, asnr_db=20, **statistics).over_bound() <= limit


@pytest.mark.parametrize(("solver", "windows"), [("fast", 240), ("paper", 80)])
def test_a_warm_start_follows_a_drift_and_jumps(solver, windows):
    assert following_error_deg(windows, num_sources=2, solver=solver) <= 0.11


def test_it_beats_the_paper_solver_on_three_weak_sources():
    fast, paper, _ = Cell.draw(3, 30, model="mvt", asnr_db=9).against_paper()
    assert fast <= 1.1
    assert 2.4 <= paper <= 3
