"""How often `streamdoa check` names a fault, on the scenes of ../shared/data/rooms, spoilt.

python -m benchmarks.check [--rooms FOLDER] [--verbose]
"""

import argparse
import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from streamdoa import Array
from streamdoa._diagnosis.clip import Clip, Direction
from streamdoa._diagnosis.diagnose import diagnose
from streamdoa._diagnosis.findings import Diagnosis

from .check_faults import (
    ARRAY_FAULTS,
    CHANNEL_FAULTS,
    misplacement,
    with_array_fault,
    with_channel_fault,
)
from .scoring import SHARED

ROOMS = SHARED / "data/rooms"
_SCENES = ("one", "echoey", "noisy", "bursts", "two", "moving")
_ONE_TALKER = _SCENES[:4]
_TURNS_S = ((0.5, 3.5), (3.7, 6.7), (6.9, 9.8))
# A corrected array is right if no channel is out of place by more than a turn of about 10°.
RIGHT = 0.18

Trial = tuple[str, str, str, Diagnosis]  # the row, the case, the outcome


def scene(folder: Path, name: str, talker: int | None = None) -> Clip:
    """A scene, with a talker's azimuth as a user would state it: to the nearest 5°."""
    samples, rate_hz = soundfile.read(folder / f"{name}.flac", dtype="float32")
    if talker is None:
        return Clip(name, samples, rate_hz)
    with (folder / f"{name}.truth.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["source"] == str(talker))
    if name == "turns":
        samples = samples[slice(*(round(time_s * rate_hz) for time_s in _TURNS_S[talker]))]
    return Clip(name, samples, rate_hz, Direction(5 * round(float(row["azimuth_deg"]) / 5)))


def channel_outcome(diagnosis: Diagnosis, kind: str, channel: int) -> str:
    """Right if it names this fault and no other. Of two equal channels it may name either."""
    problems = [f for f in diagnosis.findings if f.level in ("fault", "caution")]
    named = [f for f in problems if f.kind == kind]
    if not problems:
        return "missed"
    if named == problems and (kind == "duplicate" or named[0].channels == (channel,)):
        return "right"
    return "reported" if all(f.channels == (channel,) for f in problems) else "wrong"


def array_outcome(diagnosis: Diagnosis, true: Array) -> str:
    """Right if the array that it would write is the true one. Reported if it would write none."""
    faults = any(finding.level == "fault" for finding in diagnosis.findings)
    if diagnosis.corrected is None:
        return "reported"
    if misplacement(diagnosis.corrected, true) < RIGHT:
        return "right"
    return "wrong" if faults else "missed"


def _trials(folder: Path, rng: np.random.Generator) -> Iterator[Trial]:
    true = Array.load(folder / "array.json")
    for name in _SCENES:
        clip = scene(folder, name)
        for fault, (kind, _) in CHANNEL_FAULTS.items():
            channel = int(rng.integers(len(true)))
            samples = with_channel_fault(fault, clip.samples, channel, rng)
            found = diagnose([Clip(name, samples, clip.rate_hz)], true)
            yield f"Channel: {fault}", name, channel_outcome(found, kind, channel), found
    cases = {
        "No direction": [[scene(folder, name)] for name in _SCENES],
        "One direction": [[scene(folder, name, 0)] for name in _ONE_TALKER],
        "Two directions": [
            [scene(folder, "turns", talker) for talker in pair] for pair in ((0, 1), (1, 2), (2, 0))
        ],
    }
    unseen = ("starts at the wrong channel", "mirrored", "turned by 60°")
    for given, groups in cases.items():
        for fault in ARRAY_FAULTS:
            for clips in groups if given != "No direction" or fault not in unseen else []:
                found = diagnose(clips, with_array_fault(fault, true, rng))
                yield f"{given}: {fault}", clips[0].name, array_outcome(found, true), found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=Path, default=ROOMS, help="Scenes from render_scenes.py.")
    parser.add_argument("--verbose", action="store_true", help="Show each case that is not right.")
    arguments = parser.parse_args()
    tallies: dict[str, Counter[str]] = {}
    for folder in sorted(path.parent for path in arguments.rooms.glob("*/array.json")):
        for row, case, outcome, found in _trials(folder, np.random.default_rng(0)):
            tallies.setdefault(row, Counter())[outcome] += 1
            if arguments.verbose and outcome != "right":
                texts = [f.text for f in found.findings if f.level in ("fault", "caution")]
                print(f"{outcome}: {folder.name}/{case}, {row}:", *texts, flush=True)
    if not tallies:
        raise SystemExit(f"There are no scenes in {arguments.rooms}.")
    outcomes = ("right", "reported", "missed", "wrong")
    print(f"{'':45}" + "".join(f"{outcome:>10}" for outcome in outcomes))
    for row, tally in tallies.items():
        print(f"{row:45}" + "".join(f"{tally[outcome]:10}" for outcome in outcomes))


if __name__ == "__main__":
    main()
