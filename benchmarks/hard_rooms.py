"""The hard cases of the rooms benchmark: lifelike scenes, real walkers, and what each part buys.

Rendering takes a few minutes a seed, so the scenes are kept, in $STREAMDOA_SCENES if that is set.
"""

import math
import os
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from streamdoa._estimators.audio import clutter, layout, model
from streamdoa._tracking import birth, config, reflections

from . import scoring
from .scoring import Clip, Records

TUNING_SEED, UNSEEN_SEEDS = 1, (107, 108, 109)
FIELD = "walker-square4-wide", "polimi-line-wide", "franek-tetra7-anechoic"

_RENDERERS = {
    "life": [scoring.SHARED / "tools/render_lifelike.py"],
    "rooms": [scoring.SHARED / "tools/render_scenes.py"],
    "own": ["-m", "benchmarks.scenes"],
}
_of_sound = config.TrackerConfig.of_sound

Runs = list[tuple[Clip, Records]]


def _at_a_steady_pace(*arguments: Any) -> config.TrackerConfig:
    whole = _of_sound(*arguments)
    steady = replace(
        whole.initiator.motion,
        models=whole.initiator.motion.models[1:2, :4] * [1, 1, 1, 0],
        weights=np.ones(1),
        rate_variances=whole.initiator.motion.rate_variances[1:2],
    )
    return whole._replace(initiator=replace(whole.initiator, motion=steady))


ABLATIONS: dict[str, list[tuple[Any, str, Any]]] = {
    "streamdoa": [],
    "  no test for reflections": [(reflections, "_reflected", lambda *_: 0.0)],
    "  split talkers not joined": [(reflections, "_SPLIT_TURN", 0.0)],
    "  placed by whole windows": [(layout, "_LEAST_NEW_WEIGHT", math.inf)],
    "  one model of motion": [(config.TrackerConfig, "of_sound", _at_a_steady_pace)],
    "  born at even odds": [
        (birth, name, 0.0) for name in ("_STARTS", "_CONFIRMS", "_NEIGHBOUR_ODDS")
    ],
    "  seats forgotten after 3 s": [(config, "_SEAT_MEMORY_S", 3.0)],
    "  plane waves scanned alone": [(model, "_NEAR_M", 1e9)],
    "  no clutter map": [(clutter.ClutterMap, "credit", lambda *_: 1.0)],
}


def rendered(kind: str, seeds: Iterable[int]) -> list[Clip]:
    root = Path(os.environ.get("STREAMDOA_SCENES", Path(tempfile.gettempdir(), "streamdoa-scenes")))
    clips = []
    for seed in seeds:
        if not (folder := root / kind / str(seed)).is_dir():
            partial = folder.with_suffix(".partial")
            subprocess.run(
                [sys.executable, "-B", *_RENDERERS[kind], partial, str(seed)], check=True
            )
            partial.rename(folder)
        clips += scoring.room_clips(folder)
    return clips


def tracked(clips: Iterable[Clip]) -> Runs:
    return [(clip, clip.tracked()) for clip in clips]


def pooled(runs: Runs) -> dict[str, float]:
    return scoring.summary(runs[0][0].group, sum((c.tally(r) for c, r in runs), Counter()))


def grouped(runs: Runs, by_scene: bool = False) -> dict[str, Runs]:
    groups = defaultdict(list)
    for run in runs:
        groups[run[0].path.stem if by_scene else run[0].group].append(run)
    return groups


def print_scenes(title: str, runs: Runs) -> None:
    print(f"\n{title}: F1 (the lowest of a seed), ids in each clip")
    for array, of_array in grouped(runs).items():
        delays = [delay for run in of_array for delay in scoring.delays_s(*run)]
        line = "  {array}: pooled {f1:.3f}, error {error_deg:.1f}°, new talker after {delay:.2f} s"
        print(line.format(array=array, delay=np.median(delays), **pooled(of_array)))
        for scene, of_scene in grouped(of_array, by_scene=True).items():
            lowest = min(pooled([run])["f1"] for run in of_scene)
            ids = " ".join(str(scoring.count_ids(records)) for _, records in of_scene)
            print(f"    {scene:14}{pooled(of_scene)['f1']:.3f} ({lowest:.3f})  {ids}")


def print_field() -> None:
    print("\nField recordings (tuning data)")
    (run,) = runs = tracked([scoring.walking_clip()])
    print(f"  av163-walking: F1 {pooled(runs)['f1']:.3f}, {scoring.count_ids(run[1])} ids")
    for name in FIELD:
        scores = pooled(tracked(scoring.real_clips(f"field/{name}")))
        print(
            "  {name}: {found} of {labels}, precision {precision:.3f}".format(name=name, **scores)
        )


def print_ablations() -> None:
    life, own = rendered("life", UNSEEN_SEEDS[:1]), rendered("own", UNSEEN_SEEDS[:1])
    hiss = Clip(scoring.SHARED / "data/cases/common-hiss/quiet.flac")
    columns = "circle4", "circle8", "moving", "meeting", "walking", "near", "hiss"
    print(f"\n{'':28}" + "".join(f"{column:>10}" for column in columns))
    for name, patches in ABLATIONS.items():
        with ExitStack() as stack:
            for patch in patches:
                stack.enter_context(mock.patch.object(*patch))
            runs, walking = tracked(life), tracked([scoring.walking_clip()])
            cells = [
                *(f"{pooled(part)['f1']:.3f}" for part in (*grouped(runs).values(), tracked(own))),
                ", ".join(str(scoring.count_ids(r)) for c, r in runs if c.path.stem == "meeting"),
                f"{pooled(walking)['f1']:.2f}, {scoring.count_ids(walking[0][1])}",
                pooled(tracked(scoring.real_clips("field/polimi-line-wide")))["found"],
                scoring.count_ids(hiss.tracked()),
            ]
        print(f"{name:28}" + "".join(f"{cell:>10}" for cell in cells), flush=True)
    print("F1 on one unseen seed of the lifelike and the moving scenes; ids in the meetings.")
    print("Tuning data: F1 and ids for av163; talkers found in polimi; tracks in common-hiss.")


def print_all() -> None:
    print_field()
    print_scenes("Lifelike, seed 1 (tuning data)", tracked(rendered("life", [TUNING_SEED])))
    print_scenes("Lifelike, three seeds (unseen)", tracked(rendered("life", UNSEEN_SEEDS)))
    print_scenes("Moving and interrupting (unseen)", tracked(rendered("own", UNSEEN_SEEDS[:1])))
    for array, runs in grouped(tracked(rendered("rooms", UNSEEN_SEEDS[:1]))).items():
        print(
            "Gentle rooms (unseen), {}: F1 {f1:.3f}, {error_deg:.1f}°".format(array, **pooled(runs))
        )
    print_ablations()
