"""After `streamdoa compile`, no run needs another kernel."""

import gc
import os
import subprocess
import sys

import numpy as np
from numba.core.dispatcher import Dispatcher

from streamdoa import Array, Estimator, simulate, track
from streamdoa._cli.compile import compile
from tests.commands import refusal, streamdoa
from tests.environment import ROOT
from tests.heads import RATE_HZ, recording, sphere


def kernels():
    """Each that this process has compiled or loaded, with its types."""
    return {
        f"{kernel.py_func.__module__}.{kernel.__name__}{signature}"
        for kernel in gc.get_objects()
        if type(kernel).__mro__[1:2] == (Dispatcher,) and kernel.stats.cache_path
        for signature in kernel.signatures
    }


def compile_and_use_everything():
    compile()
    ready = kernels()
    assert len(ready) > 20
    for array in Array.circular(6, 0.05), sphere():
        audio = recording(array, (30, 10), (-100, 20), seconds=1)
        for settings in {}, {"voices": True}, {"solver": "sbl"}, {"background_s": 0.4}:
            assert list(track(audio, array, rate_hz=RATE_HZ, **settings))
    for array in Array.linear(12, 0.5), Array.circular(12, 1):
        window = simulate(array, [60, 100], wavelength=1, snapshots=200, asnr_db=30, seed=0)
        window *= np.exp(0.1j * np.sin(np.arange(12)))[:, None]
        hz = array.wave_speed * np.array([1, 1.001])
        for settings in {}, {"noise": "diffuse"}, {"solver": "paper", "num_sources": 2}:
            Estimator(array, wavelength=1, **settings).estimate(window[:, :25])
            Estimator(array, frequencies_hz=hz, **settings).estimate([window, window])
    assert kernels() - ready == set()


def test_it_leaves_no_kernel_to_a_later_run():
    program = f"from tests.cli.test_compile import *; {compile_and_use_everything.__name__}()"
    run = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_a_run_that_follows_finds_them_in_the_folder_that_it_names(tmp_path):
    own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    first = streamdoa("compile", "audio", env=own)
    assert "Compiling" in first.stderr
    assert f"kept under {tmp_path / 'kernels'}," in first.stdout
    assert "Compiling" not in streamdoa("track", "sim:talkers", "--duration", 2, env=own).stderr


def test_an_unknown_part_is_told_the_parts():
    assert "no part 'sound'. Give any of audio, responses," in refusal("compile", "sound")
