"""Separated voices and turns: python -m benchmarks.voices [FOLDER ...].

Each folder is one that ../shared/tools/render_lifelike.py made. Without any, it renders a seed.
"""

import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits

from streamdoa._runtime.nodes.node import run_node
from streamdoa._settings import Settings
from streamdoa._types import Floats

from . import scoring
from .release import RELEASE, beside_the_release
from .scoring import Clip

OVERLAPPING = "pair", "trio", "uneven"
SCENES = *OVERLAPPING, "meeting", "walk", "away", "wall", "corner", "hall", "fan", "turning"
_SEED = 101


def lifelike_clips(folders: list[str], scratch: Path, scenes: tuple[str, ...]) -> list[Clip]:
    if not folders:
        render = [sys.executable, "-B", scoring.SHARED / "tools/render_lifelike.py"]
        subprocess.run([*render, scratch, str(_SEED), *scenes], check=True)
    paths = [path for root in folders or [scratch] for path in Path(root).glob("*/*.flac")]
    return [Clip(path) for path in sorted(paths) if path.stem in scenes]


def separate(clip: Clip, folder: Path) -> tuple[list[Floats], Path]:
    """Each id's voice on the stream's clock, and the file of turns, as the command writes them."""
    turns, info = folder / "turns.rttm", soundfile.info(clip.path)
    outs = [f"voices:{folder}", str(turns)]
    run_node(str(clip.path), clip.array, outs, Settings(overwrite=True))
    return scoring.tool("score_voices").read_voices(folder, info.frames, info.samplerate), turns


def scores(clip: Clip, folder: Path) -> tuple[Floats, float]:
    """Each talker's gain in SDR, and the diarization error rate."""
    voices, turns = separate(clip, folder)
    scorer = scoring.tool("score_turns")
    error = scorer.error_rate(scorer.read_rttm(turns), clip.path.with_suffix(".truth.csv"))
    return scoring.tool("score_voices").gains_db(voices, clip.path), error


def print_scores(clips: list[Clip], folder: Path) -> None:
    gains, errors = defaultdict(list), defaultdict(list)
    for clip in clips:
        gains_db, error = scores(clip, folder)
        gains[clip.path.stem].extend(gains_db)
        errors[clip.path.stem].append(error)
    mean = np.mean([gain for scene in OVERLAPPING for gain in gains[scene]])
    print(f"{clips[0].group}: {mean:.1f} dB over {', '.join(OVERLAPPING)}.")
    for scene, values in gains.items():
        spread = f"{np.mean(values):5.1f} dB, at worst {min(values, default=np.nan):5.1f}"
        print(f"  {scene:8}{spread}; turns {np.mean(errors[scene]):.1%} wrong")


def print_cpu(clip: Clip) -> None:
    given = str(clip.path), str(clip.path.with_name("array.json"))
    with beside_the_release() as timed:
        then, now = timed(7, "tracking", *given)
        added = timed(7, "tracking", *given, {"voices": True}, releases=[1])[0] - now
    print(
        f"Three voices from 8 channels add {added / soundfile.info(clip.path).duration:.1%} of a "
        f"core: {added / then:.1f} times the tracking of {RELEASE} (target: at most 3)."
    )


def main() -> None:
    scoring.require_shared()
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        clips = lifelike_clips(sys.argv[1:], Path(scratch), SCENES)
        for group in "circle4", "circle8":
            print_scores([clip for clip in clips if clip.group == group], Path(scratch, "voices"))
        print_cpu(next(c for c in clips if (c.group, c.path.stem) == ("circle8", "trio")))


if __name__ == "__main__":
    main()
