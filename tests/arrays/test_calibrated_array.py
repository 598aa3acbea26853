"""An array's calibration: in its file, on the wire, and wherever the array is used."""

from dataclasses import replace

import msgpack
import numpy as np
import pytest

import streamdoa as sd
from streamdoa._arrays.saving import save_array
from streamdoa._runtime.transport.wire import Decoder, Encoder
from streamdoa._simulation.audio import AudioScene
from streamdoa._simulation.scenario import AudioScenario
from tests.environment import ROOT

GOLDEN = ROOT / "tests" / "golden"


def uneven(array, frequencies_hz=None):
    rng = np.random.default_rng(0)
    shape = len(array) if frequencies_hz is None else (len(frequencies_hz), len(array))
    table = {"gain_db": rng.normal(0, 2, shape), "phase_deg": rng.normal(0, 90, shape)}
    return replace(array, calibration=table | {"frequencies_hz": frequencies_hz})


def test_gains_are_linear_between_frequencies_and_constant_beyond():
    array = sd.Array.load(GOLDEN / "array-v1-calibration.toml")
    ideal = replace(array, calibration=None)
    gains = (array.steering([10, 2000, 9000], 30) / ideal.steering([10, 2000, 9000], 30))[:, 0, 1]
    wanted = 10 ** (np.array([6, 4, 2]) / 20) * np.exp(1j * np.radians([100, 200, 300]))
    np.testing.assert_allclose(gains, wanted)


@pytest.mark.parametrize("frequencies_hz", [None, [100, 900]])
@pytest.mark.parametrize("name", ["a.json", "a.toml"])
def test_a_calibration_is_saved(tmp_path, name, frequencies_hz):
    array = uneven(sd.Array.circular(4, 0.05), frequencies_hz)
    save_array(array, tmp_path / name)
    assert sd.Array.load(tmp_path / name).calibration.table() == array.calibration.table()


def test_a_calibration_crosses_the_wire():
    (frames,) = msgpack.unpackb((GOLDEN / "wire-v1-calibration.msgpack").read_bytes())
    again = Decoder().decode(Encoder().encode(Decoder().decode(frames)))
    stored = sd.Array.load(GOLDEN / "array-v1-calibration.toml")
    assert again.stream.array.calibration.table() == stored.calibration.table()


def test_simulated_snapshots_need_their_calibration_even_with_a_dead_sensor():
    ideal = sd.Array.linear(12, 0.5)
    array = uneven(ideal)
    snapshots = sd.simulate(array, [60, 100], wavelength=1, asnr_db=30, snapshots=100, seed=1)

    def error(used):
        found = sd.Estimator(used, wavelength=1, num_sources=2).estimate(snapshots)
        return np.abs(np.sort(found.azimuth_deg) - [60, 100]).max()

    assert error(array) < 0.1 < 0.5 < error(ideal)
    snapshots[3] = 0
    *_, last = sd.track(snapshots, array, wavelength=1)
    assert last.dead_sensors == (3,)
    assert sorted(track.azimuth_deg for track in last.tracks) == pytest.approx([60, 100], abs=0.3)


def test_simulated_audio_needs_its_calibration():
    ideal = sd.Array.circular(4, 0.04)
    late = {"frequencies_hz": [0, 8000], "phase_deg": [[0] * 4, [0, -360, 0, 360]]}
    array = replace(ideal, calibration=late)
    scenario = AudioScenario.parse({"sources": [{"azimuth_deg": 10, "sound": "noise"}]})
    audio = next(AudioScene(scenario, array, 16000).chunks())[1].T

    def error(used):
        *_, last = sd.track(audio, used, rate_hz=16000)
        return abs(last.tracks[0].azimuth_deg - 10)

    assert error(array) < 1 < 10 < error(ideal)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([1, 2, 3], "Give a table"),
        ({"gain_db": [0, 1]}, "each of the 3 sensors"),
        ({"gain_db": [0, 1, float("nan")]}, "gain_db does not fit"),
        ({"gain_db": [0, 1, 2], "phase": [0, 0, 0]}, "phase_deg"),
        ({"gain_db": [0, 1, 2], "frequencies_hz": [1, 2]}, "a row for each"),
        ({"gain_db": [[0] * 3] * 2, "frequencies_hz": [2, 1]}, "rising"),
    ],
)
def test_a_bad_calibration_is_refused(table, cause):
    with pytest.raises(sd.GeometryError, match=cause):
        replace(sd.Array.linear(3, 0.1), calibration=table)
