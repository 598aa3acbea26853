"""The scores on the reference rooms and recordings, with no setting."""

from collections import Counter, defaultdict

import numpy as np
import pytest

from benchmarks import scoring


@pytest.mark.parametrize(
    ("array", "f1", "error_deg"), [("circle4", 0.985, 1.1), ("circle8", 0.985, 0.8)]
)
def test_rooms(shared, array, f1, error_deg):
    runs = {c.path.stem: (c, c.tracked()) for c in scoring.room_clips() if c.group == array}
    tallies = {name: clip.tally(records) for name, (clip, records) in runs.items()}
    scores = {name: scoring.summary(array, tally) for name, tally in tallies.items()}
    pooled = scoring.summary(array, sum(tallies.values(), Counter()))
    assert pooled["f1"] >= f1
    assert pooled["error_deg"] <= error_deg
    assert scores["bursts"]["f1"] >= scores["one"]["f1"] - 0.03
    assert tallies["empty"]["reported"] == 0
    assert scoring.keeps_ids(*runs["crossing"], 3.0, 7.5)
    assert np.median([delay for run in runs.values() for delay in scoring.delays_s(*run)]) <= 0.15


def test_real_recordings(shared):
    tallies = defaultdict(Counter)
    for clip in scoring.real_clips():
        tallies[clip.path.stem] = clip.tally(clip.tracked())
    pooled = scoring.summary("real", sum(tallies.values(), Counter()))
    assert pooled["labels"] == 37
    assert pooled["found"] == 37
    assert pooled["precision"] >= 0.99
    alone = scoring.summary("real", tallies["REC_y_targetSourceOnly"])
    assert alone["found"] == 1
    assert alone["precision"] >= 0.9
