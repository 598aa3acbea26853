import csv
import json
from contextlib import closing
from dataclasses import replace

import pytest

from streamdoa import OutputError, Request, Track, TrackFrame
from streamdoa._plugins import sink_class
from tests.environment import ROOT
from tests.messages import audio_stream, one_of_each, track_frame


def written(path, messages):
    with closing(sink_class(str(path))(Request(str(path)))) as sink:
        for message in messages:
            sink.write(message)
    return path.read_text().splitlines()


def holds(new, old):
    """Whether `new` has all that `old` has, with perhaps more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_the_track_log_holds_all_that_version_1_did(tmp_path):
    golden = (ROOT / "tests/golden/tracks-v1.jsonl").read_text().splitlines()
    lines = written(tmp_path / "t.JSONL", one_of_each())
    assert holds([*map(json.loads, lines)], [*map(json.loads, golden)])
    assert ["tracks" in json.loads(line) for line in lines] == [False, True, False, False]


def test_rounding_never_gives_an_azimuth_of_minus_180(tmp_path):
    track = Track(id=1, azimuth_deg=-179.999999, elevation_deg=None, active=True)
    _, line = written(tmp_path / "t.jsonl", [TrackFrame(audio_stream(), 16, (track,))])
    assert json.loads(line)["tracks"][0]["azimuth_deg"] == 180


def test_a_table_has_a_row_for_each_track_and_for_an_empty_window(tmp_path):
    frame = track_frame(audio_stream())
    rows = csv.DictReader(written(tmp_path / "t.csv", [frame, TrackFrame(frame.stream, 3200, ())]))
    assert [(r["time"], r["id"], r["azimuth_deg"], r["elevation_deg"]) for r in rows] == [
        ("0.1", "1", "-42.5", "12.25"),
        ("0.1", "3", "180.0", ""),
        ("0.2", "", "", ""),
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "1e5", "007", "a;=1"])
def test_text_stays_text_in_a_spreadsheet(tmp_path, text):
    frame = replace(track_frame(audio_stream(id=text)), run=text)
    row = next(csv.DictReader(written(tmp_path / "t.csv", [frame])))
    assert row["stream"] == row["run"] == "'" + text.replace(";", " ").replace("\t", " ")


def test_a_full_disk_is_reported(tmp_path):
    (tmp_path / "t.jsonl").symlink_to("/dev/full")
    with pytest.raises(OutputError, match="No space left"):
        written(tmp_path / "t.jsonl", one_of_each())


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(OutputError, match="there is no folder"):
        written(tmp_path / "absent" / "t.csv", [])
