"""Each rival method has the property that its authors claim for it."""

import numpy as np
import pytest

from streamdoa import Array, SettingsError, simulate
from streamdoa._arrays.angles import unit_vectors
from streamdoa._estimators.problem import Problem
from streamdoa._evaluation.classical import spectrum_finder
from streamdoa._evaluation.experiment import load_experiment
from streamdoa._evaluation.outlier_sbl import OutlierSbl
from streamdoa._evaluation.scores import matched_errors_deg
from streamdoa._evaluation.subspace import g_music, music, robust_g_music
from streamdoa._settings.estimation import EstimatorSettings

TRUE_DEG = [80.3, 100.6]


def mean_null(method, sensors, length, asnr_db, noise_scales=lambda rng, length: 1):
    """The share of a source's steering vector that is left outside the signal subspace: truly 0."""
    steering, rng, nulls = (
        Array.linear(sensors, 0.5).steering(343, TRUE_DEG)[0].T,
        np.random.default_rng(0),
        [],
    )
    for _ in range(30):
        values = rng.normal(size=(sensors + 2, length, 2)).view(complex)[..., 0]
        waves = np.sqrt(10 ** (asnr_db / 10) / sensors) * steering @ values[:2]
        projector = method(waves + noise_scales(rng, length) * values[2:], 2)
        nulls.append(1 - np.vecdot(steering, projector @ steering, axis=0).real / sensors)
    return np.mean(nulls)


@pytest.mark.parametrize("length", [30, 80])
def test_g_music_is_consistent_with_about_as_many_snapshots_as_sensors(length):
    assert mean_null(music, 40, length, 6) > 0.12
    assert abs(mean_null(g_music, 40, length, 6)) < 0.02


def test_robust_g_music_stays_consistent_in_impulsive_noise():
    def student(rng, length):
        return np.sqrt(0.5 / rng.chisquare(2.5, length))

    assert abs(mean_null(robust_g_music, 40, 80, 6)) < 0.02
    assert abs(mean_null(robust_g_music, 40, 80, 0, student)) < 0.02
    assert mean_null(g_music, 40, 80, 0, student) > 0.15


def test_dai_and_so_resist_single_wild_values_and_leave_their_coarse_grid():
    line, rng = Array.linear(20, 0.5), np.random.default_rng(0)
    problem = Problem.of(line, np.array([343.0]), EstimatorSettings(num_sources=2))
    finders, errors = (OutlierSbl(problem), spectrum_finder("robust-g-music", problem)), []
    for _ in range(5):
        window = simulate(line, TRUE_DEG, frequencies_hz=[343], asnr_db=30, seed=rng)
        wild = rng.random(window.shape) < 0.1  # so that nearly every snapshot has one
        window += 30 * wild * np.exp(2j * np.pi * rng.random(window.shape))
        errors.append(
            [matched_errors_deg(find(window)[0], unit_vectors(TRUE_DEG)) for find in finders]
        )
    theirs, by_snapshot = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert theirs < 0.05  # on a grid of 1.9°
    assert by_snapshot > 1


def test_dai_and_so_work_on_a_plane_at_several_frequencies():
    circle, band = Array.circular(10, 0.7), np.array([280.0, 343.0])
    window = simulate(circle, [-60, 100], [30, 50], frequencies_hz=band, asnr_db=30, seed=0)
    found, _ = OutlierSbl(Problem.of(circle, band, EstimatorSettings(num_sources=2)))(window)
    assert matched_errors_deg(found, unit_vectors([-60, 100], [30, 50])).max() < 1


def test_every_method_of_the_shipped_comparison_finds_strong_sources():
    experiment = load_experiment("rivals")
    cell = experiment.cells[experiment.labels.index({"model": "gaussian", "asnr_db": 30})]
    assert cell.run(experiment.keys.methods, 0, range(2)).errors_deg.max() < 0.1


def test_robust_g_music_refuses_too_few_snapshots():
    with pytest.raises(SettingsError, match="more snapshots than sensors"):
        load_experiment("rivals", Array.linear(25, 0.5))
