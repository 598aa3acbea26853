"""Times a job in this checkout and in release c0322fa, in turns, each in a process of its own.

Run as a script, it is that process, so it uses only what the release has too.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

RELEASE = "c0322fa"

# From a count of rounds, a job's name and its arguments, to the median seconds of CPU (then, now).
Timer = Callable[..., np.ndarray]


@contextmanager
def beside_the_release() -> Iterator[Timer]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        _install(folder)
        own = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": folder}
        workers = [
            stack.enter_context(
                subprocess.Popen([sys.executable, "-P", __file__], env=env, **pipes)
            )
            for env in (own | {"PYTHONPATH": str(folder / "installed")}, own)
        ]

        def timed(rounds: int, *job: Any, releases: Sequence[int] = (0, 1)) -> np.ndarray:
            spent = np.empty((1 + rounds, len(releases)))
            for round_, index in np.ndindex(spent.shape):
                worker = workers[releases[index]]
                print(json.dumps(job, default=str), file=worker.stdin, flush=True)
                spent[round_, index] = float(worker.stdout.readline())
            return np.median(spent[1:], axis=0)  # the first round compiles

        yield timed


def _install(folder: Path) -> None:
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[1], capture_output=True
    )
    if archive.returncode:
        print(f"Skipped: this needs a clone whose history has {RELEASE}.")
        sys.exit(0)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "source", filter="data")
    pip = [sys.executable, "-m", "pip", "install", "-qq", "--no-deps", "--target"]
    subprocess.run([*pip, folder / "installed", folder / "source"], check=True)


def command(*arguments: str) -> float:
    from streamdoa._cli.main import main

    sys.argv[1:], start = arguments, time.process_time()
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
        try:
            main()
        except SystemExit as end:
            if end.code:
                raise RuntimeError(said.getvalue()) from None
    return time.process_time() - start


def tracking(path: str, array: str, settings: dict[str, Any] | None = None) -> float:
    from streamdoa import track

    start = time.process_time()
    list(track(path, array, **settings or {}))
    return time.process_time() - start


def windows(count: int) -> float:
    """Warm windows of the paper's three sources, at one frequency."""
    from streamdoa import Array, Estimator, simulate

    line, options = Array.linear(20, 0.5), {"wavelength": 1, "model": "mvt", "asnr_db": 20}
    given = [simulate(line, [87, 92, 165], seed=seed, **options) for seed in range(count)]
    estimate = Estimator(line, wavelength=1, num_sources=3).estimate
    estimate(given[0])
    start = time.process_time()
    for window in given:
        estimate(window)
    return (time.process_time() - start) / count


if __name__ == "__main__":
    for request in sys.stdin:
        name, *arguments = json.loads(request)
        print(globals()[name](*arguments), flush=True)
