"""The array's response, against geometry worked out the long way."""

import numpy as np
import pytest

from streamdoa import Array, LimitError, SettingsError, simulate
from streamdoa._arrays.angles import unit_vectors
from streamdoa._arrays.array import response_of
from streamdoa._arrays.grids import fibonacci_lattice
from streamdoa._arrays.response import Response
from streamdoa._estimators.problem import Problem
from streamdoa._settings.estimation import EstimatorSettings

ARRAY = Array(np.random.default_rng(0).uniform(0, 0.2, (5, 3)))
RESPONSE, HZ = response_of(ARRAY), np.array([500.0, 2000.0])
TOWARD = unit_vectors([20, -130, 75], [10, -40, 60])


def test_the_sensor_nearer_to_the_source_leads():
    steering = Array.linear(2, 0.25).steering(343, [0, 90, 180])
    assert steering.shape == (1, 3, 2)
    assert np.angle(steering[0], deg=True) == pytest.approx(np.outer([1, 0, -1], [-45, 45]))


@pytest.mark.parametrize(
    ("arguments", "shape"),
    [((500, 30), (1, 1)), (([0, 1], 0, [0, 9, 90]), (2, 3)), ((HZ, [], 5), (2, 0))],
)
def test_scalars_count_as_one(arguments, shape):
    assert ARRAY.steering(*arguments).shape == (*shape, 5)


def test_simulated_snapshots_lie_along_the_published_vector():
    window = simulate(ARRAY, 40, 25, frequencies_hz=HZ, snapshots=1, asnr_db=100, seed=0)
    ratio = window[..., 0] / ARRAY.steering(HZ, 40, 25)[:, 0]
    assert ratio / ratio[:, :1] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((-1, 0), "frequencies_hz"),
        ((1j, 0), "frequencies_hz"),
        ((None, 0), "frequencies_hz"),
        ((1, "north"), "azimuth_deg"),
        ((1, np.inf), "azimuth_deg"),
        ((1, [[0, 1]]), "flat list"),
        ((1, [0, [1]]), "flat list"),
        ((1, 0, 91), "-90 to 90"),
        ((1, [0, 1], [0, 1, 2]), "2 values and elevation_deg has 3"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(SettingsError, match=words):
        ARRAY.steering(*arguments)


def test_a_huge_table_is_refused_before_it_takes_the_memory():
    with pytest.raises(LimitError, match="fewer frequencies or directions"):
        ARRAY.steering(np.ones(100_000), np.ones(100_000))


def test_a_curved_wavefront_comes_from_a_point():
    paths = np.linalg.norm(RESPONSE.positions[:, None] - 0.5 * TOWARD, axis=2)
    expected = np.exp(2j * np.pi * HZ[:, None, None] / 343 * (0.5 - paths))
    near = np.column_stack([TOWARD, [2, 2, 2]])
    assert RESPONSE.steering(HZ, near) == pytest.approx(expected)
    assert RESPONSE.steering_single(HZ, near) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("columns", [3, 4])
def test_derivatives_match_differences(columns):
    here, along = np.random.default_rng(1).normal(size=(2, 6, columns))
    ahead, behind = (RESPONSE.steering(HZ, here + step * along) for step in (1e-6, -1e-6))
    assert RESPONSE.derivatives(HZ, here, along) == pytest.approx((ahead - behind) / 2e-6, abs=1e-6)


def test_the_filters_of_free_field_are_those_of_its_steering():
    arguments = 64, 8000, TOWARD, 5
    general = Response.filters(RESPONSE, *arguments)
    assert RESPONSE.filters(*arguments) == pytest.approx(general, abs=1e-5)


def test_diffuse_coherence_is_the_mean_over_directions():
    steering = RESPONSE.steering(HZ, fibonacci_lattice(5000))
    mean = steering @ steering.conj().mT / 5000
    assert RESPONSE.diffuse_coherence(HZ) == pytest.approx(mean, abs=1e-4)


@pytest.mark.parametrize("sensors", [[4, 1], [0, 2, 3], [0, 1, 2, 3]])
def test_a_subset_hears_what_those_sensors_heard(sensors):
    tilted = Array(ARRAY.positions[:, :2] @ [[0.8, 0, 0.6], [0, 1, 0]])
    part = Problem.of(tilted, HZ, EstimatorSettings()).subset(sensors)
    assert part.region.dimensions == min(len(sensors) - 1, 2)
    whole = response_of(tilted).steering(HZ, TOWARD)[:, sensors]
    ratio = part.steering(TOWARD @ part.region.basis.T) / whole
    assert ratio / ratio[:, :1] == pytest.approx(1)
