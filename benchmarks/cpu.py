"""The CPU of the whole pipeline beside release c0322fa's, where it goes, and the first run."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits

from streamdoa import Array, simulate
from streamdoa._estimators.audio import solver
from streamdoa._frontend import playback, sensors
from streamdoa._runtime import stages
from streamdoa._runtime.nodes import fan_out, node
from streamdoa._settings import Settings
from streamdoa._tracking import tracker

from . import scoring
from .release import RELEASE, Timer, beside_the_release

ROUNDS = 9
GROUPS = "circle4", "circle8"
STFT = "STFT"


def joined(group: str, folder: Path) -> tuple[Path, Path]:
    """One FLAC file of a group's rooms, and its array file."""
    clips = [clip for clip in scoring.room_clips() if clip.group == group]
    samples = np.concatenate([soundfile.read(clip.path, dtype="int16")[0] for clip in clips])
    soundfile.write(path := folder / f"{group}.flac", samples, 16_000)
    return path, clips[0].path.with_name("array.json")


def net_s(timed: Timer, *arguments: Any) -> np.ndarray:
    """`streamdoa track` to a log, less the same for its first half second."""
    job = "command", "track", *arguments, "--out", "tracks.jsonl", "--overwrite"
    return timed(ROUNDS, *job) - timed(ROUNDS, *job, "--duration", "0.5")


def print_ratios(files: dict[str, tuple[Path, Path]], folder: Path) -> None:
    line, snapshots = Array.linear(20, 0.5), folder / "snapshots.npy"
    np.save(snapshots, simulate(line, [87, 92, 165], 20, wavelength=1, snapshots=100_000, seed=0))
    (folder / "line.json").write_text(f'{{"positions": {line.positions.tolist()}}}')
    print(f"{'CPU, start-up aside':42}{RELEASE:>10}{'now':>10}{'ratio':>8}  target")
    with beside_the_release() as timed:
        rows = {
            f"{group}, % of a core": (net_s(timed, path, "--array", array), path, 0.5)
            for group, (path, array) in files.items()
        }
        for name, (spent, path, target) in rows.items():
            _print_row(name, 100 * spent / (soundfile.info(path).duration - 0.5), target)
        _print_row("One frequency, µs a window", 1e6 * timed(3 * ROUNDS, "windows", 1000), 1.1)
        flags = "--array", folder / "line.json", "--frequency", "343", "--rate", "1000"
        _print_row("  through `track`, to a log", 1e6 * net_s(timed, snapshots, *flags) / 3980, 1.1)


def _print_row(name: str, spent: np.ndarray, target: float) -> None:
    print(f"{name:42}{spent[0]:10.2f}{spent[1]:10.2f}{spent[1] / spent[0]:8.2f}  {target}")


class Clock:
    """The CPU of each part, without that of the parts that it calls."""

    def __init__(self) -> None:
        self.spent: Counter[str] = Counter()

    def timing(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            start = time.thread_time() - self.spent.total()
            try:
                return function(*arguments)
            finally:
                self.spent[name] += time.thread_time() - self.spent.total() - start

        return timed

    def timing_each(self, name: str, generator: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            items, step = iter(generator(*arguments)), self.timing(name, next)
            return iter(lambda: step(items, None), None)

        return timed


def shares(path: Path, array: Path, folder: Path) -> dict[str, float]:
    clock, compiled = Clock(), solver._compiled
    parts = [
        ("Reading and decoding FLAC", node, "open_source", clock.timing_each),
        (STFT, playback, "stft", clock.timing_each),
        ("Sensors' levels", sensors.SensorWatch, "see", clock.timing),
        ("Solver: its result, in Python", solver.AudioSolver, "solve", clock.timing),
        ("Talkers and reflections", stages, "talkers_in", clock.timing),
        ("Tracker", tracker.Tracker, "update", clock.timing),
        ("Writing the log", fan_out.FanOut, "write_output", clock.timing),
    ]
    with ExitStack() as stack:
        for name, owner, attribute, wrap in parts:
            stack.enter_context(
                mock.patch.object(owner, attribute, wrap(name, getattr(owner, attribute)))
            )
        kernel = clock.timing("Solver: its kernel", compiled(False))
        stack.enter_context(mock.patch.object(solver, "_compiled", lambda _: kernel))
        given = str(path), Array.load(array), [str(folder / "own.jsonl")], Settings(overwrite=True)
        for round_ in range(1 + ROUNDS):
            clock.timing("The rest", node.run_node)(*given)
            if not round_:
                clock.spent.clear()
    return {name: spent / clock.spent.total() for name, spent in clock.spent.most_common()}


def print_shares(files: dict[str, tuple[Path, Path]], folder: Path) -> None:
    columns = [shares(*files[group], folder) for group in GROUPS]
    print(f"\n{'Where it goes':42}" + "".join(f"{group:>10}" for group in GROUPS))
    for name in columns[0]:
        print(f"{name:42}" + "".join(f"{column[name]:10.0%}" for column in columns))
    print(
        f"{'The whole, over the STFT alone':42}" + "".join(f"{1 / c[STFT]:10.1f}" for c in columns)
    )


def print_first_runs(folder: Path) -> None:
    clip = scoring.SHARED / "data/rooms/circle4/one.flac"
    audio = [clip, "--array", clip.with_name("array.json")]
    inputs = {
        "10 s of audio": audio,
        "  with --solver sbl": [*audio, "--solver", "sbl"],
        "Snapshots at one frequency": ["sim:three-sources"],
    }
    print(f"\n{'Seconds, from an empty cache':42}{'first':>10}{'later':>10}{'ratio':>8}  target")
    for name, arguments in inputs.items():
        command = [sys.executable, "-m", "streamdoa", "track", *arguments, "--out", "-"]
        spent = np.empty((3, 3))
        for round_, run in np.ndindex(spent.shape):
            cache = folder / f"kernels-{len(arguments)}-{round_}"
            own, start = os.environ | {"NUMBA_CACHE_DIR": str(cache)}, time.monotonic()
            subprocess.run(command, env=own, capture_output=True, check=True)
            spent[round_, run] = time.monotonic() - start
        first, later = np.median(spent[:, 0]), np.median(spent[:, 1:])
        print(f"{name:42}{first:10.2f}{later:10.2f}{first / later:8.2f}  6")


def main() -> None:
    scoring.require_shared()
    logging.disable()
    with threadpool_limits(1), tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {group: joined(group, folder) for group in GROUPS}
        print_ratios(files, folder)
        print_shares(files, folder)
        print_first_runs(folder)


if __name__ == "__main__":
    main()
