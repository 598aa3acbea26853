"""Live nodes, as real processes, that are killed, restarted, frozen and sent rubbish."""

import signal
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime

import msgpack
import pytest
import zmq

import streamdoa as sd
from streamdoa._limits import MAX_MESSAGE_BYTES
from streamdoa._plugins import open_source
from streamdoa._runtime.transport.wire import Encoder
from tests.commands import Node, free_endpoint, read_lines, read_records, wait_until

LIVE = "sim:two-sources", "--rate", 500, "--realtime", "--duration", 3600
PATIENT = "--max-delay-s", 60  # so that a busy machine adds no gaps of its own


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(Node(*arguments))


def wait_for_records(log, wanted=lambda record: True, count=5):
    def found():
        records = [record for record in read_records(log) if record["tracks"] and wanted(record)]
        return len(records) >= count and records

    return wait_until(found, 180)


def ids(records):
    return {track["id"] for record in records for track in record["tracks"]}


def test_each_node_can_be_killed_and_restarted(start, tmp_path):
    blocks, tracks, log = free_endpoint(), free_endpoint(), tmp_path / "first.jsonl"
    logger = start("log", tracks, "--out", log, *PATIENT)
    estimator = start("track", blocks, "--bind", tracks)
    logger.wait_to_say("Waiting for")
    producer = start("publish", *LIVE, "--bind", blocks)
    first = wait_for_records(log)[0]
    assert abs((datetime.now(UTC) - datetime.fromisoformat(first["utc"])).total_seconds()) < 600

    estimator.kill()
    estimator.wait()
    estimator = start("track", blocks, "--bind", tracks)
    rejoined = wait_for_records(log, lambda record: record["run"] != first["run"])
    before = [record for record in read_records(log) if record["run"] == first["run"]]
    assert rejoined[0]["stream"] == first["stream"]
    assert rejoined[0]["time"] > before[-1]["time"]
    assert not ids(before) & ids(rejoined)
    assert "the estimator restarted" in [
        line["gap"]["reason"] for line in read_lines(log) if "gap" in line
    ]

    producer.kill()
    producer.wait()
    producer = start("publish", *LIVE, "--bind", blocks)
    renewed = wait_for_records(log, lambda record: record["stream"] != first["stream"])
    assert "A new stream began" in estimator.said
    assert not ids(renewed) & (ids(before) | ids(rejoined))
    assert sum("version" in line for line in read_lines(log)) == 3

    logger.kill()
    logger.wait()
    logger = start("log", tracks, "--out", tmp_path / "second.jsonl")
    assert wait_for_records(tmp_path / "second.jsonl")[0]["stream"] == renewed[0]["stream"]

    for node, number in zip((logger, estimator, producer), (2, 15, 15), strict=True):
        node.send_signal(number)
        assert node.wait(30) == 0, node.said
        assert "Traceback" not in node.said
    assert (tmp_path / "second.jsonl").read_text().endswith("}\n")


def test_a_frozen_node_drops_the_oldest_and_harms_no_other(start, tmp_path):
    blocks, slow_log, log = free_endpoint(), tmp_path / "slow.jsonl", tmp_path / "other.jsonl"
    slow = start("track", blocks, "--out", slow_log)
    start("track", blocks, "--out", log, *PATIENT)
    start("publish", *LIVE, "--bind", blocks, *PATIENT)
    wait_for_records(log)
    wait_for_records(slow_log)
    started = datetime.now(UTC)  # a node that had to compile is still catching up
    for path in log, slow_log:
        wait_for_records(path, lambda record: datetime.fromisoformat(record["utc"]) > started)
    slow.send_signal(signal.SIGSTOP)
    frozen_at = max(read_records(path)[-1]["time"] for path in (log, slow_log))
    wait_for_records(log, lambda record: record["time"] > frozen_at + 3)
    slow.send_signal(signal.SIGCONT)
    wait_for_records(slow_log, lambda record: record["time"] > frozen_at + 3.5)
    slow.wait_to_say("dropped the oldest data")

    def during(path):
        return sum(frozen_at < record["time"] <= frozen_at + 3 for record in read_records(path))

    assert during(slow_log) < 30 < during(log)
    assert any("fell behind" in str(line.get("gap")) for line in read_lines(slow_log))


def test_every_node_reports_on_the_wire(start):
    blocks, tracks = free_endpoint(), free_endpoint()
    start("publish", *LIVE, "--bind", blocks, "--name", "board")
    start("track", blocks, "--bind", tracks)
    statuses = {}
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.linger, socket.rcvtimeo = 0, 180_000
        socket.subscribe(b"status")
        socket.connect(tracks)
        while len(statuses) < 2:
            status = msgpack.unpackb(socket.recv_multipart()[2])
            if status["delay_ms"] is not None:
                statuses[status["node"]] = status
    assert statuses.keys() == {"board", "track"}
    for status in statuses.values():
        assert status["messages_per_s"] > 0
        assert status["rejected"] == 0
        assert {"drops", "gaps"} <= status.keys()


def test_rubbish_is_counted_and_skipped_and_the_tracks_are_unharmed(start, tmp_path):
    endpoint, log, encoder = free_endpoint(), tmp_path / "tracks.jsonl", Encoder()
    blocks = [m for m in open_source(sd.Request("sim:demo")) if isinstance(m, sd.SnapshotBlock)]
    good = [[bytes(frame) for frame in encoder.encode(block)] for block in blocks]
    vast = sd.Stream(sd.Array.circular(20, 1e6), 500.0, frequencies_hz=(1e9,))
    rubbish = [
        [b"snapshots"],
        [*good[0][:3], good[0][3][:-1]],
        [*good[0][:2], b"\x91" * 5000, b""],
        [*good[0][:2], msgpack.packb({"version": 99}), b""],
        Encoder().encode(replace(blocks[0], stream=vast)),
    ]
    node = start("track", endpoint, "--out", log)
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.linger, socket.rcvtimeo, socket.sndhwm = 0, 180_000, 0
        socket.bind(endpoint)

        def wait_for(notice):
            while socket.recv() != notice:
                pass

        wait_for(b"\1")
        socket.send_multipart([*good[0][:3], bytes(MAX_MESSAGE_BYTES + 1)])
        wait_for(b"\0")
        wait_for(b"\1")
        half = len(good) // 2
        for frames in *rubbish, *good[:half], *rubbish, *good[half:]:
            socket.send_multipart(frames)
        socket.send_multipart(encoder.encode(sd.End(blocks[0].stream)))
        assert node.wait(180) == 0, node.said
    for cause in "past the limit", "frames, not 4", "wire version is 99", "11 rejected":
        assert cause in node.said
    assert "Traceback" not in node.said
    assert [
        (record["time"], [(track["id"], track["azimuth_deg"]) for track in record["tracks"]])
        for record in read_records(log)
    ] == [
        (frame.time, [(track.id, round(track.azimuth_deg, 4)) for track in frame.tracks])
        for frame in sd.track(blocks)
    ]


def test_a_replay_that_is_stopped_is_flushed_and_not_marked_complete(start, tmp_path):
    log = tmp_path / "tracks.jsonl"
    node = start("track", "sim:talkers", "--duration", 36_000, "--out", log)
    wait_for_records(log)
    node.terminate()
    assert node.wait(30) == 128 + signal.SIGTERM
    assert log.read_text().endswith("}\n")
    assert "tracks" in read_lines(log)[-1]
