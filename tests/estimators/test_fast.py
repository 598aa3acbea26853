"""What the fast solver promises, at one frequency and at many."""

import numpy as np
import pytest

from streamdoa import Array, Estimator, InputError, SettingsError, simulate

LINE = Array.linear(20, 0.5)
CUBE = Array([[x, y, z] for x in (0, 0.45) for y in (0, 0.45) for z in (0, 0.45)])
MODELS = ["gaussian", "mvt", "contaminated"]


@pytest.fixture(params=[343.0, (250.0, 300.0, 343.0)], ids=["one frequency", "three"])
def band(request):
    return {"frequencies_hz": request.param}


@pytest.mark.parametrize("count", [2, None])
def test_a_warm_start_follows_one_source_that_drifts_and_one_that_jumps(band, count):
    estimator = Estimator(LINE, num_sources=count, **band)
    for window in range(40):
        true = [40 + 0.6 * window, (100, 145, 95, 150)[window // 10]]
        snapshots = simulate(LINE, true, model="contaminated", asnr_db=25, seed=window, **band)
        assert estimator.estimate(snapshots).azimuth_deg == pytest.approx(true, abs=0.5)


@pytest.mark.parametrize("model", MODELS)
def test_sources_are_counted_and_noise_is_not(band, model):
    estimator, rng = Estimator(LINE, **band), np.random.default_rng(1)

    def counts(true):
        draws = (simulate(LINE, true, model=model, asnr_db=20, seed=rng, **band) for _ in range(60))
        return np.array([len(estimator.estimate(draw).azimuth_deg) for draw in draws])

    assert np.mean(counts([87.3, 92.4, 150.1]) == 3) >= 0.95
    assert np.count_nonzero(counts([])) <= 1


def test_the_uncertainty_is_honest(band):
    estimator, rng, true = (
        Estimator(LINE, num_sources=2, **band),
        np.random.default_rng(2),
        [70, 99],
    )
    inside = []
    for _ in range(150):
        estimate = estimator.estimate(
            simulate(LINE, true, model="mvt", asnr_db=20, seed=rng, **band)
        )
        inside += list(abs(estimate.azimuth_deg - true) < 2 * estimate.azimuth_std_deg)
    assert 0.9 <= np.mean(inside) <= 0.985


@pytest.mark.parametrize("loss", ["gauss", "huber", "mvt", "tyler"])
@pytest.mark.parametrize("gain", [1e-8, 1e8])
def test_the_gain_changes_the_powers_alone(band, loss, gain):
    snapshots = simulate(LINE, [60.2, 100.7], asnr_db=20, seed=3, **band)
    plain, scaled = (Estimator(LINE, loss=loss, **band).estimate(g * snapshots) for g in (1, gain))
    assert plain.azimuth_deg == pytest.approx([60.2, 100.7], abs=0.5)
    assert scaled.azimuth_deg == pytest.approx(plain.azimuth_deg, abs=1e-4)
    assert scaled.power == pytest.approx(plain.power * gain**2, rel=1e-3)
    assert plain.power == pytest.approx([0.5, 0.5], rel=0.5)


def test_the_weights_point_out_the_outliers(band):
    snapshots = simulate(LINE, [80], asnr_db=20, seed=4, **band)
    noise = np.random.default_rng(4).normal(size=snapshots[..., :2].shape)
    snapshots[..., [3, 17]] += 300 * noise
    estimate = Estimator(LINE, **band).estimate(snapshots)
    assert list(np.flatnonzero(estimate.weights < 0.1)) == [3, 17]
    assert estimate.azimuth_deg == pytest.approx([80], abs=0.3)
    assert estimate.converged


@pytest.mark.parametrize(
    ("array", "elevations"), [(Array.circular(12, 0.9), [20, 55]), (CUBE, [-35, 60])]
)
def test_elevation_is_found_where_the_geometry_allows(band, array, elevations):
    snapshots = simulate(array, [-100, 179], elevations, asnr_db=35, seed=5, **band)
    estimate = Estimator(array, **band).estimate(snapshots)
    assert estimate.azimuth_deg == pytest.approx([-100, 179], abs=0.8)
    assert estimate.elevation_deg == pytest.approx(elevations, abs=1.5)


@pytest.mark.parametrize("length", [1, 3])
def test_fewer_snapshots_than_sensors_are_enough(band, length):
    snapshots = simulate(LINE, [60, 110], snapshots=length, asnr_db=35, seed=6, **band)
    estimate = Estimator(LINE, num_sources=2, **band).estimate(snapshots)
    assert estimate.azimuth_deg == pytest.approx([60, 110], abs=1)


@pytest.mark.parametrize("limit", [{"exclude_deg": (50, 70)}, {"azimuth_range_deg": (90, 130)}])
def test_a_source_outside_the_limits_is_not_reported(band, limit):
    snapshots = simulate(LINE, [60, 110], asnr_db=20, seed=7, **band)
    estimate = Estimator(LINE, num_sources=1, **limit, **band).estimate(snapshots)
    assert estimate.azimuth_deg == pytest.approx([110], abs=0.5)


def test_limits_that_leave_nothing_are_refused(band):
    with pytest.raises(SettingsError, match="no direction to search"):
        Estimator(LINE, exclude_deg=(-180, 180), **band)


def test_silence_holds_no_source_and_nan_is_refused(band):
    snapshots, estimator = simulate(LINE, [60], seed=8, **band), Estimator(LINE, **band)
    assert not len(estimator.estimate(0 * snapshots).azimuth_deg)
    snapshots[..., 2, 5] = np.nan
    with pytest.raises(InputError, match="sensor 2 of snapshot 5"):
        estimator.estimate(snapshots)


def test_snapshots_of_zeros_count_as_absent(band):
    snapshots = simulate(LINE, [60, 110], asnr_db=20, seed=9, **band)
    padded = np.concatenate([snapshots, 0 * snapshots], axis=-1)
    plain, found = (Estimator(LINE, **band).estimate(data) for data in (snapshots, padded))
    assert found.azimuth_deg == pytest.approx(plain.azimuth_deg, abs=0.01)


def test_reset_makes_the_next_window_start_cold(band):
    first, second = (simulate(LINE, [87, 92, 150], seed=seed, **band) for seed in (1, 2))
    estimator = Estimator(LINE, num_sources=3, **band)
    cold = estimator.estimate(second)
    estimator.estimate(first)
    assert estimator.estimate(second).iterations < cold.iterations
    estimator.reset()
    assert list(estimator.estimate(second).azimuth_deg) == list(cold.azimuth_deg)


@pytest.mark.parametrize("count", [2, None])
def test_many_frequencies_resolve_what_each_would_alias(count):
    wide, frequencies_hz = Array.linear(6, 2.0), [200, 270, 343, 410]
    snapshots = simulate(wide, [60, 100], frequencies_hz=frequencies_hz, seed=0)
    estimate = Estimator(wide, frequencies_hz=frequencies_hz, num_sources=count).estimate(snapshots)
    assert estimate.azimuth_deg == pytest.approx([60, 100], abs=0.5)


def test_a_lower_false_alarm_rate_asks_more_of_a_source(band):
    snapshots = simulate(LINE, [60], seed=0, **band)
    usual, strict = (
        Estimator(LINE, false_alarm_rate=rate, **band).estimate(snapshots) for rate in (None, 1e-9)
    )
    assert strict.azimuth_deg == pytest.approx(usual.azimuth_deg)
    assert 0.3 < strict.evidence[0] / usual.evidence[0] < 0.6


def test_a_grid_too_large_to_keep_gives_the_same_fit(monkeypatch):
    band = {"frequencies_hz": [300, 343]}
    snapshots = simulate(LINE, [30, 150], seed=0, **band)
    whole = Estimator(LINE, **band).estimate(snapshots)
    monkeypatch.setattr("streamdoa._estimators.wideband.grid._PART_VALUES", 100)
    assert Estimator(LINE, **band).estimate(snapshots).azimuth_deg == pytest.approx(
        whole.azimuth_deg
    )
