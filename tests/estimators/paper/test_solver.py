"""What the paper solver adds to Table II: the warm start, the count, and a full estimate."""

import numpy as np
import pytest

from streamdoa import Array, Estimator, capped_rmse_deg, simulate

LINE = Array.linear(20, 0.5)
MODELS = ["gaussian", "mvt", "contaminated"]


def paper(array=LINE, **settings):
    return Estimator(array, wavelength=1.0, solver="paper", **settings)


def draw(azimuth_deg, seed=0, **statistics):
    return simulate(LINE, azimuth_deg, wavelength=1, seed=seed, **statistics)


@pytest.mark.parametrize("count", [2, None])
def test_a_warm_start_follows_one_source_that_drifts_and_one_that_jumps(count):
    estimator = paper(num_sources=count)
    for window in range(40):
        true = [40 + 0.6 * window, (100, 145, 95, 150)[window // 10]]
        estimate = estimator.estimate(draw(true, window, model="contaminated", asnr_db=25))
        assert estimate.azimuth_deg == pytest.approx(true, abs=0.5)


def test_a_warm_start_survives_every_source_jumping_and_the_gain_changing():
    estimator = paper(num_sources=3)
    estimator.estimate(draw([20, 50, 130], asnr_db=25))
    estimate = estimator.estimate(1e6 * draw([87, 92, 150], asnr_db=25))
    assert estimate.azimuth_deg == pytest.approx([87, 92, 150], abs=0.3)


def test_a_warm_start_takes_fewer_iterations_and_reset_undoes_it():
    first, second = draw([87, 92, 165], 1), draw([87, 92, 165], 2)
    estimator = paper(num_sources=3)
    cold = estimator.estimate(second)
    estimator.estimate(first)
    assert estimator.estimate(second).iterations < cold.iterations / 2
    estimator.reset()
    again = estimator.estimate(second)
    assert again.iterations == cold.iterations
    assert again.azimuth_deg.tolist() == cold.azimuth_deg.tolist()


@pytest.mark.parametrize("model", MODELS)
def test_it_counts_sources_as_they_come_and_go(model):
    estimator = paper()
    for seed, true in enumerate([[], [80], [80, 100], [87, 92, 150], [150], [], [30, 60]]):
        estimate = estimator.estimate(draw(true, seed, model=model))
        assert estimate.azimuth_deg == pytest.approx(true, abs=0.7)
        assert (estimate.evidence >= 1).all()


@pytest.mark.parametrize("model", MODELS)
def test_noise_alone_rarely_passes_for_a_source(model):
    estimator = paper(grid_step_deg=0.2)
    found = [len(estimator.estimate(draw([], seed, model=model)).power) for seed in range(200)]
    assert np.count_nonzero(found) <= 2


def test_the_rounding_of_a_coarse_grid_is_not_counted_as_a_source():
    estimate = paper(grid_step_deg=0.5).estimate(draw([60.2, 100.25], asnr_db=60))
    assert estimate.azimuth_deg == pytest.approx([60.2, 100.25], abs=0.3)


@pytest.mark.parametrize("loss", ["gauss", "huber", "mvt", "tyler"])
def test_powers_and_noise_are_those_of_the_data(loss):
    snapshots = 3 * draw([70, 110], power_db=[0, -6], snapshots=1000)
    estimate = paper(num_sources=2, loss=loss).estimate(snapshots)
    assert estimate.power == pytest.approx([9 * 0.8, 9 * 0.2], rel=0.1)
    assert estimate.noise_variance == pytest.approx(9 * 20 / 100, rel=0.05)


def test_the_weights_show_which_snapshots_were_rejected():
    snapshots = draw([80])
    snapshots[:, [3, 17]] += 30 * draw([], 1, snapshots=2)
    weights = paper(num_sources=1).estimate(snapshots).weights
    assert np.flatnonzero(weights < 0.05).tolist() == [3, 17]
    assert np.delete(weights, [3, 17]) == pytest.approx(1, rel=1.5)
    assert np.median(weights) == pytest.approx(1)


def test_the_truth_lies_within_two_standard_deviations_most_of_the_time():
    estimator, true = paper(num_sources=2), [60.004, 100.007]
    estimates = [estimator.estimate(draw(true, seed, model="mvt")) for seed in range(100)]
    within = [np.abs(e.azimuth_deg - true) < 2 * e.azimuth_std_deg for e in estimates]
    assert 0.88 <= np.mean(within) <= 0.99


@pytest.mark.parametrize("loss", ["gauss", "mvt", "tyler"])
def test_snapshots_of_zeros_count_as_absent(loss):
    snapshots = draw([80, 100], model="contaminated", asnr_db=25)
    padded = np.insert(snapshots, [0, 5, 5, 25] * 10, 0, axis=1)
    plain, with_zeros = (paper(num_sources=2, loss=loss).estimate(y) for y in (snapshots, padded))
    assert with_zeros.azimuth_deg.tolist() == plain.azimuth_deg.tolist()
    assert with_zeros.power == pytest.approx(plain.power)
    assert with_zeros.weights[padded.any(axis=0)] == pytest.approx(plain.weights)
    assert not with_zeros.weights[~padded.any(axis=0)].any()


@pytest.mark.parametrize("count", [2, None])
def test_silence_has_no_sources_and_does_not_spoil_the_next_window(count):
    estimator = paper(num_sources=count)
    estimator.estimate(draw([80, 100]))
    silence = estimator.estimate(np.zeros((20, 25), dtype=complex))
    assert (len(silence.azimuth_deg), silence.noise_variance) == (0, 0)
    assert estimator.estimate(draw([50, 120])).azimuth_deg == pytest.approx([50, 120], abs=0.4)


@pytest.mark.parametrize("statistics", [{"snapshots": 1, "asnr_db": 40}, {"asnr_db": 200}])
def test_one_snapshot_is_enough_and_so_is_no_noise(statistics):
    estimate = paper(num_sources=2).estimate(draw([60, 100], **statistics))
    assert estimate.azimuth_deg == pytest.approx([60, 100], abs=0.3)
    assert np.isfinite([*estimate.azimuth_std_deg, *estimate.power, *estimate.evidence]).all()


@pytest.mark.parametrize(
    ("array", "azimuth_deg", "elevation_deg"),
    [
        (Array.circular(10, 0.8), [-60, 180], [50, 30]),
        (Array(np.random.default_rng(0).uniform(-0.7, 0.7, (10, 3))), [10, 100], [-50, 20]),
    ],
)
@pytest.mark.parametrize("count", [2, None])
def test_flat_and_solid_arrays_find_both_angles(array, azimuth_deg, elevation_deg, count):
    snapshots = simulate(array, azimuth_deg, elevation_deg, wavelength=1, asnr_db=25, seed=0)
    estimate = paper(array, num_sources=count, grid_step_deg=2).estimate(snapshots)
    angles = {"elevation_deg": estimate.elevation_deg, "true_elevation_deg": elevation_deg}
    assert len(estimate.azimuth_deg) == 2
    assert capped_rmse_deg(estimate.azimuth_deg, azimuth_deg, **angles) < 1.5
    assert estimate.elevation_std_deg == pytest.approx([0.8, 0.8], abs=0.4)


@pytest.mark.parametrize("count", [2, None])
def test_many_frequencies_resolve_what_each_would_alias(count):
    wide, frequencies_hz = Array.linear(6, 2.0), [200, 270, 343, 410]
    snapshots = simulate(wide, [60, 100], frequencies_hz=frequencies_hz, seed=0)
    snapshots *= np.array([1, 1e3, 0, 1e-2])[:, None, None]
    estimator = Estimator(wide, frequencies_hz=frequencies_hz, solver="paper", num_sources=count)
    for _ in range(2):
        assert estimator.estimate(snapshots).azimuth_deg == pytest.approx([60, 100], abs=0.3)


@pytest.mark.parametrize("count", [1, None])
def test_a_loud_source_in_an_excluded_sector_does_not_show_at_its_edge(count):
    estimator = paper(num_sources=count, exclude_deg=[(57, 63)])
    estimate = estimator.estimate(draw([60, 100], power_db=[10, 0], asnr_db=30))
    assert estimate.azimuth_deg == pytest.approx([100], abs=0.2)


def test_it_gives_as_many_sources_as_asked_for_and_their_evidence_tells_them_apart():
    for settings in {}, {"exclude_deg": [(10, 20)]}:
        estimate = paper(num_sources=3, grid_step_deg=0.5, **settings).estimate(draw([80]))
        assert len(estimate.azimuth_deg) == 3
        assert estimate.azimuth_deg[estimate.evidence > 1] == pytest.approx([80], abs=0.5)
