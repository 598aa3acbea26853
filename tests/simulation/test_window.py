"""`simulate` draws the paper's three data models."""

import numpy as np
import pytest
from scipy import stats

from streamdoa import Array, LimitError, SettingsError, simulate

LINE = Array.linear(4, 0.5)
MANY = 40_000


def draw(azimuth_deg, snapshots=MANY, **arguments):
    return simulate(LINE, azimuth_deg, wavelength=1, snapshots=snapshots, seed=0, **arguments)


def steering(azimuth_deg):
    return np.exp(1j * np.pi * np.outer(np.arange(4) - 1.5, np.cos(np.radians(azimuth_deg))))


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
def test_gaussian_snapshots_have_the_stated_covariance(correlation):
    data = draw([60, 110], power_db=[10 * np.log10(4), 0], asnr_db=10, correlation=correlation)
    a, shared = steering([60, 110]), 0.4 * correlation
    expected = a @ [[0.8, shared], [shared, 0.2]] @ a.conj().T + 4 / 10 * np.eye(4)
    assert np.abs(data @ data.conj().T / MANY - expected).max() < 0.03
    assert np.abs(data @ data.T / MANY).max() < 0.04, "they must be circular"


@pytest.mark.parametrize("dof", [2.1, 8])
def test_mvt_distances_follow_the_f_distribution(dof):
    data, a = draw(70, model="mvt", mvt_dof=dof, asnr_db=10), steering([70])
    distance = np.sum(data.conj() * np.linalg.solve(a @ a.conj().T + 0.4 * np.eye(4), data), 0).real
    assert stats.kstest(distance / 4, stats.f(8, dof).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("asnr_noise", "background"), [("total", 0.04 / 5.95), ("background", 0.04)]
)
def test_contaminated_noise_is_the_papers_mixture(asnr_noise, background):
    power = np.sum(np.abs(draw([], model="contaminated", asnr_noise=asnr_noise)) ** 2, axis=0)

    def mixture(x):
        return 0.95 * stats.gamma.cdf(x, 4) + 0.05 * stats.gamma.cdf(x / 100, 4)

    assert stats.kstest(power / background, mixture).pvalue > 0.01


def test_an_outlier_hits_every_frequency_and_leaves_the_source_alone():
    arguments = {"frequencies_hz": [200, 300], "snapshots": 400, "seed": 0, "asnr_db": 60}
    clean = simulate(LINE, 70, **arguments)
    dirty = simulate(LINE, 70, model="contaminated", asnr_noise="background", **arguments)
    hit = (dirty != clean).any(axis=1)
    assert hit[0].tolist() == hit[1].tolist()
    assert 10 <= hit[0].sum() <= 30
    assert np.abs(dirty - clean).max() < 0.1


def test_a_sensor_nearer_the_source_leads_in_phase():
    corner = Array([(0, 0, 0), (0.1, 0, 0), (0, 0.1, 0), (0, 0, 0.1)])
    data = simulate(corner, 120, 30, wavelength=2, snapshots=1, asnr_db=200, seed=0)[:, 0]
    toward = np.array([-np.sqrt(3) / 4, 3 / 4, 1 / 2])
    assert np.angle(data[1:] / data[0]) == pytest.approx(np.pi * 0.1 * toward)


def test_a_seed_repeats_and_a_generator_goes_on():
    rng = np.random.default_rng(0)
    first, second = (simulate(LINE, 80, wavelength=1, seed=rng) for _ in range(2))
    assert np.array_equal(first, draw(80, 25))
    assert not np.array_equal(first, second)


@pytest.mark.parametrize(("frequencies_hz", "shape"), [(343, (4, 25)), ([343], (1, 4, 25))])
def test_a_sequence_of_frequencies_gets_an_axis(frequencies_hz, shape):
    assert simulate(LINE, 80, frequencies_hz=frequencies_hz).shape == shape


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"snr_db": 3}, "Did you mean 'asnr_db'"),
        ({"model": "student"}, "gaussian, mvt, contaminated"),
        ({"snapshots": 2.5}, "whole number"),
        ({"seed": -1}, "seed cannot be -1"),
        ({"power_db": [0, 1, 2]}, "one for each or one for all"),
        ({"elevation_deg": 91}, "-90 to 90"),
    ],
)
def test_bad_arguments_are_refused_with_the_way_out(arguments, message):
    with pytest.raises(SettingsError, match=message):
        simulate(LINE, [80, 100], wavelength=1, **arguments)


def test_a_window_too_large_for_memory_is_refused():
    with pytest.raises(LimitError, match="Draw fewer"):
        draw(80, 10**12)
