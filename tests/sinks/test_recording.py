"""Recording and replay through the real commands, with a disk that fails."""

import os
import subprocess
import threading
import time
from datetime import datetime

import numpy as np
import pytest
import soundfile

from streamdoa import AudioBlock
from tests.commands import Node, free_endpoint, read_lines, read_records, streamdoa, wait_until
from tests.environment import require
from tests.recordings import replay

RATE = 16_000
PCM = np.random.default_rng(0).integers(-32768, 32768, (4 * RATE, 6), np.int16)
SAMPLES = PCM / np.float32(32768)
PRESET = "--array", "respeaker-usb-4"
LIVE = "sim:talkers", "--realtime", "--max-delay-s", 60


def read(path):
    if path.suffix == ".wav":
        return soundfile.read(path, dtype="float32")[0]
    return np.concatenate([m.samples for m in replay(path) if isinstance(m, AudioBlock)])


def tracks(path):
    return [(record["time"], record["tracks"]) for record in read_records(path)]


def room_for(size):
    """For `preexec_fn`: no file may grow past `size`."""
    resource = pytest.importorskip("resource")
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.fixture
def raw(tmp_path):
    (tmp_path / "a.raw").write_bytes(PCM.tobytes())
    with (tmp_path / "a.raw").open("rb") as file:
        yield file


def test_a_recorder_node_keeps_what_a_publisher_reads_from_a_pipe(raw, tmp_path):
    endpoint, wav, capture = free_endpoint(), tmp_path / "a.wav", tmp_path / "a.sdoa"
    with Node("publish", "-", *PRESET, "--bind", endpoint, stdin=raw) as publisher:
        streamdoa("log", endpoint, "--out", wav, "--out", capture)
        assert publisher.wait(60) == 0
    np.testing.assert_array_equal(read(wav), SAMPLES)
    np.testing.assert_array_equal(read(capture), SAMPLES)


def test_a_replay_is_cut_to_the_sample_and_can_be_paced(raw, tmp_path):
    capture, part, log = tmp_path / "a.sdoa", tmp_path / "part.wav", tmp_path / "t.jsonl"
    streamdoa("log", "-", *PRESET, "--out", capture, stdin=raw)
    cut = "--start", 2.5, "--duration", 1, "--realtime", "--max-delay-s", 60
    streamdoa("track", capture, *cut, "--out", part, "--out", log)
    np.testing.assert_array_equal(read(part), SAMPLES[40_000:56_000])
    records = read_records(log)
    assert 2.5 < records[0]["time"] < records[-1]["time"] <= 3.5
    assert all("utc" in record for record in records)


def test_a_capture_of_a_live_simulation_replays_to_the_same_tracks(tmp_path):
    capture, live, again = tmp_path / "a.sdoa", tmp_path / "live.jsonl", tmp_path / "again.jsonl"
    streamdoa("track", *LIVE, "--duration", 2, "--out", capture, "--out", live)
    streamdoa("track", capture, "--out", again)
    assert any(found for _, found in tracks(live))
    assert tracks(again) == tracks(live)


@pytest.mark.parametrize("name", ["a.wav", "a.sdoa"])
def test_a_full_disk_ends_a_recorder_with_an_error_and_a_readable_file(name, raw, tmp_path):
    room = SAMPLES[: round(2.7 * RATE)].nbytes
    options = {"stdin": raw, "preexec_fn": room_for(room), "check": False}
    done = streamdoa("log", "-", *PRESET, "--out", tmp_path / name, **options)
    assert done.returncode == 1
    assert "Free some space" in done.stderr
    kept = read(tmp_path / name)
    assert len(kept) >= 2.2 * RATE
    np.testing.assert_array_equal(kept, SAMPLES[: len(kept)])


def test_tracking_goes_on_when_the_disk_of_its_recording_fills(tmp_path):
    require(os.path.exists("/dev/full"), "/dev/full")
    (tmp_path / "a.wav").symlink_to("/dev/full")
    outs = "--out", tmp_path / "a.wav", "--out", tmp_path / "t.jsonl"
    done = streamdoa("track", *LIVE, "--duration", 1.5, *outs, check=False)
    assert done.returncode == 1
    assert "No space left on device" in done.stderr
    assert read_records(tmp_path / "t.jsonl")[-1]["time"] > 1.4


def test_a_stalled_disk_holds_up_nothing_and_gets_everything_later(tmp_path):
    slow, quick = tmp_path / "slow.sdoa", tmp_path / "quick.wav"
    os.mkfifo(slow)  # blocks its writer until somebody reads it
    with Node("log", *LIVE, "--duration", 1, "--out", slow, "--out", quick) as node:
        wait_until(lambda: quick.exists() and quick.stat().st_size > 1000)
        wait_until(lambda: soundfile.info(quick).duration == 1)
        (tmp_path / "late.sdoa").write_bytes(slow.read_bytes())
        assert node.wait(60) == 0, node.said
    np.testing.assert_array_equal(read(tmp_path / "late.sdoa"), read(quick))


def test_a_sound_card_on_a_pipe_is_tracked_live_with_utc(tmp_path):
    log, done = tmp_path / "t.jsonl", threading.Event()

    def deliver(pipe):
        with pipe:
            while not done.wait(0.05):
                pipe.write(PCM[:800].tobytes())

    with Node("track", "-", *PRESET, "--realtime", "--out", log, stdin=subprocess.PIPE) as node:
        started = time.time()
        card = threading.Thread(target=deliver, args=[node.stdin], daemon=True)
        card.start()
        wait_until(lambda: len(read_records(log)) > 3, explain=lambda: node.said)
        done.set()
        assert node.wait(60) == 0, node.said
    assert read_lines(log)[-1]["end"]
    assert started < datetime.fromisoformat(read_records(log)[-1]["utc"]).timestamp() < time.time()
