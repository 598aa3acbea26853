"""A stream of snapshots warns of reversed sensors and of ambiguous directions."""

import numpy as np
import pytest

import streamdoa
from benchmarks.imperfect import strongest_and_count
from streamdoa import Array, simulate
from tests.environment import SHARED, require

SCATTERED = Array(np.random.default_rng(3).uniform(0, 1.2, (6, 2)))
BAND = (200.0, 270.0, 343.0)


@pytest.fixture
def tracked(caplog):
    def run(array, snapshots, band=(343.0,), **settings):
        caplog.clear()
        *_, last = streamdoa.track(snapshots, array, frequencies_hz=band, **settings)
        warnings = [record.message for record in caplog.records if record.levelname == "WARNING"]
        return [track.azimuth_deg for track in last.tracks if track.active], warnings

    return run


@pytest.mark.parametrize(
    ("array", "band", "turned"),
    [
        (SCATTERED, BAND, [1]),
        (Array.linear(8, 0.5), (343.0,), [0]),
        (Array.linear(20, 0.5), (343.0,), [3, 11]),
    ],
)
def test_reversed_sensors_are_named_and_turned_back(tracked, array, band, turned):
    snapshots = simulate(array, [50], frequencies_hz=band, snapshots=75, asnr_db=25, seed=0)
    clean, warnings = tracked(array, snapshots, band)
    assert (clean, warnings) == (pytest.approx([50], abs=1), [])
    snapshots[:, turned] *= -1
    found, warnings = tracked(array, snapshots, band)
    assert found == pytest.approx(clean)
    assert [int(text.split()[1]) for text in warnings if "reversed polarity" in text] == turned


def test_a_reversed_sensor_is_found_when_the_source_starts_late_and_beside_a_dead_one(tracked):
    line = Array.linear(12, 0.5)
    noise, source = (simulate(line, at, wavelength=1, snapshots=250, seed=0) for at in ([], [70]))
    snapshots = np.hstack([noise, source])
    snapshots[[2, 7]] *= [[0], [-1]]
    found, warnings = tracked(line, snapshots)
    assert found == pytest.approx([70], abs=0.5)
    assert any(text.startswith("Sensor 7 ") for text in warnings)


@pytest.mark.parametrize("sensors", [4, 6, 8])
def test_echoes_do_not_pass_for_a_reversed_sensor(tracked, sensors):
    line, rng = Array.linear(sensors, 0.5), np.random.default_rng(sensors)
    for _ in range(30):
        snapshots = simulate(line, rng.uniform(0, 180, 3), wavelength=1, correlation=1, seed=rng)
        assert not tracked(line, snapshots)[1]


def test_a_wide_spacing_names_the_ambiguous_azimuths_and_a_range_that_ends_it(tracked):
    line = Array.linear(4, 0.94)
    snapshots = simulate(line, [78], wavelength=1, seed=0)
    (warning,) = tracked(line, snapshots)[1]
    assert "azimuths 0° to 86° cannot be told from azimuths 94° to 180°" in warning
    assert "58:122" in warning
    found, warnings = tracked(line, snapshots, azimuth_range_deg=(58, 122))
    assert (found, warnings) == (pytest.approx([78], abs=0.5), [])


@pytest.mark.parametrize(
    ("array", "band", "ambiguous"),
    [
        (Array.linear(8, 0.5), (343.0,), False),
        (Array.linear(6, 2.0), (200.0, 270.0, 343.0, 410.0), False),
        (Array.linear(6, 2.0), (340.0, 341.0), True),
        (Array([[x, 0, 0] for x in (0, 0.9, 2.3, 3.4, 5.1)]), (343.0,), False),
        (Array([[x, y, 0] for x in (0, 0.8, 1.6) for y in (0, 0.8, 1.6)]), (343.0,), True),
        (Array([[x, y, 0] for x in (0, 0.5, 1) for y in (0, 0.5, 1)]), (343.0,), False),
    ],
)
def test_only_true_ambiguity_is_warned_of(tracked, array, band, ambiguous):
    warnings = tracked(array, simulate(array, [60], frequencies_hz=band, seed=0), band)[1]
    assert ["ambiguous" in text for text in warnings] == [True] * ambiguous


def test_the_volcano_is_found_and_its_reversed_sensor_named(caplog):
    require(SHARED.is_dir(), "../shared")
    assert strongest_and_count("adak-infrasound-bogoslof", "bogoslof.npz")[7][0] < 2
    assert caplog.text.count("reversed") == caplog.text.count("Sensor 1 ") == 1
