"""Each kernel for many frequencies, against the NumPy that says what it computes."""

import numpy as np
import pytest

from streamdoa import Array, simulate
from streamdoa._arrays.angles import east_north, unit_vectors
from streamdoa._estimators.information import gaussian_information
from streamdoa._estimators.problem import Problem
from streamdoa._estimators.wideband.algebra import LEVEL, NOISE, WEIGHT
from streamdoa._estimators.wideband.alignment import add_alignment, chance_alignment
from streamdoa._estimators.wideband.blocks import from_blocks, to_blocks
from streamdoa._estimators.wideband.fit import Fit
from streamdoa._estimators.wideband.scoring import score_directions
from streamdoa._estimators.wideband.steps import invert
from streamdoa._settings.estimation import EstimatorSettings

HZ, LENGTH = np.linspace(200, 343, 11), 30
SOLID = Array(np.random.default_rng(0).uniform(0, 1.5, (7, 3)))
NEAR = unit_vectors([61, 118], [31, 44])
OWNER = np.array([0, 1, 0, 1])


class Model:
    """A fit with its powers at rest, a little off the true directions, as plain matrices."""

    def __init__(self, loss="mvt"):
        self.problem = Problem.of(SOLID, HZ, EstimatorSettings(loss=loss, noise="diffuse"))
        options = {"snapshots": LENGTH, "model": "mvt", "asnr_db": 15, "seed": 0}
        window = simulate(SOLID, [60, 120], [30, 45], frequencies_hz=HZ, **options)
        self.fit = fit = Fit(self.problem, 0.1)
        fit.load(window)
        for direction in NEAR:
            fit.add(direction)
        for _ in range(30):
            fit.refit(8)
        self.snr, bins, snapshots = (
            from_blocks(part)[: len(HZ)] for part in (fit.snr, fit.bins, fit.snapshots)
        )
        self.noise, self.level, self.weights = bins[:, NOISE], bins[:, LEVEL], snapshots[:, WEIGHT]
        self.whitening = self.problem.whitening()
        self.values = self.whitening @ window / self.level[:, None, None]
        self.covariance = self.values * self.weights[:, None] @ self.values.conj().mT / LENGTH
        self.steering = self.steer(NEAR)
        axes = east_north(NEAR).swapaxes(0, 1).reshape(4, 3)
        self.slopes = self.whitening @ self.problem.response.derivatives(HZ, NEAR[OWNER], axes)

    def steer(self, directions):
        return self.whitening @ self.problem.steering(directions)

    def scatter(self, steering=None, sources=(1, 1)):
        steering = self.steering if steering is None else steering
        signal = steering * (self.snr * sources)[:, None] @ steering.conj().mT
        return self.noise[:, None, None] * (np.eye(7) + signal)

    def gains(self, scatter, steering):
        solved = np.linalg.solve(scatter, steering)
        found, expected = (
            np.vecdot(solved, v, axis=1) for v in (self.covariance @ solved, steering)
        )
        ratio = (found / expected).real.clip(1)
        return (ratio - 1 - np.log(ratio)).sum(axis=0)

    def likelihood(self, steering):
        scatter = self.scatter(steering)
        misfit = np.einsum("fnn->f", np.linalg.solve(scatter, self.covariance)).real
        return -LENGTH * (np.linalg.slogdet(scatter)[1] + misfit).sum()


@pytest.fixture(scope="module")
def model():
    return Model()


def test_blocks_hold_the_values_and_then_zeros():
    values = np.random.default_rng(0).normal(size=(11, 3, 4)).view(complex)
    for given in values, values.real:
        padded = np.pad(given, [(0, 5), (0, 0), (0, 0)])
        np.testing.assert_array_equal(from_blocks(to_blocks(given)), padded)


def test_the_rows_are_the_whitened_snapshots_steering_vectors_and_derivatives(model):
    expected = np.dstack([model.values, model.steering, model.slopes]).mT
    np.testing.assert_allclose(from_blocks(model.fit.rows)[:11, : LENGTH + 6], expected, atol=1e-10)


@pytest.mark.parametrize("loss", ["gauss", "huber", "mvt", "tyler"])
def test_the_weights_are_the_losses_and_the_powers_are_at_the_peak(loss):
    model = Model(loss)
    inverse = np.linalg.inv(model.scatter())
    distance = np.vecdot(model.values, inverse @ model.values, axis=1).real
    assert model.weights == pytest.approx(model.problem.loss.weights(distance), rel=0.02)
    slope = inverse @ model.covariance @ inverse - inverse
    assert np.abs(np.einsum("fnn->f", slope) * model.noise).max() < 1e-6
    by_power = np.vecdot(model.steering, slope @ model.steering, axis=1)
    assert np.abs(by_power * model.snr * model.noise[:, None]).max() < 1e-6


def test_a_gain_is_that_of_the_best_power_with_the_rest_held(model):
    for k, others in enumerate([(0, 1), (1, 0)]):
        expected = model.gains(model.scatter(sources=others), model.steering)[k]
        assert model.fit.gains[k] == pytest.approx(expected)
    points = unit_vectors(np.arange(0, 360, 17), np.arange(22) * 4 - 30)
    expected = model.gains(model.scatter(), model.steer(points))
    assert model.fit.gains_at(points) == pytest.approx(expected)


def test_the_scores_are_the_likelihoods_gradient_and_fishers_information(model):
    fit, scores = model.fit, np.zeros((5, 4))
    score_directions(fit.rows, fit.table, fit.snr, fit.snapshots, fit.bins, scores)
    inverse, changes = np.linalg.inv(model.scatter()), []
    for angle, k in enumerate(OWNER):
        own, slope = model.steering[..., k, None], model.slopes[..., angle, None]
        slope = slope - own * (own.conj().mT @ inverse @ slope) / (own.conj().mT @ inverse @ own)
        ahead, behind = (model.steering + step * slope * np.eye(2)[k] for step in (1e-6, -1e-6))
        gradient = (model.likelihood(ahead) - model.likelihood(behind)) / 2e-6
        assert scores[4, angle] == pytest.approx(gradient, rel=1e-4)
        changes.append(inverse @ (model.scatter(ahead) - model.scatter(behind)) / 2e-6)
    information = LENGTH * np.einsum("ifnm,jfmn->ij", changes, changes).real
    assert scores[:4] == pytest.approx(information, rel=1e-5)
    invert(scores)
    covariance = np.linalg.inv(information + 0.3 * np.eye(4))
    assert scores[:4] == pytest.approx(covariance, rel=1e-4)


def test_the_projection_gives_the_residual_its_regression_and_the_bound(model):
    found, noise, _ = model.fit.project()
    unmixing = np.linalg.pinv(model.steering)
    residual = model.values - model.steering @ unmixing @ model.values
    assert from_blocks(model.fit.residuals)[:11, :LENGTH] == pytest.approx(residual.mT)
    waveforms = model.snr[..., None] * np.linalg.solve(model.scatter(), model.steering).conj().mT
    waveforms = waveforms @ model.values
    shares = model.weights / (LENGTH * model.noise[:, None])
    powers = np.vecdot(shares[:, None], np.abs(waveforms) ** 2)
    probe = shares * waveforms[range(11), powers.argmax(axis=1)].conj()
    probe /= np.sqrt(powers.max(axis=1, keepdims=True))
    assert found == pytest.approx((np.abs(residual @ probe[..., None]) ** 2).sum())
    assert noise == pytest.approx((np.abs(residual * probe[:, None]) ** 2).sum())
    sources = (model.snr * model.noise[:, None])[..., None] * np.eye(2)
    each = gaussian_information(model.steering, model.slopes, OWNER, sources, model.noise)
    assert model.fit.covariance == pytest.approx(np.linalg.inv(LENGTH * each + 0.3 * np.eye(4)))


def test_the_means_are_at_the_windows_own_level(model):
    noise = model.noise * model.level**2
    expected = noise.mean(), *(noise @ model.snr / 11), *model.weights.sum(axis=0)
    assert model.fit.means() == pytest.approx(expected)


def test_each_snapshot_aligns_with_its_nearest_source(model):
    steering, values = (
        v / np.linalg.norm(v, axis=1)[:, None] for v in (model.steering, model.values)
    )
    cosines, found = np.abs(steering.conj().mT @ values), np.zeros((2, LENGTH))
    add_alignment(model.fit.rows, model.fit.snapshots, model.fit.work, found)
    assert found == pytest.approx((cosines**8 * (cosines == cosines.max(axis=1)[:, None])).sum(0))
    chance = np.random.default_rng(0).beta(1, 3, 200_000) ** 4
    assert chance_alignment(4) == pytest.approx((chance.mean(), chance.var()), rel=0.03)
