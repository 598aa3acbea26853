"""A CSV log gives the same windows however it was saved again."""

import csv
import io
import re

import pytest

from streamdoa import Gap, InputError, Stream, Track, TrackFrame
from streamdoa._report.log_lines import log_lines
from tests.recordings import ARRAY, record


@pytest.fixture
def log(tmp_path):
    stream = Stream(ARRAY, 16_000.0)
    first = Track(id=1, azimuth_deg=-120.5, elevation_deg=10.25, active=True)
    second = Track(id=2, azimuth_deg=40.125, elevation_deg=None, active=False)
    messages = [
        TrackFrame(stream, 8000, (), run="r"),
        TrackFrame(stream, 16_000, (first, second), run="r"),
        Gap(stream, 20_000, 24_000, "lost"),
        TrackFrame(stream, 19_752_000, (first, second), run="r"),
    ]
    return record(tmp_path / "log.csv", messages)


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def cells(rows, pattern, replacement):
    return [[re.sub(pattern, replacement, cell) for cell in row] for row in rows]


SAVED = {
    "pandas": lambda rows: table(
        [str(n or ""), *row] for n, row in enumerate(cells(rows, r"^(\d)$", r"\1.0"))
    ),
    "German": lambda rows: table(
        cells(cells(cells(rows, r"^(-?\d+)\.", r"\1,"), "True", "WAHR"), "False", "FALSCH"),
        delimiter=";",
    ),
    "R": lambda rows: table(cells(rows, "^$", "NA"), quoting=csv.QUOTE_ALL),
    "tabs": lambda rows: table(rows, delimiter="\t"),
    "capitals": lambda rows: table([[name.upper() for name in rows[0]], *rows[1:]]),
    "reversed columns": lambda rows: table(row[::-1] for row in rows),
    "a column of remarks": lambda rows: table([*row, "two\nlines"] for row in rows),
    "a title": lambda rows: "sep=,\nMeeting\n,,\n" + table([*rows, [""] * 13]),
    "grouped thousands": lambda rows: table(cells(rows, "^1234", "1,234")),
    "ones and zeros": lambda rows: table(cells(cells(rows, "True", "1"), "False", "0")),
    "sorted by track": lambda rows: table([rows[0], *sorted(rows[1:], key=lambda row: row[1])]),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("how", SAVED)
def test_a_log_that_was_saved_again_reads_the_same(log, how, encoding):
    wanted = list(log_lines(log))
    assert [len(line.get("tracks", "gap")) for line in wanted] == [0, 2, 3, 2]
    log.write_bytes(SAVED[how](list(csv.reader(log.read_text().splitlines()))).encode(encoding))
    assert list(log_lines(log)) == wanted


def test_a_log_whose_tracks_are_all_spoilt_is_not_taken_for_silence(log):
    log.write_text(log.read_text().replace("-120.5", "-1.205.000"))
    with pytest.raises(InputError, match=r"azimuth_deg is '-1\.205\.000', which is no number"):
        list(log_lines(log))
