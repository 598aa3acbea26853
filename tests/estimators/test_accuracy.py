"""A quick, seeded part of benchmarks/accuracy.py."""

import numpy as np
import pytest

from benchmarks.accuracy import MODELS, SCENARIOS, Cell


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("sources", SCENARIOS)
@pytest.mark.parametrize("asnr_db", [12, 30])
def test_the_error_is_near_the_bound_and_the_uncertainty_honest(sources, model, asnr_db):
    cell = Cell.draw(sources, 500, model=model, asnr_db=asnr_db)
    assert cell.over_bound() <= 1.2
    assert 0.9 <= cell.coverage() <= 0.98


@pytest.mark.parametrize("model", MODELS)
def test_noise_alone_seldom_passes_for_a_source(model):
    assert Cell.draw(0, 1000, model=model).counted_right() >= 0.99


@pytest.mark.parametrize(
    "statistics",
    [
        {"model": "mvt", "correlation": 0.99},
        {"model": "contaminated", "outlier_strength": 1000, "asnr_noise": "background"},
    ],
)
def test_there_is_no_breakdown(statistics):
    assert Cell.draw(2, 200, **statistics).over_bound() <= 1.2


def test_it_is_no_worse_than_the_paper_solver():
    fast, paper, _ = Cell.draw(3, 30, model="mvt", asnr_db=9).against_paper()
    assert np.isfinite(paper)
    assert fast <= paper
