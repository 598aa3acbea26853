"""`check`, on complex snapshots."""

import numpy as np
import pytest

import streamdoa as sd
from streamdoa._diagnosis.clip import Direction, SnapshotClip
from streamdoa._diagnosis.snapshots import diagnose_snapshots
from tests.commands import streamdoa

LINE = sd.Array.linear(12, 0.5, wave_speed=1)


def drawn(azimuth=70, seed=0, **changes):
    options = {"asnr_db": 25, "snapshots": 200, "seed": seed} | changes
    return sd.simulate(LINE, azimuth, wavelength=1, **options)


def found_in(snapshots, array=LINE, direction=None):
    clip = SnapshotClip("a", snapshots[None], np.ones(1), direction)
    findings = diagnose_snapshots([clip], array).findings
    return {(f.kind, f.channels) for f in findings if f.level in ("fault", "caution")}


@pytest.mark.parametrize("model", ["gaussian", "mvt", "contaminated"])
@pytest.mark.parametrize("azimuth", [[], 70, [60, 100], [85, 90, 130]])
def test_sound_sensors_pass(azimuth, model):
    assert not any(found_in(drawn(azimuth, seed, model=model)) for seed in range(3))


@pytest.mark.parametrize(
    ("factor", "kind"),
    [(0, "dead"), (1e-3, "dead"), (-1, "inverted"), (2, "gain"), (0.4, "gain")],
)
def test_a_bad_sensor_is_named(factor, kind):
    snapshots = drawn()
    snapshots[5] *= factor
    assert found_in(snapshots) == {(kind, (5,))}


def test_a_sensor_of_noise_or_of_nan_is_dead():
    snapshots = drawn()
    snapshots[2], snapshots[7] = np.random.default_rng(1).normal(0, 0.7, 400).view(complex), np.nan
    assert found_in(snapshots) == {("dead", (2,)), ("dead", (7,)), ("nan", ())}


def test_a_stated_direction_shows_conjugated_data():
    assert not found_in(drawn(), direction=Direction(70))
    assert found_in(drawn().conj(), direction=Direction(70)) == {("direction", ())}


def test_the_command_reads_a_whole_file_and_writes_an_array_that_mends_the_polarity(tmp_path):
    snapshots = drawn()
    snapshots[5] *= -1
    np.save(tmp_path / "a.npy", snapshots)
    (tmp_path / "a.json").write_text(f'{{"positions": {LINE.positions.tolist()}}}')
    words = ["check", "a.npy", "--array", "a.json", "--wavelength", "1", "--out", "b.json"]
    said = streamdoa(*words, cwd=tmp_path).stdout
    assert "200 snapshots" in said and "Sensor 5 is of reversed polarity" in said
    clip = SnapshotClip("a", snapshots[None], np.array([343.0]))
    assert not diagnose_snapshots([clip], sd.Array.load(tmp_path / "b.json")).faults
