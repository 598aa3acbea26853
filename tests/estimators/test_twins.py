"""The narrowband kernels are twins of the response, the losses, the angles and the uncertainty."""

from dataclasses import dataclass

import numpy as np
import pytest

from streamdoa import Array, simulate
from streamdoa._arrays.angles import unit_vectors
from streamdoa._arrays.array import response_of
from streamdoa._arrays.response import FreeField, Response
from streamdoa._estimators.narrowband.solver import NarrowbandSolver
from streamdoa._estimators.narrowband.work import LAYOUT
from streamdoa._estimators.paper.solver import PaperSolver
from streamdoa._estimators.problem import Problem
from streamdoa._estimators.uncertainty import deviations_deg
from streamdoa._estimators.wideband.solver import WidebandSolver
from streamdoa._settings.estimation import EstimatorSettings

HZ = np.array([343.0])
PLACES = np.random.default_rng(0).uniform(0, 1.5, (11, 3))
ARRAYS = {
    "line": Array(PLACES[:, :1] * [[2, 0.5, 0]]),
    "plane": Array(PLACES[:, :2]),
    "tilted plane": Array(PLACES[:, :2] @ [[2, 1, 0.8], [0, 0.6, 0.5]]),
    "solid": Array(PLACES),
}


@pytest.fixture(params=ARRAYS)
def array(request):
    return ARRAYS[request.param]


def solved(array, length=25, model="gaussian", **settings):
    problem = Problem.of(array, HZ, EstimatorSettings(num_sources=2, **settings))
    solver = NarrowbandSolver(problem)
    options = {"snapshots": length, "model": model, "asnr_db": 25, "seed": 0}
    estimate = solver.solve(simulate(array, [60, 120], [30, 45], frequencies_hz=HZ, **options))
    return problem, solver._buffer, estimate


@pytest.mark.parametrize("noise", ["white", "diffuse"])
def test_steering_and_its_derivatives_are_the_responses(array, noise):
    problem, buffer, _ = solved(array, noise=noise)
    columns = 2 * (1 + min(problem.region.dimensions, 2))
    directions, along = np.split(LAYOUT.view(buffer, "inputs", 6)[:, :columns].T, 2, axis=1)
    expected = problem.response.derivatives(HZ, directions, along)
    expected[..., :2] = problem.steering(directions[:2])
    if noise == "diffuse":
        expected = problem.whitening() @ expected
    real, imag = LAYOUT.view(buffer, "data", len(array))[..., 32 : 32 + columns].swapaxes(0, 1)
    np.testing.assert_allclose(real + 1j * imag, expected[0], atol=1e-10)


@pytest.mark.parametrize("loss", ["gauss", "huber", "mvt", "tyler"])
def test_the_weights_are_the_losses(loss):
    problem, buffer, estimate = solved(ARRAYS["solid"], model="mvt", loss=loss)
    real, imag = LAYOUT.view(buffer, "data", 11).swapaxes(0, 1)
    window, steering = (real + 1j * imag)[:, :25], (real + 1j * imag)[:, 32:34]
    scatter = np.eye(11) + steering * LAYOUT.view(buffer, "fitted_snr")[0, :2] @ steering.conj().T
    distance = np.vecdot(
        window, np.linalg.solve(LAYOUT.view(buffer, "scale") * scatter, window), axis=0
    )
    # The kernel stops solving for the scale once its step is under 2%.
    assert estimate.weights == pytest.approx(problem.loss.weights(distance.real), rel=0.02)


def test_the_angles_are_the_regions_and_the_uncertainty_tends_to_the_bound(array):
    problem, buffer, estimate = solved(array, length=4000, loss="gauss")
    sources = LAYOUT.view(buffer, "sources", 2)
    directions = sources[np.argsort(problem.region.angles_deg(sources[:, :3])[0]), :3]
    azimuth, elevation = problem.region.angles_deg(directions)
    noise = np.array([estimate.noise_variance])
    bounds = deviations_deg(problem, None, directions, estimate.power, noise, 4000, 0)
    assert estimate.azimuth_deg == pytest.approx(azimuth, abs=1e-10)
    assert estimate.azimuth_std_deg == pytest.approx(bounds[0], rel=0.03)
    if elevation is not None:
        assert estimate.elevation_deg == pytest.approx(elevation, abs=1e-10)
        assert estimate.elevation_std_deg == pytest.approx(bounds[1], rel=0.03)


@dataclass(frozen=True, eq=False)
class Askew(Response):
    """Points whose phases are off by up to 3 radians."""

    subset, rotated = FreeField.subset, FreeField.rotated

    def _free(self):
        return FreeField(self.positions, self.wave_speed)

    def _errors(self):
        return np.exp(3j * np.sin(np.arange(len(self.positions)) ** 2))[:, None]

    def steering(self, *where):
        return self._errors() * self._free().steering(*where)

    def derivatives(self, *where):
        return self._errors() * self._free().derivatives(*where)

    def diffuse_coherence(self, frequencies_hz):
        raise NotImplementedError


@pytest.mark.parametrize("solver", [WidebandSolver, PaperSolver])
def test_the_general_solvers_know_the_array_only_by_its_response(solver):
    response = Askew(response_of(Array.linear(12, 0.5)).positions, 343.0)
    values = np.random.default_rng(0).normal(size=(14, 50, 2)).view(complex)[..., 0]
    window = response.steering(HZ, unit_vectors([60, 110])) @ values[:2] + 0.1 * values[2:]
    estimate = solver(Problem.of(response, HZ, EstimatorSettings())).solve(window)
    assert estimate.azimuth_deg == pytest.approx([60, 110], abs=0.1)
