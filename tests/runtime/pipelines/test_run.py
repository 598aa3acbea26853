import os
import signal

import psutil
import pytest

from streamdoa._runtime.pipelines.lifeline import Lifeline
from streamdoa._runtime.pipelines.variables import LIFELINE_VARIABLE
from tests.commands import Node, read_records, refusal, streamdoa, wait_until

FAN_OUT = """
[nodes.producer]
command = "publish"
input = "sim:demo"
duration_s = 2

[nodes.robust]
command = "track"
from = "producer"

[nodes.gauss]
command = "track"
from = "producer"
loss = "gauss"
out = "gauss.jsonl"

[nodes.first]
command = "log"
from = "robust"
out = "first.jsonl"

[nodes.second]
command = "log"
from = "robust"
out = "second log.jsonl"
"""

LIVE = """
[nodes.producer]
command = "publish"
input = "sim:two-sources"
rate_hz = 500
duration_s = 3600
realtime = true

[nodes.estimator]
command = "track"
from = "producer"
out = "tracks.jsonl"
"""


def test_a_producer_feeds_two_estimators_and_an_estimator_two_logs(tmp_path):
    folder = tmp_path / "my pipeline"
    folder.mkdir()
    (folder / "p.toml").write_text(FAN_OUT)
    streamdoa("run", "my pipeline/p.toml", cwd=tmp_path)
    first, gauss = read_records(folder / "first.jsonl"), read_records(folder / "gauss.jsonl")
    assert first == read_records(folder / "second log.jsonl")
    assert len(first) == len(gauss) == 40
    assert [record["tracks"] for record in first] != [record["tracks"] for record in gauss]


def test_a_node_that_fails_is_named_and_stops_the_rest(tmp_path):
    (tmp_path / "p.toml").write_text(LIVE.replace("sim:two-sources", "sim:nowhere"))
    said = refusal("run", tmp_path / "p.toml")
    assert "[producer] Error:" in said
    assert "The node 'producer' failed" in said


@pytest.mark.parametrize("how", ["ctrl-c", "sigterm", "sigkill"])
def test_no_node_outlives_the_pipeline(tmp_path, how):
    (tmp_path / "p.toml").write_text(LIVE)
    with Node("run", tmp_path / "p.toml", start_new_session=True) as run:
        wait_until(lambda: read_records(tmp_path / "tracks.jsonl"), 180, lambda: run.said)
        children = psutil.Process(run.pid).children(recursive=True)
        assert len(children) == 2
        if how == "ctrl-c":
            os.killpg(run.pid, signal.SIGINT)
        else:
            run.send_signal(getattr(signal, how.upper()))
        run.wait(30)
        wait_until(lambda: not any(map(alive, children)), 30 if how == "sigkill" else 0)
        assert "Traceback" not in run.said
        assert "failed" not in run.said
    assert (tmp_path / "tracks.jsonl").read_text().endswith("}\n")


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_accented_names_work_under_the_c_locale(tmp_path):
    (tmp_path / "scène.toml").write_text(
        'array = "carré.json"\nwavelength = 1\nduration_s = 1', "utf-8"
    )
    (tmp_path / "carré.json").write_text("[[0, 0], [0.5, 0], [1, 0]]")
    node = '[nodes."café"]\ncommand = "track"\ninput = "sim:scène.toml"\nout = "été.jsonl"'
    (tmp_path / "p.toml").write_text(node, "utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    streamdoa("run", tmp_path / "p.toml", env=os.environ | locale)
    assert read_records(tmp_path / "été.jsonl")


def test_a_node_whose_supervisor_has_gone_stops_and_flushes_its_log(tmp_path):
    lifeline, out = Lifeline(1), tmp_path / "tracks.csv"
    environment = os.environ | {LIFELINE_VARIABLE: str(lifeline.port)}
    live = "sim:two-sources", "--realtime", "--duration", 3600
    with Node("track", *live, "--out", out, env=environment) as node:
        wait_until(lambda: out.exists() and out.stat().st_size, 180, lambda: node.said)
        lifeline.close()
        assert node.wait(30) == 0
    assert out.read_bytes().endswith(b"\n")
