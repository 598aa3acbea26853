"""The check of complex snapshots: dead, unequal and reversed sensors, and stated directions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._arrays.array import Array, correction_of, response_of
from .._arrays.calibration import Calibration
from .._arrays.response import Response
from .._errors import InputError
from .._estimators.polarity import PolarityTest
from .._estimators.problem import Problem
from .._messages import Stream
from .._runtime.snapshot_faults import warn_of_ambiguity
from .._settings import Settings
from .._types import AnyComplexes, Floats, Ints
from .clip import SnapshotClip, require_alike
from .findings import Diagnosis, Finding, listed
from .wavefronts import Wavefront, compared, direction_of, levels_db, silent

_FEWEST_SNAPSHOTS, _WINDOW, _MOST_WINDOWS = 10, 25, 8
_UNEQUAL_DB, _MOST_ERROR_DEG = 3.0, 10.0


def diagnose_snapshots(clips: Sequence[SnapshotClip], array: Array) -> Diagnosis:
    """Check snapshots that one array made, once its calibration is divided out."""
    require_alike(clips)
    frequencies = clips[0].frequencies_hz
    correction = correction_of(array, frequencies)
    parts = [clip.usable() * (1 if correction is None else correction) for clip in clips]
    for clip, part in zip(clips, parts, strict=True):
        if part.shape[2] < _FEWEST_SNAPSHOTS:
            raise InputError(
                f"{clip.name} has {part.shape[2]} snapshots that are finite and not all zero, too "
                f"few to check. Give {_FEWEST_SNAPSHOTS} or more, and check --start and --duration."
            )
    warn_of_ambiguity(Stream(array, 1, frequencies_hz=tuple(frequencies)), Settings.parse({}))
    findings, joined = list(_not_numbers(clips)), np.concatenate(parts, axis=2)
    dead = silent(joined) & (not response_of(array).has_nulls)
    if dead.any():
        text = "dead, and more than 30 dB below the rest. Check the wiring."
        findings.append(_about("dead", np.flatnonzero(dead), text))
    live = np.flatnonzero(~dead)
    if len(live) < 2:
        return Diagnosis(findings, None)
    balance = 10 ** (-levels_db(joined[:, live])[:, None] / 20)
    windows = [window for part in parts for window in _loudest_windows(part)]
    fronts = [Wavefront.of(window[:, live] * balance) for window in windows]
    clear = [front for front in fronts if front.clear]
    # Two waves can cancel at a sensor, but then it is also quiet.
    judged = clear and not response_of(array).has_nulls
    if judged and (deaf := np.all([f.deaf() for f in clear], axis=0) & (balance[:, 0] < 1.5)).any():
        text = "dead: there is noise, but not the signal that the others hear. Check the wiring."
        findings.append(_about("dead", live[deaf], text))
        live = live[~deaf]
    if array.response is None:  # or else the direction sets their levels
        findings += _unequal(joined[:, live], live)
    response = response_of(array).subset(live)
    test = PolarityTest(Problem.of(response, frequencies, Settings.parse({})))
    votes = Counter(tuple(test.reversed_in(window[:, live])) for window in windows)
    turned = live[list(max(votes, key=lambda found: bool(found) * votes[found]))]
    if len(turned):
        text = "of reversed polarity. Check the wiring, or use the corrected array."
        findings.append(replace(_about("inverted", turned, text), mended=True))
        array = _with_turned(array, turned)
    if not findings:
        text = "The sensors are all alive and of one gain, and none is clearly reversed."
        if array.response is not None:
            text = "No sensor is dead. With a response, gains and polarity are not judged here."
        findings.append(Finding("ok", "channels", text))
    if not clear:
        text = "No single source stands out. A reversed sensor shows only when one does."
        findings.append(Finding("note", "skipped", text))
    signs = np.where(np.isin(live, turned), -1, 1)[:, None]
    for clip, part in zip(clips, parts, strict=True):
        findings += _stated(clip, part[:, live] * signs, response)
    wrong = any(finding.kind == "direction" and finding.level == "fault" for finding in findings)
    return Diagnosis(findings, None if wrong else array)


def _about(kind: str, sensors: Ints, text: str) -> Finding:
    subject = f"Sensor {sensors[0]} is" if len(sensors) == 1 else f"Sensors {listed(sensors)} are"
    return Finding("fault", kind, f"{subject} {text}", tuple(sensors.tolist()))


def _not_numbers(clips: Sequence[SnapshotClip]) -> Iterator[Finding]:
    for clip in clips:
        if share := float((~np.isfinite(clip.snapshots)).any(axis=(0, 1)).mean()):
            text = f"{100 * share:.3g}% of the snapshots of {clip.name} hold NaN or infinity."
            yield Finding("caution", "nan", f"{text} Look at the program that made them.")


def _loudest_windows(snapshots: AnyComplexes) -> list[AnyComplexes]:
    """A source may be brief, as an earthquake is."""
    count = max(snapshots.shape[2] // _WINDOW, 1)
    windows = np.array_split(snapshots, min(count, 8 * _MOST_WINDOWS), axis=2)
    return sorted(windows, key=lambda window: -np.median(abs(window)))[:_MOST_WINDOWS]


def _unequal(snapshots: AnyComplexes, sensors: Ints) -> Iterator[Finding]:
    levels = levels_db(snapshots)
    # Chance alone moves the level of so few values by this much.
    chance_db = 4 * 4.34 / np.sqrt(snapshots[:, 0].size)
    if Wavefront.of(snapshots).rival.mean() < 0.1:
        chance_db = 0
    limit_db = max(_UNEQUAL_DB / (2 if len(sensors) == 2 else 1), chance_db)
    if len(odd := np.flatnonzero(abs(levels) > limit_db)):
        differences = listed(f"sensor {sensors[n]} at {levels[n]:+.1f} dB" for n in odd)
        text = (
            f"The levels are unequal: {differences} from the middle. Unless waves interfere "
            "there, the gains differ: `streamdoa calibrate` learns them."
        )
        yield Finding("caution", "gain", text, tuple(sensors[odd].tolist()))


def _with_turned(array: Array, sensors: Ints) -> Array:
    zeros: Floats = np.zeros((1, len(array)))
    given = array.calibration or Calibration(zeros, zeros)
    turns = 180 * np.isin(np.arange(len(array)), sensors)
    return replace(array, calibration=replace(given, phase_deg=given.phase_deg + turns))


def _stated(clip: SnapshotClip, snapshots: AnyComplexes, response: Response) -> Iterator[Finding]:
    if clip.direction is None:
        return
    front, stated = Wavefront.of(_loudest_windows(snapshots)[0]), clip.direction.vector
    if not front.clear:
        yield Finding("note", "skipped", f"The direction of {clip.name} is too unclear to check.")
        return
    heard = direction_of(front.vectors, front.weights, response, clip.frequencies_hz, stated)
    error_deg, seen_deg = compared(response, heard, stated)
    text = f"The strongest source in {clip.name} is {error_deg:.1f}° from {clip.direction}."
    if seen_deg <= _MOST_ERROR_DEG:
        yield Finding("ok", "direction", text)
    else:
        way_out = "Check the sensors' order, the frequency, and whether the data are conjugated."
        yield Finding("fault", "direction", f"{text} {way_out}")
