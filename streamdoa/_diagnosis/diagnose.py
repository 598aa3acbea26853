"""The whole check: first the channels, and then the geometry on those that are sound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays.array import Array, sensor_channels
from .._arrays.region import Region
from .._errors import InputError
from .._types import Floats32
from .channels import check_channels
from .findings import Finding, subject
from .geometry import Verdict
from .spectra import FRAME_S
from .survey import frame_s, survey
from .take import Take

_MAX_SURVEYED = 64


@dataclass(frozen=True)
class Diagnosis:
    """What the check found.

    Attributes:
        corrected: The array that fits, which may be the given one. None if that is unsettled.
    """

    findings: list[Finding]
    corrected: Array | None


def diagnose(takes: Sequence[Take], array: Array) -> Diagnosis:
    """Check recordings that one array made."""
    first = takes[0]
    _require_alike(takes)
    count = first.samples.shape[1]
    unmapped = array.channels is None and count > len(array)
    mapped = list(range(len(array))) if unmapped else sensor_channels(array, count, first.name)
    findings = _not_numbers(takes, mapped)
    takes = [replace(take, samples=_cleaned(take.samples)) for take in takes]
    samples = np.concatenate([take.samples for take in takes])
    length_s = min(frame_s(array.positions, array.wave_speed, takes), 4 * FRAME_S)
    channels = check_channels(samples, first.rate_hz, mapped, length_s)
    findings += channels.findings
    if unmapped and channels.mapped == mapped:
        text = (
            f"{first.name} has {count} channels for {len(array)} microphones, and the array does "
            f'not say which they are. The check takes "channels" to be {mapped}.'
        )
        findings.append(Finding("fault", "map", text, tuple(mapped), mended=True))
    if all(finding.level == "note" for finding in findings):
        text = (
            "The microphones are all alive, distinct and unclipped, and of one polarity and gain."
        )
        findings.append(Finding("ok", "channels", text))
    array = replace(array, channels=tuple(channels.mapped))
    sensors = [channels.mapped.index(channel) for channel in channels.usable]
    few = len(sensors) < 2 or (
        Region(array.positions[sensors]).dimensions < Region(array.positions).dimensions
    )
    if few or len(array) > _MAX_SURVEYED:
        why = "too few good channels" if few else f"over {_MAX_SURVEYED} microphones"
        findings.append(Finding("note", "skipped", f"With {why}, the geometry was not checked."))
        return Diagnosis(findings, None)
    signs = np.where(np.isin(channels.usable, channels.inverted), -1, 1).astype(np.float32)
    takes = [replace(take, samples=take.samples[:, channels.usable] * signs) for take in takes]
    verdict = Verdict(survey(takes, array, sensors), array, takes)
    return Diagnosis(findings + verdict.findings, verdict.corrected)


def _require_alike(takes: Sequence[Take]) -> None:
    def form(take: Take) -> str:
        return f"{take.samples.shape[1]} channels at {take.rate_hz:g} Hz"

    for take in takes:
        if form(take) != form(takes[0]):
            raise InputError(
                f"{takes[0].name} has {form(takes[0])}, but {take.name} has {form(take)}. Check "
                "recordings together only if one array made them, with the same settings."
            )


def _not_numbers(takes: Sequence[Take], mapped: Sequence[int]) -> list[Finding]:
    broken = tuple(c for c in mapped if not all(np.isfinite(t.samples[:, c]).all() for t in takes))
    if not broken:
        return []
    text = (
        f"{subject(broken, 'holds', 'hold')} samples that are NaN or infinite, which count as "
        "silence. Look at the program that made the recording."
    )
    return [Finding("caution", "nan", text, broken)]


def _cleaned(samples: Floats32) -> Floats32:
    """Finite, within full scale, and without the offset that some converters add."""
    samples = np.nan_to_num(samples, nan=0, posinf=0, neginf=0)
    samples /= max(float(np.abs(samples).max()), 1.0)
    return np.asarray(samples - np.median(samples, axis=0))
