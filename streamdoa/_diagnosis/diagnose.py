"""The whole check: first the channels, and then the geometry on those that are sound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays.array import Array, response_of, sensor_channels, with_channels
from .._errors import InputError
from .._types import Floats32
from .channels import check_channels
from .clip import Clip
from .findings import Finding, subject
from .geometry import Verdict
from .geometry_fit import fit_geometry, frame_s
from .spectra import FRAME_S

_MAX_FITTED = 64


@dataclass(frozen=True)
class Diagnosis:
    """What the check found.

    Attributes:
        corrected: The array that fits, which may be the given one. None if that is unsettled.
    """

    findings: list[Finding]
    corrected: Array | None


def diagnose(clips: Sequence[Clip], array: Array) -> Diagnosis:
    """Check recordings that one array made."""
    first = clips[0]
    _require_alike(clips)
    count = first.samples.shape[1]
    unmapped = array.channels is None and count > len(array)
    mapped = list(range(len(array))) if unmapped else sensor_channels(array, count, first.name)
    findings = _not_numbers(clips, mapped)
    clips = [replace(clip, samples=_cleaned(clip.samples)) for clip in clips]
    samples = np.concatenate([clip.samples for clip in clips])
    length_s = min(frame_s(array.positions, array.wave_speed, clips), 4 * FRAME_S)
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
    array = with_channels(array, channels.mapped)
    sensors = [channels.mapped.index(channel) for channel in channels.usable]
    response = response_of(array)
    few = len(sensors) < 2 or (
        response.subset(sensors).region().dimensions < response.region().dimensions
    )
    if few or len(array) > _MAX_FITTED:
        why = "too few good channels" if few else f"over {_MAX_FITTED} microphones"
        findings.append(Finding("note", "skipped", f"With {why}, the geometry was not checked."))
        return Diagnosis(findings, None)
    signs = np.where(np.isin(channels.usable, channels.inverted), -1, 1).astype(np.float32)
    clips = [replace(clip, samples=clip.samples[:, channels.usable] * signs) for clip in clips]
    verdict = Verdict(fit_geometry(clips, array, sensors), array, clips)
    return Diagnosis(findings + verdict.findings, verdict.corrected)


def _require_alike(clips: Sequence[Clip]) -> None:
    def form(clip: Clip) -> str:
        return f"{clip.samples.shape[1]} channels at {clip.rate_hz:g} Hz"

    for clip in clips:
        if form(clip) != form(clips[0]):
            raise InputError(
                f"{clips[0].name} has {form(clips[0])}, but {clip.name} has {form(clip)}. Check "
                "recordings together only if one array made them, with the same settings."
            )


def _not_numbers(clips: Sequence[Clip], mapped: Sequence[int]) -> list[Finding]:
    broken = tuple(c for c in mapped if not all(np.isfinite(t.samples[:, c]).all() for t in clips))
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
