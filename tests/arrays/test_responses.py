"""Spheres, B-format and measured tables, as objects and as files."""

import json

import numpy as np
import pytest

from streamdoa import Array, GeometryError, SettingsError, cramer_rao_bound_deg, simulate
from streamdoa._arrays.angles import east_north, unit_vectors
from streamdoa._arrays.array import response_of
from streamdoa._arrays.grids import fibonacci_lattice
from streamdoa._arrays.saving import save_array
from tests.heads import CUBE, everywhere, robot, sphere, tabulated, write_sofa

HZ = np.array([310.0, 1520.0, 4030.0])
FRONT = np.arange(-90.0, 91, 10)


def likeness(one, other):
    sizes = np.linalg.norm(one, axis=-1) * np.linalg.norm(other, axis=-1)
    return (np.abs(np.vecdot(one, other)) / sizes).min()


@pytest.fixture(params=["sphere", "ambix", "table"])
def response(request, tmp_path):
    if request.param == "table":
        return response_of(tabulated(robot(), tmp_path / "t.npz", *everywhere()))
    return response_of(sphere() if request.param == "sphere" else Array.load("ambix"))


def test_derivatives_and_diffuse_coherence_follow_from_the_steering(response):
    toward = unit_vectors([33.0, -121.0], [14.0, -42.0])
    along = east_north(toward).sum(axis=1)
    ahead, behind = (response.steering(HZ, toward + step * along) for step in (1e-4, -1e-4))
    assert response.derivatives(HZ, toward, along) == pytest.approx(
        (ahead - behind) / 2e-4, abs=1e-3
    )
    steering = response.steering(HZ, fibonacci_lattice(1500))
    mean = steering @ steering.conj().mT / 1500
    assert response.diffuse_coherence(HZ) == pytest.approx(mean, abs=0.03)


def test_a_turned_subset_hears_what_those_sensors_did(response):
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    toward = unit_vectors([33.0, -121.0], [14.0, -42.0])
    part = response.rotated(basis).subset([3, 0, 1]).steering(HZ, toward @ basis.T)
    assert likeness(part.mT, response.steering(HZ, toward)[:, [3, 0, 1]].mT) > 0.9999


def test_a_sphere_has_its_known_limits():
    """Low sound takes 1.5 times the free-field delay, and high sound doubles at the near pole."""
    pair = Array([[0.1, 0], [-0.1, 0]], response="rigid-sphere")
    low, high = pair.steering([10, 30000], 0)[:, 0]
    assert np.angle(low[0] / low[1]) == pytest.approx(1.5 * 2 * np.pi * 10 * 0.2 / 343, rel=1e-3)
    assert abs(high[0]) == pytest.approx(2, abs=0.02)


def test_b_format_has_its_order_and_weights():
    x, y, z = unit_vectors(50, 20)
    assert Array.load("ambix").steering(1000, 50, 20)[0, 0] == pytest.approx([1, y, z, x])
    assert Array.load("fuma").steering(1000, 50, 20)[0, 0] == pytest.approx([0.5**0.5, x, y, z])


def test_a_table_is_exact_where_measured_and_close_between(tmp_path):
    table = tabulated(robot(), tmp_path / "t.npz", *everywhere())
    stored = np.load(tmp_path / "t.npz")
    at = stored["frequencies_hz"][9], stored["azimuth_deg"], stored["elevation_deg"]
    assert table.steering(*at)[0] == pytest.approx(stored["steering"][9], abs=1e-5)
    between = HZ, [5, 124, -77], [5, -33, 48]
    assert likeness(table.steering(*between), robot().steering(*between)) > 0.995


def test_a_sofa_file_is_an_array_whatever_its_delays_and_coordinates(tmp_path):
    plain = Array.load(write_sofa(robot(), tmp_path / "a.sofa", FRONT))
    assert plain.positions == pytest.approx(robot().positions)
    assert likeness(plain.steering(HZ, [-85, 24]), robot().steering(HZ, [-85, 24])) > 0.999
    other = write_sofa(
        robot(),
        tmp_path / "b.sofa",
        FRONT,
        Data_Delay=np.array([[0, 3.0, 0, 0]]),
        SourcePosition=2 * unit_vectors(FRONT) + [1, 2, 3],
        SourcePosition_Type="cartesian",
        SourcePosition_Units="metre",
        ListenerPosition=[1, 2, 3],
    )
    late = np.exp(-2j * np.pi * HZ[:, None, None] * [0, 3, 0, 0] / 16000)
    assert likeness(Array.load(other).steering(HZ, 24), late * robot().steering(HZ, 24)) > 0.999


def test_a_table_is_found_from_its_array_file_and_from_a_saved_copy(tmp_path):
    table = tabulated(robot(), tmp_path / "t.npz", FRONT)
    keys = {"positions": table.positions.tolist(), "response": "t.npz"}
    (tmp_path / "a.json").write_text(json.dumps(keys))
    (tmp_path / "other").mkdir()
    save_array(Array.load(tmp_path / "a.json"), tmp_path / "other/a.toml")
    assert (Array.load(tmp_path / "other/a.toml").steering(HZ, 7) == table.steering(HZ, 7)).all()
    (tmp_path / "t.npz").unlink()
    save_array(table, tmp_path / "b.json")
    assert (Array.load(tmp_path / "b.json").steering(HZ, 7) == table.steering(HZ, 7)).all()


def test_a_table_says_what_it_does_not_cover(tmp_path):
    table = tabulated(robot(), tmp_path / "t.npz", FRONT)
    with pytest.raises(SettingsError, match="covers 0 to 8000 Hz"):
        table.steering(9000, 0)
    for ask in simulate, cramer_rao_bound_deg:
        with pytest.raises(SettingsError, match=r"not measured at azimuth 150°.*azimuth 90°"):
            ask(table, [150], frequencies_hz=1000)
    with pytest.raises(GeometryError, match="has 4 sensors, but the array has 8"):
        Array(CUBE, response=tmp_path / "t.npz")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"steering": np.ones((19, 2, 8))}, r"shape \(19, 2, 8\)"),
        ({"steering": np.full((2, 19, 8), np.nan)}, "NaN"),
        ({"steering": np.zeros((2, 19, 8))}, "all zeros"),
        ({"azimuth_deg": 0 * FRONT}, "too few"),
        ({"elevation_deg": 100}, "from -90 to 90"),
        ({"frequencies_hz": np.array([None, 1])}, "Cannot read"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, change, message):
    keys = {"frequencies_hz": [1, 2], "azimuth_deg": FRONT, "steering": np.ones((2, 19, 8))}
    np.savez(tmp_path / "t.npz", **keys | change)
    with pytest.raises(GeometryError, match=message):
        Array(CUBE, response=tmp_path / "t.npz")


def test_other_responses_that_cannot_be_are_refused(tmp_path):
    (tmp_path / "text.sofa").write_text("no")
    for response, message in [
        ("sphere", "Give free-field, rigid-sphere"),
        ("ambix", "has 4 channels"),
        (tmp_path / "none.sofa", "is not a file"),
        (tmp_path / "text.sofa", "as SOFA"),
    ]:
        with pytest.raises(GeometryError, match=message):
            Array(CUBE, response=response)
    with pytest.raises(GeometryError, match="do not lie on a sphere"):
        Array(Array.linear(4, 0.05).positions, response="rigid-sphere")
