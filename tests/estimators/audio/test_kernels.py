"""Each kernel of the audio solver, against the NumPy lines that it stands for."""

import numba
import numpy as np
import pytest

from streamdoa import Array
from streamdoa._compiler.memory import load, store
from streamdoa._estimators.audio import arithmetic
from streamdoa._estimators.audio.masks import fill_mask
from streamdoa._estimators.audio.mixture import SOURCE_FRACTION, fill_ratios, weigh
from streamdoa._estimators.audio.model import model_for
from streamdoa._estimators.audio.solver import AudioSolver
from streamdoa._estimators.audio.work import ANYWHERE, KEPT, LAYOUT, STATE, work_in
from streamdoa._estimators.problem import DIFFUSE_LOADING, Problem
from streamdoa._settings import Settings
from tests.estimators.audio.tables import number, stack, steered

ARRAY, FREQUENCIES = Array.circular(5, 0.04), np.linspace(500, 6000, 45)
PROBLEM = Problem.of(ARRAY, FREQUENCIES, Settings(noise="diffuse"))
TRUE = np.array([0.6, -0.48, 0.64])


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(0)
    signal, noise = (rng.normal(size=(45, n, 20)).view(complex) for n in (1, 5))
    window = PROBLEM.steering(TRUE[None]) * signal + 0.1 * noise
    solver = AudioSolver(PROBLEM, 10, 0.016)
    LAYOUT.assign(solver._buffer, "balanced", -1)
    return solver, window, solver.solve(window)


def ratios(window, directions):
    """(bins, directions, frames): Tyler's likelihood for a source, over that for noise alone."""
    steering, data = (PROBLEM.whitening() @ x for x in (PROBLEM.steering(directions), window))
    steering, data = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (steering, data))
    return (1 - SOURCE_FRACTION) / (
        1 - SOURCE_FRACTION * abs(steering.conj().mT @ data) ** 2
    ) ** len(ARRAY)


@numba.njit
def calculate(buffer, exponent):
    table = work_in(buffer).recent
    for column in range(0, 512, 16):
        store(table, (0, column), arithmetic.log2(load(table, (0, column))))
        store(table, (1, column), arithmetic.sine(load(table, (1, column))))
        store(table, (2, column), arithmetic.power(load(table, (2, column)), exponent))


@pytest.mark.parametrize("exponent", range(1, 13))
def test_the_arithmetic_has_five_digits(exponent):
    given = np.geomspace(1e-30, 1e30, 512), np.linspace(-9, 9, 512), np.linspace(0.1, 10, 512)
    given, buffer = np.float32(given).astype(float), LAYOUT.allocate({"recent": (3, 512)})
    LAYOUT.assign(buffer, "recent", given)
    calculate(buffer, exponent)
    logarithms, sines, powers = LAYOUT.view(buffer, "recent", 3)[:, :512]
    assert logarithms == pytest.approx(np.log2(given[0]), abs=2e-5)
    assert sines == pytest.approx(np.sin(2 * np.pi * given[1]), abs=2e-5)
    assert powers == pytest.approx(given[2] ** exponent, rel=2e-5)


def test_the_whiteners_make_the_noise_white_and_have_determinant_one():
    whitener = model_for(PROBLEM, None).whiteners[0]
    white = whitener @ (PROBLEM.diffuse_coherence() + DIFFUSE_LOADING * np.eye(5)) @ whitener.mT
    assert white / white[:, :1, :1] == pytest.approx(np.tile(np.eye(5), (45, 1, 1)), abs=1e-9)
    assert np.linalg.det(whitener) == pytest.approx(1)


@numba.njit
def weigh_afresh(buffer, source):
    work = work_in(buffer)
    fill_ratios(work, source, 0, work.frames)
    gain = weigh(work, source)
    fill_mask(work, source, 1)
    return gain


def test_the_likelihood_ratios_the_gain_and_the_mask(fitted):
    solver, window, estimate = fitted
    (source,) = np.flatnonzero(solver._sources[:, STATE] == KEPT)
    exact = ratios(window, solver._sources[source, None, :3])[:, 0].T
    gain = weigh_afresh(solver._buffer, source)
    assert stack(solver, "ratios", source, 10) == pytest.approx(exact, rel=2e-3)

    odds, weight = exact / stack(solver, "mix", 0, 10), stack(solver, "weight", 0, 10)
    gains = [(weight * np.log(1 - p + p * odds)).sum() for p in np.linspace(0, 0.98, 99)]
    assert estimate.evidence * number(solver, "threshold") == pytest.approx([max(gains)], rel=0.01)
    assert gain == pytest.approx(max(gains), rel=0.01)
    share = LAYOUT.view(solver._buffer, "shares")[0, source]
    mask = solver._masks[0, :, :45]
    assert mask == pytest.approx(odds / (odds + 1 / share - 1), abs=1e-3)
    assert estimate.masks[0] == pytest.approx(mask, abs=0.02)  # from before the last short step
    held = np.array([np.ones_like(weight), estimate.masks[0]]) * weight.clip(max=1)
    assert estimate.activity == pytest.approx(np.add.reduceat(held, [0, 11, 22, 33], 2), abs=1e-4)


def test_the_scan_averages_the_ratios_over_the_grid(fitted):
    solver, window, _ = fitted
    exact = np.einsum("fgt,g->tf", ratios(window, solver.points), model_for(PROBLEM, None).area)
    used = stack(solver, "weight", 0, 10) > 0
    assert used.sum() > 50
    assert stack(solver, "ratios", ANYWHERE, 10)[used] == pytest.approx(exact[used], rel=2e-3)


def test_newton_steps_end_between_the_points_of_the_grid(fitted):
    solver, _, estimate = fitted
    assert np.linalg.norm(solver.points[:, :2] - TRUE[:2], axis=1).min() > 0.04
    assert estimate.components[0].window.direction[:2] == pytest.approx(TRUE[:2], abs=0.01)


def test_an_estimate_is_not_spoilt_by_the_next(fitted):
    _, window, expected = fitted
    solver = AudioSolver(PROBLEM, 10, 0.016)
    LAYOUT.assign(solver._buffer, "balanced", -1)
    first = solver.solve(window)
    solver.solve(3 * window.conj())
    for name in "masks", "activity", "weights", "azimuth_deg", "noise_variance":
        assert np.array_equal(getattr(first, name), getattr(expected, name))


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
    whitener = model_for(problem, None).whiteners[0]
    vector = whitener @ problem.response.steering(FREQUENCIES, place[None])
    slopes = whitener @ problem.response.derivatives(
        FREQUENCIES, np.tile(place, (3, 1)), np.eye(4)[[0, 1, 3]]
    )
    vector, slopes = (x / np.linalg.norm(vector, axis=1, keepdims=True) for x in (vector, slopes))
    exact = np.concatenate([vector, slopes - vector @ (vector.conj().mT @ slopes)], axis=2)
    assert steered(solver, place).transpose(1, 2, 0) == pytest.approx(exact, abs=1e-3)


def test_the_solver_stays_inside_its_tables_whatever_the_sizes():
    """`test_bounds_checks` runs it again with every index checked."""
    rng = np.random.default_rng(0)
    for case in range(40):
        sensors, bins = int(rng.choice([2, 3, 4, 8, 17])), int(rng.choice([1, 2, 7, 16, 17, 48]))
        positions = rng.uniform(0, 0.2, (sensors, 3)) * (np.arange(3) <= case % 3)
        array = Array.load("ambix") if case % 8 == 7 else Array(positions)
        settings = Settings(noise=["white", "diffuse"][case % 2], num_sources=case % 11 or None)
        problem, length = Problem.of(array, np.linspace(800, 4000, bins), settings), 1 + case % 21
        solver = AudioSolver(problem, length, 0.016)
        support, toward = solver.start_support(), rng.normal(size=(12, 3))
        steering = problem.steering(toward / np.linalg.norm(toward, axis=1, keepdims=True))
        for overlap in 0, *rng.integers(length, size=5):
            owners, levels = rng.integers(12, size=(bins, 1, length)), 10 ** rng.normal(size=length)
            estimate = solver.solve(np.take_along_axis(steering, owners, 2) * levels, overlap)
            assert estimate.masks.shape == (len(estimate.power), length, bins)
            assert np.isfinite([*estimate.azimuth_deg, *estimate.weights, *support()]).all()
