"""Each way to multiply by the dictionary, and each kernel, against the NumPy that it replaces."""

import numpy as np
import pytest

from streamdoa import Array
from streamdoa._estimators.paper import kernels
from streamdoa._estimators.paper.dictionary import Dictionary, Interpolated, Stored, UniformLine
from streamdoa._estimators.paper.grid import Grid
from streamdoa._estimators.problem import Problem
from streamdoa._settings.estimation import EstimatorSettings


def line(places):
    return Array([(0.5 * place, 0) for place in places])


def problem_for(array, frequencies_hz=(343.0,), **settings):
    return Problem.of(array, np.array(frequencies_hz), EstimatorSettings.parse(settings))


@pytest.mark.parametrize(
    ("array", "settings", "way"),
    [
        (line(range(20)), {}, Interpolated),
        (line(range(2)), {}, Interpolated),
        (line([0, 0.7, 2.9, 4.3]), {"noise": "diffuse"}, Interpolated),
        (line(range(8)), {"azimuth_range_deg": (120, 40)}, Interpolated),
        (line(range(20)), {"grid_step_deg": 0.5}, UniformLine),
        (line([4, 0, 6, 1]), {"grid_step_deg": 1}, UniformLine),
        (line([0, 1, 2.001]), {"grid_step_deg": 1}, Stored),
        (Array.circular(6, 0.5), {"grid_step_deg": 2, "noise": "diffuse"}, Stored),
    ],
)
@pytest.mark.parametrize("share", [1.0, 0.6, 0.02])
def test_the_products_equal_those_with_the_whole_matrix(array, settings, way, share):
    problem = problem_for(array, (200.0, 343.0), **settings)
    grid, rng = Grid(problem), np.random.default_rng(0)
    dictionary = Dictionary(problem, grid)
    assert isinstance(dictionary._plain, way)
    points = grid.everywhere[rng.random(len(grid.everywhere)) < share]
    steering, power = dictionary.steering(points), rng.random(len(points))
    root = rng.standard_normal((2, len(array), 2 * len(array))).view(complex)
    matrix = root @ root.conj().mT
    scatter = steering * power @ steering.conj().mT
    form = np.sum(steering.conj() * (matrix @ steering), axis=(0, 1)).real
    assert np.abs(dictionary.scatter(points, power) - scatter).max() < 1e-12 * np.abs(scatter).max()
    assert np.abs(dictionary.form(points, matrix) - form).max() < 1e-12 * form.max()


def test_peaks_are_the_highest_local_maxima_and_include_the_ends():
    grid = Grid(problem_for(line(range(4)), grid_step_deg=20))
    values = np.array([5.0, 1, 2, 7, 7, 3, 0, 4, 1, 6])
    assert grid.peaks(values, 3).tolist() == [3, 9, 0]
    assert grid.peaks(values, 8).tolist() == [3, 9, 0, 7]


@pytest.mark.parametrize("toward", [(-1, 0, 0.3), (1, 0.01, 0), (0, 0, 1), (0.2, -0.5, 0.6)])
def test_one_hill_on_the_hemisphere_has_one_peak(toward):
    grid = Grid(problem_for(Array.circular(6, 0.5), grid_step_deg=3))
    height = 2 + grid.directions @ toward
    assert grid.peaks(height, 4).tolist() == [height.argmax()]


def test_pruning_keeps_what_reaches_the_floor():
    power = np.random.default_rng(0).random(1000) * (np.arange(1000) % 300 < 100)
    kept, values = np.empty(1000, dtype=np.int64), np.empty(1000)
    size = kernels.prune(power, power[50], kept, values)
    assert kept[:size].tolist() == np.flatnonzero(power >= power[50]).tolist()
    assert values[:size].tolist() == power[kept[:size]].tolist()


@pytest.mark.parametrize("columns", [[0, 1, 2], [0, 1, 0], []])
def test_residual_power_is_the_papers_trace_even_when_sources_alias(columns):
    rng = np.random.default_rng(0)
    steering = np.ascontiguousarray(rng.standard_normal((2, 6, 6)).view(complex)[..., columns])
    data = rng.standard_normal((2, 6, 20)).view(complex)
    covariance, residual = data @ data.conj().mT, np.empty(2)
    kernels.residual_power(steering, covariance, residual)
    outside = (np.eye(6) - steering @ np.linalg.pinv(steering)) @ covariance
    assert residual == pytest.approx(np.trace(outside, axis1=1, axis2=2).real / (6 - len(columns)))
