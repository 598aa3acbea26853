"""Talkers in rooms: scores beside the peers', what each part buys, and the CPU that it takes.

Give folders made by ../shared/tools/render_scenes.py to score other rooms in place of these.
"""

import logging
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits

import streamdoa
from streamdoa._estimators.audio.solver import AudioSolver
from streamdoa._runtime.nodes.node import run_node
from streamdoa._settings import Settings

from . import hard_rooms, scoring
from .hardware import Case, render, square
from .peers import peer_records
from .scoring import Clip, Records


def cold(clip: Clip) -> Records:
    """Every window's search starts with no sources."""
    warm = AudioSolver.solve

    def solve(solver: AudioSolver, *window: Any) -> Any:
        solver.reset()
        return warm(solver, *window)

    with mock.patch.object(AudioSolver, "solve", solve):
        return clip.tracked()


METHODS: dict[str, Callable[[Clip], Records]] = {
    "streamdoa": Clip.tracked,
    "  with the Gauss loss": lambda clip: clip.tracked(loss="gauss"),
    "  with white noise": lambda clip: clip.tracked(noise="white"),
    "  with a cold start": cold,
    "--solver sbl": lambda clip: clip.tracked(solver="sbl"),
    **{
        f"  sbl, {loss.title()} loss": partial(Clip.tracked, solver="sbl", loss=loss)
        for loss in ("gauss", "huber", "tyler")
    },
    "SRP-PHAT": lambda clip: peer_records(clip, "SRP")[0],
    "NormMUSIC": lambda clip: peer_records(clip, "NormMUSIC")[0],
}


def print_scores(clips: list[Clip]) -> None:
    print(f"{'':24}{'circle4':>15}{'circle8':>15}{'real':>16}{'bursts':>8}{'empty':>7}{'CPU s':>7}")
    for name, method in METHODS.items():
        tallies: dict[str, Counter[str]] = defaultdict(Counter)
        start = time.process_time()
        for clip in clips:
            tally = clip.tally(method(clip))
            tallies[clip.group].update(tally)
            tallies[clip.path.stem].update(tally)
        spent = time.process_time() - start
        scores = {key: scoring.summary(key, tallies[key]) for key in [*tallies, "real"]}
        rooms = ["F1 {f1:.3f} {error_deg:.1f}°".format(**scores[f"circle{n}"]) for n in (4, 8)]
        real = "{found}/{labels}, {precision:.3f}".format(**scores["real"]) * bool(tallies["real"])
        bursts, empty = scores["bursts"]["f1"], scores["empty"]["false_reports"]
        print(f"{name:24}{rooms[0]:>15}{rooms[1]:>15}{real:>16}{bursts:8.3f}{empty:7}{spent:7.1f}")
    print("real: labels found, precision. bursts: F1. empty: reports of a source.\n")


def print_details(clips: list[Clip]) -> None:
    for group in "circle4", "circle8":
        runs = [(clip, clip.tracked()) for clip in clips if clip.group == group]
        scenes: dict[str, Counter[str]] = defaultdict(Counter)
        for clip, records in runs:
            scenes[clip.path.stem].update(clip.tally(records))
        f1 = {name: scoring.summary(group, tally)["f1"] for name, tally in scenes.items()}
        delays = [delay for run in runs for delay in scoring.delays_s(*run)]
        errors = [error for run in runs for error in scoring.elevation_errors_deg(*run)]
        kept = [scoring.keeps_ids(*run, 3.0, 7.5) for run in runs if run[0].path.stem == "crossing"]
        print(f"{group}: F1", ", ".join(f"{k} {v:.3f}" for k, v in f1.items() if k != "empty"))
        print(f"  A new talker is reported after {np.median(delays):.2f} s at the median.")
        print(f"  The mean error of elevation is {np.mean(errors):.1f}°.")
        print(
            f"  Ids are swapped in {kept.count(False)} of {len(kept)} crossings; the scorer "
            f"counts {scenes['crossing']['switches']} switches."
        )


def command_cpu_s(path: Path, array: streamdoa.Array, folder: Path, **settings: Any) -> float:
    """All that `streamdoa track` does after it has started: reading, tracking and the log."""
    start = time.process_time()
    run_node(str(path), array, [str(folder / "tracks.jsonl")], Settings(overwrite=True, **settings))
    return time.process_time() - start


def print_cpu(clips: list[Clip], folder: Path) -> None:
    eight = [clip for clip in clips if clip.group == "circle8"]
    ours = sbl = theirs = seconds = 0.0
    for clip in eight:
        ours += command_cpu_s(clip.path, clip.array, folder)
        sbl += command_cpu_s(clip.path, clip.array, folder, solver="sbl")
        theirs += peer_records(clip, "NormMUSIC")[1]
        seconds += soundfile.info(clip.path).duration
    print(f"\n8 channels: {ours / seconds:.2%} of a core, {seconds / ours:.0f}× real time.")
    print(
        f"NormMUSIC alone: {theirs / seconds:.2%}. Ratio {ours / theirs:.2f} (target: at most 1/3)."
    )
    print(f"--solver sbl: {sbl / seconds:.2%}, {sbl / ours:.1f} times that (target: at most 20).")
    case, path = Case(square(4, 0.042), rate_hz=48_000), folder / "sixteen.wav"
    soundfile.write(path, render(case, seed=0)[0], case.rate_hz)
    share = command_cpu_s(path, case.array, folder) / soundfile.info(path).duration
    print(f"16 channels at 48 kHz: {share:.1%} of a core (target: at most 25%).")


def main() -> None:
    scoring.require_shared()
    logging.disable()
    others = [clip for folder in sys.argv[1:] for clip in scoring.room_clips(Path(folder))]
    clips = others or scoring.room_clips() + scoring.real_clips()
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        clips[0].tracked()
        clips[0].tracked(solver="sbl")
        print_scores(clips)
        print_details(clips)
        print_cpu(clips, Path(folder))
        if not others:
            hard_rooms.print_all()


if __name__ == "__main__":
    main()
