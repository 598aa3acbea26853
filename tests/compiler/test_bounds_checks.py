"""The kernels stay inside their tables, in a process that checks every index."""

import os
import subprocess
import sys

import numpy as np

from streamdoa import Array, Estimator, simulate
from tests.environment import ROOT


def test_the_solver_stays_inside_its_tables_whatever_the_sizes():
    rng = np.random.default_rng(0)
    limits = [{}, {"exclude_deg": [(30, 50), (100, 120)]}, {"azimuth_range_deg": (20, 130)}]
    for case in range(150):
        sensors = int(rng.choice([2, 3, 4, 7, 8, 9, 16, 17, 33]))
        array = Array(rng.uniform(0, 2, (sensors, 3)) * (np.arange(3) <= case % 3))
        wanted = int(rng.integers(min(sensors, 18))) if case % 2 else 0
        settings = {"noise": ["white", "diffuse"][rng.integers(2)], **limits[rng.integers(3)]}
        estimator = Estimator(array, wavelength=1, num_sources=wanted or None, **settings)
        for length in rng.choice([1, 2, 7, 8, 9, 15, 16, 17, 24, 65], 3):
            true = rng.uniform(0, 180, rng.integers(min(sensors + 2, 20)))
            window = simulate(array, true, wavelength=1, snapshots=length, asnr_db=40, seed=rng)
            estimate = estimator.estimate(window)
            assert len(estimate.weights) == length
            assert np.isfinite(estimate.azimuth_deg).all()


def test_so_does_that_for_many_frequencies():
    rng = np.random.default_rng(0)
    limits = [{}, {"exclude_deg": [(30, 50), (100, 120)]}, {"azimuth_range_deg": (20, 130)}]
    for case in range(60):
        sensors = int(rng.choice([2, 3, 4, 9]))
        array = Array(rng.uniform(0, 1, (sensors, 3)) * (np.arange(3) <= case % 3))
        band = {"frequencies_hz": np.linspace(200, 343, rng.choice([2, 8, 9]))}
        settings = {"noise": ["white", "diffuse"][rng.integers(2)], **limits[rng.integers(3)]}
        settings["loss"] = ["gauss", "huber", "mvt", "tyler"][rng.integers(4)]
        wanted = int(rng.integers(sensors + 2)) if case % 2 else 0
        estimator = Estimator(array, num_sources=wanted or None, **band, **settings)
        for length in rng.choice([1, 2, 9, 24], 2):
            true = rng.uniform(0, 180, rng.integers(sensors + 2))
            level = rng.choice([10, 40, 120])
            window = simulate(array, true, snapshots=length, asnr_db=level, seed=rng, **band)
            estimate = estimator.estimate(window)
            assert len(estimate.weights) == length
            for values in estimate.azimuth_deg, estimate.azimuth_std_deg, estimate.power:
                assert np.isfinite(values).all()
            assert not wanted or "exclude_deg" in settings or len(estimate.power) == wanted


def test_and_does_so_with_every_index_checked():
    sizes = f"{__file__}::{test_the_solver_stays_inside_its_tables_whatever_the_sizes.__name__}"
    audio = sizes.replace(__file__, "tests/estimators/audio/test_kernels.py")
    many = f"{__file__}::{test_so_does_that_for_many_frequencies.__name__}"
    others = "tests/compiler/test_lanes.py", "tests/tracking/test_tracker.py"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-v", sizes, many, audio, *others],
        cwd=ROOT,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert run.returncode == 0, run.stdout
    assert "test_an_index_outside_a_table_is_caught" in run.stdout
