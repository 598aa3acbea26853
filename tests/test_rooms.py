"""The scores on the reference rooms and recordings, with no setting."""

import subprocess
import sys
from collections import Counter, defaultdict
from importlib.util import find_spec

import numpy as np
import pytest

import streamdoa
from benchmarks import scoring, voices
from tests import sounds
from tests.environment import require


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


def test_the_sbl_solver_in_rooms(shared):
    hardest = "crossing", "echoey", "empty", "noisy", "three"
    clips = [c for c in scoring.room_clips() if c.group == "circle8" and c.path.stem in hardest]
    tallies = {clip.path.stem: clip.tally(clip.tracked(solver="sbl")) for clip in clips}
    pooled = scoring.summary("circle8", sum(tallies.values(), Counter()))
    assert pooled["f1"] >= 0.97
    assert pooled["error_deg"] <= 1.6
    assert tallies["empty"]["reported"] == 0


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


def test_a_real_talker_who_walks_is_one_track_or_two(shared):
    clip = scoring.walking_clip()
    records = clip.tracked()
    assert scoring.summary(clip.group, clip.tally(records))["f1"] >= 0.95
    assert scoring.count_ids(records) <= 2


@pytest.mark.parametrize(
    ("folder", "found"),
    [("walker-square4-wide", 8), ("polimi-line-wide", 4), ("franek-tetra7-anechoic", 12)],
)
def test_wide_near_and_solid_arrays(shared, folder, found):
    tallies = (clip.tally(clip.tracked()) for clip in scoring.real_clips(f"field/{folder}"))
    scores = scoring.summary("real", sum(tallies, Counter()))
    assert scores["found"] >= found
    assert scores["precision"] >= 0.95


@pytest.mark.parametrize(
    ("file", "settings", "azimuths"),
    [
        ("common-hiss/quiet.flac", {}, [60]),
        ("motors/driving.flac", {"background": "motors.flac"}, [95]),
        ("high-calls/calls.flac", {}, [-100, 30, 80, 150]),
        ("short-sounds/beeps.flac", {"band_hz": "900:1100"}, [-80, 30, 150]),
    ],
)
def test_small_cases(shared, monkeypatch, file, settings, azimuths):
    path = shared / "data/cases" / file
    monkeypatch.chdir(path.parent)
    frames = list(streamdoa.track(path, "array.json", **settings))
    assert sounds.azimuths(frames) == pytest.approx(azimuths, abs=5)


def test_lifelike_scenes(shared, tmp_path):
    require(find_spec("pyroomacoustics"), "pyroomacoustics")
    render = [sys.executable, "-B", shared / "tools/render_lifelike.py", tmp_path, "1"]
    subprocess.run([*render, "wall", "corner", "away"], check=True)
    for clip in scoring.room_clips(tmp_path):
        records = clip.tracked()
        assert scoring.summary(clip.group, clip.tally(records))["f1"] >= 0.92, clip.path
        assert scoring.count_ids(records) == len({row["source"] for row in clip.truth()})


def test_voices_and_turns_in_lifelike_scenes(shared, tmp_path):
    require(find_spec("pyroomacoustics"), "pyroomacoustics")
    render = [sys.executable, "-B", shared / "tools/render_lifelike.py", tmp_path, "1"]
    subprocess.run([*render, "trio", "uneven", "away"], check=True)
    gains = defaultdict(list)
    for clip in scoring.room_clips(tmp_path):
        gains_db, wrong_turns = voices.scores(clip, tmp_path / "voices")
        assert min(gains_db) > 0, clip.path
        if clip.path.stem == "away":
            continue
        gains[clip.group].extend(gains_db)
        assert wrong_turns < 0.08 or clip.path.stem == "uneven"
    assert np.mean(gains["circle4"]) >= 10
    assert np.mean(gains["circle8"]) >= 11
