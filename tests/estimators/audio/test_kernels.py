"""Each kernel of the audio solver, against the NumPy lines that it stands for."""

import numpy as np
import pytest

from streamdoa import Array
from streamdoa._estimators.audio import arithmetic
from streamdoa._estimators.audio.cells import ANYWHERE
from streamdoa._estimators.audio.model import SOURCE_FRACTION
from streamdoa._estimators.audio.refine import fill_ratios, settle
from streamdoa._estimators.audio.solver import AudioSolver
from streamdoa._estimators.problem import Problem
from streamdoa._settings import Settings

ARRAY, FREQUENCIES = Array.circular(5, 0.04), np.linspace(500, 6000, 45)
PROBLEM = Problem.of(ARRAY, FREQUENCIES, Settings(noise="diffuse"))
TRUE = np.array([0.6, -0.48, 0.64])


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(0)
    signal, noise = (rng.normal(size=(45, n, 20)).view(complex) for n in (1, 5))
    window = PROBLEM.steering(TRUE[None]) * signal + 0.1 * noise
    solver = AudioSolver(PROBLEM, 10, 0.016)
    solver._recent.balance[:] = [1, 1, 1, 1, 1, -1]
    return solver, window, solver.solve(window)


def ratios(window, directions):
    """(bins, directions, frames): Tyler's likelihood for a source, over that for noise alone."""
    steering, data = (PROBLEM.whitening() @ x for x in (PROBLEM.steering(directions), window))
    steering, data = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (steering, data))
    return (1 - SOURCE_FRACTION) / (
        1 - SOURCE_FRACTION * abs(steering.conj().mT @ data) ** 2
    ) ** len(ARRAY)


@pytest.mark.parametrize(
    ("name", "exact", "values", "tolerance"),
    [
        ("log2", np.log2, np.geomspace(1e-30, 1e30, 500), {"abs": 2e-5}),
        ("exp2", np.exp2, np.linspace(-60, 60, 499), {"rel": 2e-5}),
        ("sine", lambda x: np.sin(2 * np.pi * x), np.linspace(-9, 9, 499), {"abs": 2e-5}),
    ],
)
def test_the_arithmetic_has_five_digits(name, exact, values, tolerance):
    values = values.astype(np.float32)
    found = [getattr(arithmetic, name).py_func(value) for value in values]
    assert found == pytest.approx(exact(values.astype(float)), **tolerance)


def test_the_likelihood_ratios_and_the_gain(fitted):
    solver, window, _ = fitted
    (source,) = solver._sources
    cells, component = solver._cells, source.component
    fill_ratios(
        component, np.append(TRUE * [1, 1, 0], 0), 0, 10, solver._model, cells, solver._work
    )
    exact = ratios(window, TRUE[None])[:, 0].T
    assert cells.ratios[component, :, :45] == pytest.approx(exact, rel=2e-3)

    place = np.append(TRUE * [1, 1, 0], 0)
    gain, _, _ = settle(component, place, (0, 10), 1, 0.0, *solver._state)
    odds, weight = exact / solver._mix[:, :45], cells.weight[:, :45]
    gains = [(weight * np.log(1 - p + p * odds)).sum() for p in np.linspace(0, 0.98, 99)]
    assert gain == pytest.approx(max(gains), rel=0.01)


def test_the_scan_averages_the_ratios_over_the_grid(fitted):
    solver, window, _ = fitted
    exact = np.einsum("fgt,g->tf", ratios(window, solver.points), solver._grid.area)
    used = solver._cells.weight[:, :45] > 0
    assert used.sum() > 50
    assert solver._cells.ratios[ANYWHERE, :, :45][used] == pytest.approx(exact[used], rel=2e-3)


def test_newton_steps_end_between_the_points_of_the_grid(fitted):
    solver, _, _ = fitted
    (source,) = solver._sources
    assert np.linalg.norm(solver.points[:, :2] - TRUE[:2], axis=1).min() > 0.04
    assert source.place[:2] == pytest.approx(TRUE[:2], abs=0.01)


def test_the_masks_give_each_cell_to_the_source_that_sounds_in_it():
    rng = np.random.default_rng(1)
    signal, noise = (rng.normal(size=(45, n, 24)).view(complex) for n in (1, 5))
    owner = rng.integers(2, size=(45, 1, 12))
    steering = PROBLEM.steering(np.array([TRUE, TRUE * [-1, -1, 1]]))
    frames = np.take_along_axis(steering, owner, axis=2) * signal + 0.05 * noise
    solver = AudioSolver(PROBLEM, 10, 0.016)
    solver.solve(frames[..., :10])
    estimate = solver.solve(frames[..., 2:], overlap=8)
    assert estimate.azimuth_deg == pytest.approx([-38.7, 141.3], abs=1)
    assert estimate.masks.shape == (2, 10, 45)
    assert np.mean((estimate.masks[1] > 0.5) == owner[:, 0, 2:].T) > 0.9
    assert np.mean((estimate.masks[0] > 0.5) != owner[:, 0, 2:].T) > 0.9


@pytest.mark.parametrize("place", [(0.6, -0.48, 0, 0), (-0.9, 0.7, 0, 0), (0.3, 0.8, 0, 2.5)])
def test_the_compiled_steering_and_its_derivatives_are_the_responses(place):
    problem = Problem.of(Array.circular(8, 0.12), FREQUENCIES, Settings(noise="diffuse"))
    solver, place = AudioSolver(problem, 10, 0.016), np.array(place, float)
    solver._mix += 1
    model, work = solver._model, solver._work
    settle(0, place.copy(), (0, 10), 1, -1.0, *solver._state)
    whitener = (model.whiteners[0, 0] + 1j * model.whiteners[0, 1])[..., :45].transpose(2, 0, 1)
    vector = whitener @ problem.response.steering(FREQUENCIES, place[None])
    slopes = whitener @ problem.response.derivatives(
        FREQUENCIES, np.tile(place, (3, 1)), np.eye(4)[[0, 1, 3]]
    )
    vector, slopes = (x / np.linalg.norm(vector, axis=1, keepdims=True) for x in (vector, slopes))
    exact = np.concatenate([vector, slopes - vector @ (vector.conj().mT @ slopes)], axis=2)
    assert (work.vectors[:, 0] + 1j * work.vectors[:, 1]).T[:45] == pytest.approx(exact, abs=1e-3)
