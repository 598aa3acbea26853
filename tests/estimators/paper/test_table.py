"""A cold start with a given number of sources is the published algorithm."""

import numpy as np
import pytest
from scipy import stats

from streamdoa import Array, Estimator, SettingsError, simulate
from streamdoa._estimators.losses import loss_for
from streamdoa._settings.estimation import EstimatorSettings

LINE = Array.linear(20, 0.5)
LOSSES = ["gauss", "huber", "mvt", "tyler"]


def paper(array=LINE, **settings):
    return Estimator(array, wavelength=1.0, solver="paper", **settings)


def table_two(snapshots, count, loss, step_size, points):
    """Table II, line for line, with whole matrices."""
    sensors, length = snapshots.shape
    azimuth = np.linspace(0, 180, points)
    steering = np.exp(1j * np.pi * np.outer(np.arange(sensors), np.cos(np.radians(azimuth))))
    weigh = loss_for(EstimatorSettings(loss=loss), sensors).weights
    sample = snapshots @ snapshots.conj().T / length
    ceiling = sample.trace().real / sensors

    def form(a, matrix):
        return np.sum(a.conj() * (matrix @ a), axis=0).real

    def peaks(values):
        padded = np.pad(values, 1)
        tops = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
        return sorted(tops[np.argsort(values[tops])[-count:]])

    def noise(active, covariance):
        outside = np.eye(sensors) - steering[:, active] @ np.linalg.pinv(steering[:, active])
        estimate = (outside @ covariance).trace().real / (sensors - count)
        return np.clip(estimate, 1e-6 * ceiling, ceiling)

    beam = form(steering, sample) / sensors**2
    variance = noise(peaks(beam), sample)
    power, history = np.maximum(1e-3 * beam.max(), beam - variance), []
    while len(history) < 11 or history[-11:] != [history[-1]] * 11:
        kept = power >= 1e-3 * power.max()
        a = steering[:, kept]
        inverse = np.linalg.inv(a * power[kept] @ a.conj().T + variance * np.eye(sensors))
        weighted = snapshots * weigh(form(snapshots, inverse)) @ snapshots.conj().T / length
        gain = form(a, inverse @ weighted @ inverse) / form(a, inverse)
        power[kept] *= 1 - step_size + step_size * gain
        history.append(peaks(power))
        variance = noise(history[-1], weighted)
    return azimuth[history[-1]], len(history)


def test_it_matches_the_authors_code_in_107_of_their_108_runs(shared):
    cases = np.load(shared / "data/paper/cases.npz")
    errors = [
        np.abs(
            paper(num_sources=int(count), loss=str(loss)).estimate(snapshots).azimuth_deg
            - (90 + theta[:count])
        ).max()
        for snapshots, count, thetas in zip(
            cases["snapshots"], cases["num_sources"], cases["theta_deg"], strict=True
        )
        for loss, theta in zip(cases["losses"], thetas, strict=True)
    ]
    assert len(errors) == 108
    assert np.sum(np.array(errors) <= 0.02 + 1e-9) >= 107
    assert max(errors) <= 0.12


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(("step_size", "points"), [(1.0, 6001), (0.5, 361)])
def test_it_takes_the_same_steps_as_plain_table_two(loss, step_size, points):
    snapshots = simulate(LINE, [87, 92, 165], wavelength=1, model="contaminated", seed=3)
    azimuth, iterations = table_two(snapshots, 3, loss, step_size, points)
    settings = {"step_size": step_size, "grid_step_deg": 180 / (points - 1)}
    estimate = paper(num_sources=3, loss=loss, **settings).estimate(snapshots)
    assert estimate.azimuth_deg == pytest.approx(azimuth, abs=1e-9)
    assert (estimate.iterations, estimate.converged) == (iterations, True)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("count", [2, None])
def test_scaling_the_data_scales_the_powers_and_nothing_else(loss, count):
    snapshots = simulate(LINE, [80.3, 100], wavelength=1, model="contaminated", asnr_db=25, seed=1)
    plain = paper(num_sources=count, loss=loss).estimate(snapshots)
    for scale in 1e-8, 1e8, 1e-150, 1e150:
        scaled = paper(num_sources=count, loss=loss).estimate(scale * snapshots)
        assert scaled.azimuth_deg.tolist() == plain.azimuth_deg.tolist()
        assert scaled.azimuth_std_deg == pytest.approx(plain.azimuth_std_deg, rel=1e-6)
        assert scaled.weights == pytest.approx(plain.weights, rel=1e-6)
        assert scaled.power / scale**2 == pytest.approx(plain.power, rel=1e-6)
        assert scaled.noise_variance / scale**2 == pytest.approx(plain.noise_variance, rel=1e-6)


@pytest.mark.parametrize("sensors", [2, 4, 20])
@pytest.mark.parametrize(
    "settings",
    [{"loss": "huber"}, {"loss": "huber", "huber_quantile": 0.3}, {}, {"mvt_dof": 30}],
)
def test_consistency_factors_make_the_weighted_covariance_unbiased(sensors, settings):
    gaussian = np.random.default_rng(0).standard_normal((50_000, 2 * sensors))
    distance = np.sum(gaussian**2, axis=1) / 2
    weights = loss_for(EstimatorSettings(**settings), sensors).weights(distance)
    each = weights * distance / sensors
    assert abs(each.mean() - 1) < 4 * stats.sem(each)


def test_it_says_when_it_ran_out_of_iterations():
    snapshots = simulate(LINE, [80, 100], wavelength=1, seed=0)
    estimate = paper(num_sources=2, max_iterations=3).estimate(snapshots)
    assert (estimate.iterations, estimate.converged) == (3, False)


def test_as_many_sources_as_sensors_is_refused_with_the_way_out():
    with pytest.raises(SettingsError, match=r"num_sources is 4 .* 4 sensors. Give at most 3"):
        paper(Array.linear(4, 0.5), num_sources=4)


def test_a_grid_with_too_few_directions_is_refused():
    with pytest.raises(SettingsError, match="Lower grid_step_deg"):
        paper(num_sources=6, grid_step_deg=45)
