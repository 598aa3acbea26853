import csv
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.commands import refusal, streamdoa

QUICK = "--method", "music", "--runs", 10, "--workers", 1


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_any_number_of_workers_gives_the_same_table_and_another_seed_does_not(tmp_path):
    (tmp_path / "e.toml").write_text(
        'runs = 25\nmethods = ["paper-mvt", "music"]\n'
        '[fixed]\nscenario = "two-sources"\ngrid_step_deg = 0.1\n[vary]\nasnr_db = [10, 20]'
    )
    for name, flags in {"a": [1], "b": [2], "c": [1, "--seed", 1]}.items():
        streamdoa("evaluate", "e.toml", "-o", f"{name}.csv", "--workers", *flags, cwd=tmp_path)
    serial, parallel, other = (table(tmp_path / f"{name}.csv") for name in "abc")
    assert serial == parallel != other
    assert [(row["asnr_db"], row["method"], row["runs"]) for row in serial] == [
        (asnr, method, "25") for asnr in ("10", "20") for method in ("paper-mvt", "music")
    ]


def test_it_writes_a_table_and_a_plot_and_never_over_them_unasked(tmp_path):
    streamdoa("evaluate", "one-source", *QUICK, cwd=tmp_path)
    assert len(table(tmp_path / "one-source.csv")) == 7
    assert (tmp_path / "one-source.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "one-source.csv").write_text("mine")
    assert "--overwrite" in refusal("evaluate", "one-source", *QUICK, cwd=tmp_path)
    assert (tmp_path / "one-source.csv").read_text() == "mine"
    streamdoa("evaluate", "one-source", *QUICK, "-o", "one-source.csv", "--overwrite", cwd=tmp_path)
    assert len(table(tmp_path / "one-source.csv")) == 7


def test_names_and_titles_stay_text(tmp_path):
    scenario = "array = { sensors = 6, spacing = 1 }\n[[sources]]\nazimuth_deg = 70"
    (tmp_path / "=$x^$.toml").write_text(scenario)
    (tmp_path / "e.toml").write_text(
        'description = "From $1_ to $2 <b>"\n[vary]\nscenario = ["=$x^$.toml", "one-source"]'
    )
    streamdoa("evaluate", "e.toml", *QUICK, "-o", "r.csv", "-o", "r.svg", cwd=tmp_path)
    assert [row["scenario"] for row in table(tmp_path / "r.csv")] == ["'=$x^$.toml", "one-source"]
    assert ElementTree.parse(tmp_path / "r.svg").getroot().tag.endswith("svg")


def test_a_link_to_nowhere_is_refused_before_the_work(tmp_path):
    (tmp_path / "r.csv").symlink_to("absent.csv")
    said = refusal("evaluate", "one-source", *QUICK, "--out", "r.csv", cwd=tmp_path)
    assert "--overwrite" in said
    assert "cells" not in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["asrn"], "Did you mean 'asnr'"),
        (["asnr", "--method", "mvt"], "paper-mvt"),
        (["asnr", "--out", "r.xlsx"], "End the name with .csv"),
        (["asnr", "--out", "absent/r.csv"], "there is no folder absent"),
    ],
)
def test_a_mistake_is_refused_before_the_runs(tmp_path, arguments, message):
    assert message in refusal("evaluate", *arguments, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_keeps_the_finished_runs(tmp_path):
    text = 'runs = 500\nmethods = ["paper-mvt"]\n[fixed]\nscenario = "two-sources"\nasnr_db = 0'
    (tmp_path / "e.toml").write_text(text)
    eager = "from streamdoa._cli import evaluate, main; evaluate._LINE_EVERY_S = 0; main.main()"
    command = [sys.executable, "-c", eager, "evaluate", "e.toml", "-o", "r.csv", "--workers", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert any("% done" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    (row,) = table(tmp_path / "r.csv")
    assert process.returncode != 0
    assert f"those of --runs {row['runs']}." in said
    assert 10 <= int(row["runs"]) < 500
