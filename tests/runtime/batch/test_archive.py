"""Many recordings: on local cores, and on a real Dask cluster on loopback."""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import soundfile

from tests.commands import Node, free_port, read_lines, read_records, refusal, streamdoa, wait_until
from tests.sounds import CIRCLE, RATE_HZ, scene

AZIMUTHS = {"a.wav": 20, "b c.flac": -100, "day 2/a.WAV": 140}


@pytest.fixture
def home(tmp_path):
    (tmp_path / "array.json").write_text(json.dumps({"positions": CIRCLE.positions.tolist()}))
    (tmp_path / "in/day 2").mkdir(parents=True)
    for name, azimuth in AZIMUTHS.items():
        audio = scene({"azimuth_deg": azimuth}, duration_s=1)
        soundfile.write(tmp_path / "in" / name, audio / abs(audio).max(), RATE_HZ)
    return tmp_path


def arguments(out_dir, *more):
    return "track", "in", "--array", "array.json", "--out-dir", out_dir, *more


def logs(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.jsonl")}


def lengthen(home, copies):
    """Add recordings that are long enough to be caught under way."""
    audio = np.tile(soundfile.read(home / "in/a.wav", dtype="int16")[0], (90, 1))
    for number in range(copies):
        soundfile.write(home / f"in/long{number}.wav", audio[number:], RATE_HZ)


def test_each_recording_gets_the_log_of_a_serial_run(home):
    streamdoa(*arguments("parallel", "--workers", 2), cwd=home)
    streamdoa(*arguments("serial", "--workers", 1), cwd=home)
    assert logs(home / "parallel") == logs(home / "serial")
    for name, azimuth in AZIMUTHS.items():
        (track,) = read_records((home / "serial" / name).with_suffix(".jsonl"))[-1]["tracks"]
        assert track["azimuth_deg"] == pytest.approx(azimuth, abs=2)


def test_a_bad_file_stops_no_other_and_a_rerun_does_only_what_is_left(home):
    (home / "in/0 bad.wav").write_text("no audio")
    said = refusal(*arguments("out", "--workers", 1), cwd=home)
    assert "3 written, 0 skipped as finished, 1 failed: in/0 bad.wav" in said
    whole = logs(home / "out")
    (home / "out/a.jsonl").write_bytes(whole["a.jsonl"][:-60])
    shutil.copy(home / "in/a.wav", home / "in/0 bad.wav")
    assert "2 written, 2 skipped" in streamdoa(*arguments("out", "--workers", 1), cwd=home).stderr
    assert whole.items() < logs(home / "out").items()
    said = refusal(*arguments("out", "--loss", "gauss"), cwd=home)
    assert "is not from this recording with this array and these settings" in said


def test_a_killed_run_leaves_no_log_that_passes_for_finished(home):
    lengthen(home, 1)
    with Node(*arguments("out", "--workers", 1), cwd=home):
        wait_until(lambda: len(logs(home / "out")) == 3 and any(home.glob("out/.partial/*")))
    assert all(read_lines(home / "out" / name)[-1]["end"] for name in logs(home / "out"))
    streamdoa(*arguments("out"), cwd=home)
    assert read_records(home / "out/long0.jsonl")[-1]["time"] > 89
    assert not (home / "out/.partial").exists()


def test_many_recordings_and_one_of_many_files_are_not_confused(home):
    said = refusal("track", "in", "--array", "array.json", cwd=home)
    assert "add --out-dir" in said
    assert "mics:in" in said


@contextmanager
def cluster(folder):
    """The address of a scheduler, and the processes of its two workers."""
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", folder]
    with ExitStack() as stack:
        processes = []
        for words in ["scheduler", "--port", str(port)], worker, worker:
            command = [sys.executable, "-m", "dask", *words, *local]
            processes.append(
                stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            )
            stack.callback(processes[-1].kill)
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]


def test_a_cluster_that_loses_a_worker_gives_the_results_of_a_serial_run(home):
    lengthen(home, 4)
    streamdoa(*arguments("serial", "--workers", 1), cwd=home)
    experiment = "evaluate", "one-source", "--runs", 20, "--out"
    streamdoa(*experiment, "serial.csv", "--workers", 1, cwd=home)
    with cluster(home) as (address, workers):
        with Node(*arguments("cluster", "--scheduler", address), cwd=home) as run:
            wait_until(
                lambda: len(list(home.glob("cluster/.partial/*"))) == 2, 120, lambda: run.said
            )
            workers[0].kill()
            assert run.wait(120) == 0, run.said
        streamdoa(*experiment, "cluster.csv", "--scheduler", address, cwd=home)
    assert len(logs(home / "serial")) == 7
    assert logs(home / "cluster") == logs(home / "serial")
    assert (home / "cluster.csv").read_text() == (home / "serial.csv").read_text()
