"""Replays through real processes and sockets."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest

from tests.commands import Node, free_endpoint, read_lines, read_records, refusal, streamdoa
from tests.environment import ROOT

INPUT = "sim:talkers", "--duration", 5


def results(path):
    return [(record["time"], record["tracks"]) for record in read_records(path)]


@pytest.fixture(scope="module")
def one_process(tmp_path_factory):
    log = tmp_path_factory.mktemp("one") / "tracks.jsonl"
    streamdoa("track", *INPUT, "--out", log)
    assert sum(bool(tracks) for _, tracks in results(log)) > 30
    return results(log)


@pytest.mark.parametrize("step", [1, -1], ids=["producer first", "log first"])
def test_three_processes_write_the_tracks_of_one(one_process, tmp_path, step):
    audio, tracks, log = free_endpoint(), free_endpoint(), tmp_path / "tracks.jsonl"
    first, second, third = [
        ("publish", *INPUT, "--bind", audio),
        ("track", audio, "--bind", tracks),
        ("log", tracks, "--out", log),
    ][::step]
    with Node(*first) as one:
        one.wait_to_say("Waiting for")
        with Node(*second) as two:
            two.wait_to_say("Waiting for")
            with Node(*third) as three:
                assert [node.wait(180) for node in (one, two, three)] == [0, 0, 0]
    assert results(log) == one_process
    assert read_lines(log)[-1]["end"] is True


def test_a_replay_waits_for_a_reader_that_stalls(tmp_path):
    endpoint, capture = free_endpoint(), tmp_path / "all.sdoa"
    with (
        Node("publish", "sim:talkers", "--duration", 200, "--bind", endpoint) as producer,
        Node("log", endpoint, "--out", capture) as recorder,
    ):
        while not capture.exists():
            assert recorder.poll() is None, recorder.said
            time.sleep(0.005)
        recorder.send_signal(signal.SIGSTOP)
        producer.wait_to_say("to catch up")
        recorder.send_signal(signal.SIGCONT)
        assert (producer.wait(180), recorder.wait(180)) == (0, 0)
        assert "Gap" not in recorder.said
    assert capture.stat().st_size > 200 * 16_000 * 8 * 2


def test_the_subscriber_in_the_manual_reads_every_window(one_process):
    endpoint = free_endpoint()
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/wire-format.md").read_text(), re.S)[1]
    assert "streamdoa" not in code
    with Node("track", *INPUT, "--bind", endpoint) as estimator:
        script = code.replace("tcp://127.0.0.1:5556", endpoint)
        lines = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=180)
        assert estimator.wait(60) == 0
    assert [float(line.split()[0]) for line in lines.splitlines()] == [t for t, _ in one_process]


def test_logging_audio_as_tracks_is_explained(tmp_path):
    endpoint = free_endpoint()
    with Node("publish", "sim:talkers", "--duration", 1, "--bind", endpoint):
        assert "carries audio, not tracks" in refusal("log", endpoint, "-o", tmp_path / "t.jsonl")
    assert not (tmp_path / "t.jsonl").exists()


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_an_endpoint_in_use_is_refused(tmp_path, transport):
    endpoint = free_endpoint() if transport == "tcp" else "ipc://socket"
    with Node("publish", "sim:demo", "--bind", endpoint, cwd=tmp_path) as first:
        first.wait_to_say("Publishing on")
        said = refusal("publish", "sim:demo", "--bind", endpoint, cwd=tmp_path)
    assert f"{endpoint} is already in use" in said


def test_a_node_that_compiles_nothing_does_not_say_that_it_does(tmp_path):
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with Node("track", free_endpoint(), "--max-wait-s", 0.5, env=fresh) as node:
        assert node.wait(90) == 1
        assert "Nothing was read" in node.said
        assert "Compiling" not in node.said
