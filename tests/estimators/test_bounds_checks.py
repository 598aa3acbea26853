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


def test_and_does_so_with_every_index_checked():
    sizes = f"{__file__}::{test_the_solver_stays_inside_its_tables_whatever_the_sizes.__name__}"
    audio = sizes.replace(__file__, "tests/estimators/audio/test_kernels.py")
    others = "tests/estimators/test_lanes.py", "tests/tracking/test_tracker.py"
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-v", sizes, audio, *others],
        cwd=ROOT,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert run.returncode == 0, run.stdout
    assert "test_an_index_outside_a_table_is_caught" in run.stdout
