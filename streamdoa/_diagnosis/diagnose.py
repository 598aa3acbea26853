"""The whole check: first the channels, and then the geometry on those that are sound."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from .._arrays.array import Array, correction_of, response_of, sensor_channels, with_channels
from .._errors import InputError
from .._types import Floats32
from .channels import check_channels, rotated
from .clip import Clip, require_alike
from .clocks import clock_drift
from .findings import Diagnosis, Finding, subject
from .geometry import Verdict
from .geometry_fit import fit_geometry, frame_s
from .presets import fitting_preset, suggestion, with_better_preset
from .spectra import FRAME_S
from .with_response import check_with_response

_MAX_FITTED = 64
_OF_ONE_CHANNEL = ("dead", "duplicate", "clipped")


def diagnose(clips: Sequence[Clip], array: Array) -> Diagnosis:
    """Check recordings that one array made."""
    require_alike(clips)
    if array.response is not None:
        return _check(clips, array)
    try:
        found = _check(clips, array)
    except InputError as refusal:
        if (fitting := fitting_preset(clips, _check, array.name)) is None:
            raise
        raise InputError(f"{refusal} {suggestion(fitting)}") from None
    return with_better_preset(clips, array, found, _check)


def _check(clips: Sequence[Clip], array: Array) -> Diagnosis:
    first = clips[0]
    count = first.samples.shape[1]
    unmapped = array.channels is None and count > len(array)
    mapped = list(range(len(array))) if unmapped else sensor_channels(array, count, first.name)
    findings = _not_numbers(clips, mapped)
    clips = [replace(clip, samples=_cleaned(clip.samples)) for clip in clips]
    if array.response is not None:
        found = check_with_response(clips, with_channels(array, mapped), mapped)
        return replace(found, findings=findings + found.findings)
    samples = np.concatenate([clip.samples for clip in clips])
    length_s = min(frame_s(array.positions, array.wave_speed, clips), 4 * FRAME_S)
    channels = check_channels(samples, first.rate_hz, mapped, length_s)
    if array.calibration is not None and channels.mapped == mapped:
        # Filtering hides clipping and copies, so those findings stay as the raw samples gave them.
        raw = [finding for finding in channels.findings if finding.kind in _OF_ONE_CHANNEL]
        clips = [_calibrated(clip, array, mapped) for clip in clips]
        samples = np.concatenate([clip.samples for clip in clips])
        channels = check_channels(samples, first.rate_hz, mapped, length_s)
        rest = [finding for finding in channels.findings if finding.kind not in _OF_ONE_CHANNEL]
        channels = replace(channels, findings=raw + rest)
    array = _remapped(array, channels.mapped, count)
    if (drift := _drift(clips, array, channels.living)) is not None:
        findings.append(drift)
        if drift.level == "fault":  # every comparison of two channels is then void
            findings += [f for f in channels.findings if f.kind in _OF_ONE_CHANNEL]
            return Diagnosis(findings, None)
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
    fitted = fit_geometry(clips, array, sensors)
    verdict = Verdict(fitted, array, clips)
    return Diagnosis(findings + verdict.findings, verdict.corrected, fitted.best.fit.misfit)


def _remapped(array: Array, channels: Sequence[int], count: int) -> Array:
    """The array on these channels of an input's `count`. Its playback moves with a rotation."""
    old = array.channels or range(len(array))
    if list(old) == list(channels):
        return with_channels(array, channels)
    fitting = tuple(channel for channel in array.playback_channels if channel < count)
    array = replace(array, playback_channels=fitting, input_channels=array.input_channels and count)
    shift = channels[0] - old[0]
    if list(channels) != rotated(old, shift, count):
        return with_channels(array, channels)
    playback = tuple(rotated(fitting, shift, count))
    return replace(array, channels=tuple(channels), playback_channels=playback)


def _drift(clips: Sequence[Clip], array: Array, living: Sequence[int]) -> Finding | None:
    assert array.channels is not None
    sensors = [n for n, channel in enumerate(array.channels) if channel in living][:_MAX_FITTED]
    clip = max(clips, key=lambda clip: clip.seconds)
    channels = [array.channels[sensor] for sensor in sensors]
    crossings_s = array.positions[sensors] / array.wave_speed
    return clock_drift(clip.samples, clip.rate_hz, channels, crossings_s)


def _calibrated(clip: Clip, array: Array, mapped: list[int]) -> Clip:
    """The clip as ideal microphones would have heard it."""
    count = len(clip.samples)
    size = fft.next_fast_len(count + 4096, True)
    correction = correction_of(array, fft.rfftfreq(size, 1 / clip.rate_hz))
    assert correction is not None
    samples = clip.samples.copy()
    spectra = fft.rfft(samples[:, mapped], size, axis=0) * correction[..., 0]
    samples[:, mapped] = fft.irfft(spectra, size, axis=0)[:count]
    return replace(clip, samples=samples)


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
