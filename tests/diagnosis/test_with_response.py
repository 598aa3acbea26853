"""The check of arrays that are more than bare points."""

import numpy as np
import pytest

from streamdoa import Array, simulate
from streamdoa._diagnosis.clip import Clip, Direction, SnapshotClip
from streamdoa._diagnosis.diagnose import diagnose
from streamdoa._diagnosis.snapshots import diagnose_snapshots
from tests.heads import RATE_HZ, recording, robot, tabulated


def faults(audio, array, azimuth_deg=None):
    stated = None if azimuth_deg is None else Direction(azimuth_deg)
    found = diagnose([Clip("a.wav", audio.astype(np.float32), RATE_HZ, stated)], array)
    assert (found.corrected is None) == bool(found.faults)
    return " ".join(fault.text for fault in found.faults)


@pytest.mark.parametrize("measured", [False, True])
def test_a_head_passes_and_its_faults_are_named(tmp_path, measured):
    array = tabulated(robot(), tmp_path / "t.npz", np.arange(0, 360, 10)) if measured else robot()
    audio = recording(robot(), (70, 0))
    assert not faults(audio, array, 70)
    assert "but -20° was stated" in faults(audio, array, -20)
    assert "channels 0 and 2 are swapped" in faults(audio[:, [2, 1, 0, 3]], array)
    assert "channels 0 and 1 are swapped" in faults(audio[:, [1, 0, 2, 3]], array, 70)
    assert "channel 2 has reversed polarity" in faults(audio * [1, 1, -1, 1], array)
    assert "Channel 3 is dead" in faults(audio * [1, 1, 1, 0], array)


def test_a_stated_direction_tells_the_two_b_formats_apart():
    fuma = Array.load("fuma")
    audio = recording(fuma, (20, 0))
    assert not faults(audio, fuma, 20)
    assert "give --array fuma" in faults(audio, Array.load("ambix"), 20)


@pytest.mark.parametrize("array", [robot(), Array.load("ambix")])
def test_shade_and_nulls_in_snapshots_are_no_faults(array):
    hz = np.array([3000.0])
    snapshots = simulate(array, [90], frequencies_hz=hz, snapshots=200, asnr_db=50, seed=0)
    found = diagnose_snapshots([SnapshotClip("a.npy", snapshots, hz, Direction(90))], array)
    assert {finding.level for finding in found.findings} <= {"ok", "note"}
