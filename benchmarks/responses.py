"""A dummy head, a rigid sphere, B-format and a tilted board. See docs/real-arrays.md."""

import logging
import time
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import streamdoa

from . import scoring

DATA = scoring.SHARED / "data"


def directions(records: scoring.Records) -> list[tuple[float, float]]:
    """The median azimuth and elevation of each id while it is active."""
    seen = defaultdict(list)
    for record in records:
        for track in record["tracks"]:
            if track["active"]:
                seen[track["id"]].append((track["azimuth_deg"], track["elevation_deg"] or 0.0))
    return sorted(tuple(np.median(angles, axis=0).round(1).tolist()) for angles in seen.values())


def print_field(folder: str, response: str) -> None:
    clips = scoring.real_clips(f"field/{folder}")
    for name, given in ("free field", None), (response.rpartition("/")[2], response):
        array, tally, errors = replace(clips[0].array, response=given), Counter[str](), []
        print(f"{folder}, {name}")
        started, seconds = time.process_time(), 0.0
        for clip in clips:
            records = scoring.records_of(streamdoa.track(clip.path, array))
            tally.update(clip.tally(records))
            seconds += records[-1]["time"]
            found = [azimuth for azimuth, _ in directions(records)]
            print(f"  {clip.labels!s:14} found {found}")
            if len(clip.labels) == 1:
                errors.append(min((abs(a - clip.labels[0]) for a in found), default=np.inf))
        load = (time.process_time() - started) / seconds
        print(
            f"  Single talkers: {np.mean(errors):.1f}° off on average, {max(errors):.1f}° at worst"
        )
        print(" ", ", ".join(f"{k} {v:.3g}" for k, v in scoring.summary("real", tally).items()))
        print(f"  {load:.1%} of a core, with the set-up")


def print_cases() -> None:
    frames = streamdoa.track(DATA / "cases/ambisonics/ambix.flac", "ambix")
    print("AmbiX, (-110, -15) and (50, 20): found", directions(scoring.records_of(frames)))
    board = DATA / "cases/tilted"
    frames = streamdoa.track(board / "az60.flac", board / "array.json", elevation_range_deg=(-5, 5))
    print("Tilted board, (60, 0): found", directions(scoring.records_of(frames)))


def main() -> None:
    scoring.require_shared()
    logging.disable(logging.WARNING)
    with threadpool_limits(1):
        print_cases()
        head = "surrey-dummy-head-office"
        print_field(head, (DATA / "field" / head / "head.sofa").as_posix())
        print_field("cologne-rigid-sphere", "rigid-sphere")


if __name__ == "__main__":
    main()
