"""A replay through real processes, whose links fail and whose nodes are killed."""

import csv
import re
import subprocess

import numpy as np
import pytest

import streamdoa as sd
from streamdoa._plugins import open_source
from tests.commands import Node, free_endpoint, read_lines, streamdoa, wait_until
from tests.faulty_chain import DONE, END, INPUT, MESSAGE, Fault, FaultyChain, ended, results, times
from tests.recordings import replay

# The first message, one in the middle, the end, and the answer to the end.
MOMENTS = (MESSAGE, 1), (MESSAGE, 600), (END, 1), (DONE, 1)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    log = tmp_path_factory.mktemp("clean") / "tracks.jsonl"
    streamdoa("track", *INPUT, "--out", log)
    assert len(times(log)) == 1200
    return log


@pytest.mark.parametrize("link", ["blocks", "tracks"])
def test_a_link_that_fails_at_any_moment_changes_nothing(clean, tmp_path, link):
    faults = [
        fault
        for marker, count in MOMENTS
        # What stalled has passed, so the cut must come first, and the stall meets it sent again.
        for fault in (Fault("cut", link, marker, count), Fault("stall", link, marker))
    ]
    with FaultyChain(tmp_path) as chain:
        assert chain.run(faults) == faults, chain.said
        assert chain.exit_codes() == [0, 0, 0], chain.said
    assert results(chain.log) == results(clean)
    assert ended(chain.log)
    assert not any("gap" in line for line in read_lines(chain.log))


@pytest.mark.parametrize(
    ("node", "link"), [("publish", "blocks"), ("track", "tracks"), ("log", "tracks")]
)
def test_a_node_that_is_killed_at_any_moment_carries_on(clean, tmp_path, node, link):
    faults = [Fault(node, link, *moment, lasts_s=0) for moment in MOMENTS]
    outs = "tracks.jsonl", "tracks.csv", "tracks.sdoa"
    # Once the end is held up for a moment, all before it has been released.
    faults[2:2] = [Fault("cut", link, END, lasts_s=0.5)]
    with FaultyChain(tmp_path, outs=outs) as chain:
        assert chain.run(faults) == faults, chain.said
        assert chain.exit_codes() == [0, 0, 0], chain.said
        resumed_s = [float(at) for at in re.findall(r"Resuming \S+ at ([\d.]+) s", chain.said)]
    assert times(chain.log) == times(clean)
    lines = read_lines(chain.log)
    assert [line for line in lines if "end" in line or "gap" in line] == lines[-1:]
    assert len({line["stream"] for line in lines}) == 1
    if node == "track":  # it goes back a little, and has found its sources again by the seam
        assert max(resumed_s) > 20
        counts = [[len(tracks) for _, tracks in results(log)] for log in (chain.log, clean)]
        assert counts[0] == counts[1]
    else:
        assert results(chain.log) == results(clean)
    with (tmp_path / "tracks.csv").open() as table:
        rows = [float(row["time"]) for row in csv.DictReader(table)]
    assert rows == [time for time, tracks in results(chain.log) for _ in tracks or [None]]
    captured = open_source(sd.Request(str(tmp_path / "tracks.sdoa")))
    assert [frame.time for frame in captured] == times(clean)


def test_a_connection_that_dies_unnoticed_is_replaced(clean, tmp_path):
    faults = [Fault("deafen", "blocks", MESSAGE, 600, lasts_s=0)]
    with FaultyChain(tmp_path) as chain:
        assert chain.run(faults) == faults
        assert chain.exit_codes() == [0, 0, 0], chain.said
    assert results(chain.log) == results(clean)


def test_a_link_that_never_returns_is_a_named_loss_which_a_second_run_mends(clean, tmp_path):
    with FaultyChain(tmp_path) as chain:
        relay = chain.links["blocks"]
        relay.stall_at(MESSAGE, 601)
        chain.start("publish", "log")
        for name in "publish", "log":
            chain.nodes[name].wait_to_say("Waiting for")
        chain.commands["track"] += ["--max-wait-s", 3]
        chain.start("track")
        wait_until(relay.sprung.is_set, explain=lambda: chain.said)
        relay.cut()
        for name in "track", "log":
            assert chain.nodes[name].wait(90) == 1, chain.said
        for name in "track", "log":
            span = f"from {times(chain.log)[-1]:.2f} s to 30.00 s"
            assert f"Lost: {span} (the node at" in chain.nodes[name].said
        assert not ended(chain.log)
        assert read_lines(chain.log)[-1]["gap"]["missed"] is True

        del chain.commands["track"][-2:]
        relay.restore()
        chain.start("track", "log")
        assert chain.exit_codes() == [0, 0, 0], chain.said
    assert times(chain.log) == times(clean)
    assert [line for line in read_lines(chain.log) if "gap" in line] == []
    assert ended(chain.log)


def test_standard_input_cannot_be_resumed_and_the_loss_is_named(tmp_path):
    endpoint, capture = free_endpoint(), tmp_path / "audio.sdoa"
    publish = "publish", "-", "--array", "ps3-eye", "--rate", 16_000, "--bind", endpoint
    second = np.ones((16_000, 4), np.int16).tobytes()

    def fed(node):
        node.stdin.write(second)
        node.stdin.flush()

    with Node("log", endpoint, "--out", capture) as recorder:
        with Node(*publish, stdin=subprocess.PIPE) as first:
            fed(first)
            wait_until(lambda: capture.exists() and capture.stat().st_size > 2 * len(second))
            wait_until(lambda: replay(capture)[-1].end_sample == 16_000)
        with Node(*publish, stdin=subprocess.PIPE) as again:
            fed(again)
            assert recorder.wait(90) == 1
        assert "from 1.00 s to the end" in recorder.said
        assert "was restarted, and plays another stream" in recorder.said


def test_a_log_that_is_restarted_afresh_says_what_it_lacks(clean, tmp_path):
    with FaultyChain(tmp_path) as chain:
        chain.commands["log"][-1] = "--overwrite"
        chain.run([Fault("log", "tracks", MESSAGE, 900, lasts_s=0)])
        assert chain.exit_codes() == [0, 0, 1], chain.said
        assert "Lost: from 0.00 s to" in chain.nodes["log"].said
    gap = read_lines(chain.log)[1]["gap"]
    assert times(chain.log) == [time for time in times(clean) if time > gap["stop_s"]]
    assert not ended(chain.log)
