"""Experiment files, and the cells that they span."""

import pytest

from streamdoa import Array, StreamdoaError
from streamdoa._arrays.loading import shipped
from streamdoa._evaluation.experiment import load_experiment

FIXED = '[fixed]\nscenario = "two-sources"\n'


def load(tmp_path, text):
    (tmp_path / "e.toml").write_text(text)
    return load_experiment(str(tmp_path / "e.toml"))


@pytest.mark.parametrize("name", shipped("experiment"))
def test_each_shipped_experiment_has_the_papers_size(name):
    experiment = load_experiment(name)
    assert experiment.keys.runs == 250
    assert {(len(cell.array), cell.snapshots) for cell in experiment.cells} == {(20, 25)}


def test_each_combination_reaches_the_data_the_estimator_or_the_window(tmp_path):
    vary = "[vary]\nmvt_dof = [3]\nstep_size = [1, 0.5]\nsnapshots = [5, 50]"
    cells = load(tmp_path, f"{FIXED}asnr_db = 7\n{vary}").cells
    sizes = [(cell.settings.step_size, cell.snapshots) for cell in cells]
    assert sizes == [(1, 5), (1, 50), (0.5, 5), (0.5, 50)]
    assert {(c.statistics.asnr_db, c.statistics.mvt_dof, c.settings.mvt_dof) for c in cells} == {
        (7, 3, 3)
    }


def test_a_scenario_alone_is_tried_at_each_asnr_on_any_array():
    cells = load_experiment("three-sources", Array.circular(9, 0.7)).cells
    assert [cell.statistics.asnr_db for cell in cells] == [0, 5, 10, 15, 20, 25, 30]
    assert {(len(cell.array), cell.settings.num_sources) for cell in cells} == {(9, 3)}


def test_a_scenario_file_is_found_beside_its_experiment(tmp_path):
    scenario = "array = { sensors = 5, spacing = 1 }\n[[sources]]\nazimuth_deg = 33"
    (tmp_path / "mine.toml").write_text(scenario)
    assert load(tmp_path, '[fixed]\nscenario = "mine.toml"').cells[0].azimuth_deg.tolist() == [33]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("runs = 5", "'scenario' is missing"),
        ("run = 5\n" + FIXED, "Did you mean 'runs'"),
        ('scenario = "two-sources"\nruns = 5', r"Move scenario into \[fixed\]"),
        (FIXED + "runs = 5", r"Move runs above the first table"),
        ('methods = ["esprit"]\n' + FIXED, "paper-gauss, paper-huber"),
        (FIXED + 'loss = "mvt"', "List them in methods"),
        (FIXED + "[vary]\nasnr = [1]", r"in \[vary\]. Did you mean 'asnr_db'"),
        (FIXED + "[vary]\nasnr_db = [1, 1]", "different numbers"),
        (FIXED + "[vary]\nasnr_db = []", "different numbers"),
        (FIXED + "[vary]\ncorrelation = [0, 2]", "correlation cannot be 2"),
        (FIXED + "asnr_db = 1\n[vary]\nasnr_db = [2]", r"both \[fixed\] and \[vary\]"),
        ('lines = "asnr_db"\n' + FIXED, "other than the last"),
        ('[fixed]\nscenario = "talkers"', "streams audio"),
        ('[fixed]\nscenario = "two"', "no scenario 'two'"),
        ("runs = 1_000_000\n" + FIXED, "Split the experiment"),
    ],
)
def test_a_mistake_is_named_with_the_way_out(tmp_path, text, message):
    with pytest.raises(StreamdoaError, match=message):
        load(tmp_path, text)


def test_a_fixed_asnr_with_nothing_varied_is_one_cell(tmp_path):
    assert [cell.statistics.asnr_db for cell in load(tmp_path, FIXED + "asnr_db = 3").cells] == [3]
