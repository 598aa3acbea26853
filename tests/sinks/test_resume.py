"""`--resume` carries on a file from wherever it stops."""

import re

import pytest

from streamdoa import OutputError
from streamdoa._plugins import Request, open_source
from streamdoa._runtime.nodes.node import run_node
from streamdoa._settings import Settings


def track(out, **settings):
    chosen = {"duration_s": 0.5, "resume": True} | settings
    run_node("sim:two-sources", None, [str(out)], Settings.parse(chosen))


def content(path):
    """All but the ids of streams and runs, and the header that a new run has."""
    if path.suffix == ".sdoa":
        blocks = open_source(Request(str(path)))
        return [(block.first_sample, block.snapshots.tolist()) for block in blocks]
    lines = re.sub(r"x[0-9a-f]{12}\w*", "", path.read_text()).splitlines()
    return lines[:1] + [line for line in lines[1:] if '"streamdoa"' not in line]


@pytest.mark.parametrize("suffix", [".jsonl", ".csv", ".sdoa"])
def test_a_file_that_is_torn_anywhere_is_made_whole(tmp_path, suffix):
    out = tmp_path / f"out{suffix}"
    track(out, rate_hz=500)
    whole, expected = out.read_bytes(), content(out)
    assert len(expected) >= 10
    for size in *range(0, len(whole), len(whole) // 17), 3, len(whole) - 1, len(whole):
        # A table is cut back to a whole window when a write fails, so it never ends within one.
        out.write_bytes(whole[: size + (suffix == ".csv" and whole[:size].endswith(b"\n"))])
        track(out, rate_hz=500)
        assert content(out) == expected, size


def test_a_file_from_elsewhere_is_refused_and_left_alone(tmp_path):
    log, notes = tmp_path / "tracks.jsonl", tmp_path / "notes.csv"
    track(log)
    notes.write_text("name,age\n")
    before = log.read_bytes()
    with pytest.raises(OutputError, match="is from another input"):
        track(log, seed=99)
    with pytest.raises(OutputError, match="not as streamdoa left it"):
        track(notes)
    assert (log.read_bytes(), notes.read_text()) == (before, "name,age\n")
