"""What the solver for many frequencies promises, beyond what it shares with that for one."""

import numpy as np
import pytest

from benchmarks.accuracy import LINE, Cell
from streamdoa import Array, Estimator, simulate

THREE = {"frequencies_hz": (250.0, 300.0, 343.0)}


@pytest.mark.parametrize(("frequencies", "runs"), [(8, 150), (43, 50)])
def test_errors_are_at_the_bound_and_sources_are_counted(frequencies, runs):
    band = np.linspace(343, 200, frequencies)
    cell = Cell.draw(3, runs, frequencies_hz=band, model="mvt", asnr_db=20)
    assert 0.85 < cell.over_bound() < 1.15
    assert cell.counted_right() == 1


def test_a_warm_window_takes_few_steps():
    estimator = Estimator(LINE, **THREE)
    windows = (simulate(LINE, [87, 92, 165], asnr_db=20, seed=seed, **THREE) for seed in range(31))
    assert np.mean([estimator.estimate(window).iterations for window in windows][1:]) < 3


def test_two_sources_that_become_one_count_as_one():
    estimator, counts = Estimator(LINE, **THREE), []
    for seed, true in enumerate([[87, 93], [90]] * 10):
        counts.append(len(estimator.estimate(simulate(LINE, true, seed=seed, **THREE)).power))
    assert counts == [2, 1] * 10


@pytest.mark.parametrize("loss", ["gauss", "huber", "mvt", "tyler"])
def test_data_with_no_noise_and_a_silent_frequency_are_fitted(loss):
    waveforms = np.random.default_rng(0).normal(size=(3, 2, 50)).view(complex)
    window = LINE.steering(THREE["frequencies_hz"], [60, 90]).mT @ waveforms * [[[1]], [[0]], [[1]]]
    estimate = Estimator(LINE, loss=loss, **THREE).estimate(window)
    assert estimate.azimuth_deg == pytest.approx([60, 90], abs=1e-3)


def test_a_source_beyond_a_limit_slides_along_it():
    circle = Array.circular(12, 0.9)
    window = simulate(circle, [40], [30], asnr_db=30, seed=0, **THREE)
    estimate = Estimator(circle, num_sources=1, elevation_range_deg=(0, 22), **THREE).estimate(
        window
    )
    assert estimate.converged
    assert (*estimate.azimuth_deg, *estimate.elevation_deg) == pytest.approx((40, 22), abs=0.3)


@pytest.mark.parametrize("band", [{"wavelength": 1}, THREE])
def test_sbl_is_fast_on_snapshots(band):
    window = simulate(LINE, [60, 110], seed=0, **band)
    fast, sbl = (Estimator(LINE, solver=name, **band).estimate(window) for name in ("fast", "sbl"))
    assert list(sbl.azimuth_deg) == list(fast.azimuth_deg)
