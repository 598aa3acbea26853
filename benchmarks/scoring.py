"""The reference recordings in ../shared, and their scorers."""

import csv
import importlib.util
import json
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import streamdoa

SHARED = Path(__file__).resolve().parents[2] / "shared"

Records = list[dict[str, Any]]


@dataclass(frozen=True)
class Clip:
    """A recording with its labels, or with a truth file beside it if `labels` is None."""

    path: Path
    labels: list[float] | None = None

    @property
    def group(self) -> str:
        return self.path.parent.name if self.labels is None else "real"

    @property
    def array(self) -> streamdoa.Array:
        return streamdoa.Array.load(self.path.with_name("array.json"))

    def truth(self) -> list[dict[str, float]]:
        with self.path.with_suffix(".truth.csv").open() as rows:
            return [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(rows)]

    def tracked(self, **settings: Any) -> Records:
        return records_of(streamdoa.track(self.path, self.array, **settings))

    def tally(self, records: Records) -> Counter[str]:
        if self.labels is None:
            return tool("score_tracks").count(records, self.path.with_suffix(".truth.csv"))
        return tool("score_real").count(records, self.labels)


def require_shared() -> None:
    if not SHARED.is_dir():
        print("Skipped: this needs the reference data in ../shared.")
        sys.exit(0)


@cache
def tool(name: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, SHARED / "tools" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def records_of(frames: Iterable[streamdoa.TrackFrame]) -> Records:
    return [{"time": frame.time, "tracks": [*map(vars, frame.tracks)]} for frame in frames]


def room_clips(folder: Path = SHARED / "data/rooms") -> list[Clip]:
    return [Clip(path) for path in sorted(folder.glob("*/*.flac")) if len(path.suffixes) == 1]


def walking_clip() -> Clip:
    return Clip(SHARED / "data/field/av163-walking/walking.flac")


def real_clips(folders: str = "real/*") -> list[Clip]:
    return [
        Clip(labels.with_name(clip["file"]), clip["azimuth_deg"])
        for labels in sorted(SHARED.glob(f"data/{folders}/labels.json"))
        for clip in json.loads(labels.read_text())["clips"]
    ]


def summary(group: str, tally: Counter[str]) -> dict[str, float]:
    return tool("score_real" if group == "real" else "score_tracks").summary(tally)


def count_ids(records: Records) -> int:
    return len({track["id"] for record in records for track in record["tracks"]})


def delays_s(clip: Clip, records: Records) -> Iterator[float]:
    """From the start of each talker's first sounding tenth of a second to its first report."""
    firsts = {row["source"]: row for row in reversed(clip.truth()) if row["active"]}
    for row in firsts.values():
        start = row["time"] - 0.1
        reports = (r["time"] for r in records if r["time"] > start and _nearest(r["tracks"], row))
        yield next(reports, np.inf) - start


def elevation_errors_deg(clip: Clip, records: Records) -> Iterator[float]:
    for row in clip.truth():
        if row["active"] and (track := _track_at(records, row)):
            yield abs(track["elevation_deg"] - row["elevation_deg"])


def keeps_ids(clip: Clip, records: Records, before_s: float, after_s: float) -> bool:
    """Whether each talker has the same id at both times."""
    before, after = (
        [_track_at(records, row, active=False) for row in clip.truth() if row["time"] == time]
        for time in (before_s, after_s)
    )
    return all(a and b and a["id"] == b["id"] for a, b in zip(before, after, strict=True))


def _track_at(records: Records, row: dict[str, float], active: bool = True) -> Any:
    earlier = [record for record in records if record["time"] <= row["time"]]
    return earlier and _nearest(earlier[-1]["tracks"], row, active)


def _nearest(tracks: Records, row: dict[str, float], active: bool = True) -> Any:
    def error(track: dict[str, Any]) -> float:
        return abs((track["azimuth_deg"] - row["azimuth_deg"] + 180) % 360 - 180)

    near = [track for track in tracks if error(track) <= 15 and (track["active"] or not active)]
    return min(near, key=error, default=None)
