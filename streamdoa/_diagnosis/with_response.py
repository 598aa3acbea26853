"""The check of an array that has a response: does that, in this order, explain the sound?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from .._arrays.ambisonics import PATTERNS
from .._arrays.angles import unit_vectors
from .._arrays.array import Array, correction_of, response_of
from .._estimators.problem import Problem
from .._settings.estimation import EstimatorSettings
from .._types import Complexes, Floats, Matrices
from . import levels
from .channels import check_channels
from .clip import Clip
from .findings import Diagnosis, Finding, listed
from .spectra import FRAME_S, Spectra

_MOST_BINS, _MOST_STRETCHES, _STRETCH_FRAMES = 40, 8, 32
_MOST_REORDERED = 12  # sensors
_ONSET = 2.0  # in power, over the two frames before
_LEAST_FIT, _BETTER, _AS_GOOD = 0.12, 1.2, 0.9
_NEAR_DEG = 15.0
# A body makes its microphones unequal and unlike, so these are for bare ones.
_NOT_JUDGED = ("gain", "inverted", "faint")


def check_with_response(clips: Sequence[Clip], array: Array, mapped: list[int]) -> Diagnosis:
    """From finite samples, with the array's sensors on the channels `mapped`."""
    samples, response = np.concatenate([clip.samples for clip in clips]), response_of(array)
    if response.has_nulls and samples[:, mapped[0]].any():
        findings = list(levels.clipping(samples, mapped))
    else:
        channels = check_channels(samples, clips[0].rate_hz, mapped, FRAME_S)
        findings = [f for f in channels.findings if f.kind not in _NOT_JUDGED]
        if channels.usable != mapped:
            text = "The response is checked once every microphone is sound and on its channel."
            unmended = [replace(finding, mended=False) for finding in findings]
            return Diagnosis([*unmended, Finding("note", "skipped", text)], None)
    match = _Match(clips, array, mapped)
    own, heard = match.of(np.eye(len(array)))
    rivals = sorted(
        ((*match.of(mixing), words) for mixing, words in _rewirings(array, mapped)),
        key=lambda rival: -rival[0],
    )
    came = listed(match.text(direction) for direction in heard)
    if rivals and rivals[0][0] > max(_BETTER * own, _LEAST_FIT):
        text = f"The response does not fit the sound. It fits far better if {rivals[0][2]}."
        return Diagnosis([*findings, Finding("fault", "order", text)], None)
    if own < _LEAST_FIT:
        text = (
            "The response explains little of the sound. Talk a metre or two from the array, from "
            "a direction that it covers. If you did, check its file and its order of channels."
        )
        return Diagnosis([*findings, Finding("caution", "unclear", text)], None)
    findings.append(Finding("ok", "geometry", "The response fits the sound."))
    if not any(clip.direction for clip in clips):
        text = (
            f"Sound came from {came}. A turned or mirrored array may fit as well. To rule that "
            "out, make a sound from a known azimuth and give it with --direction."
        )
        return Diagnosis([*findings, Finding("note", "unoriented", text)], array)
    if match.as_stated(heard):
        text = f"The sound came from {came}, as stated."
        return Diagnosis([*findings, Finding("ok", "direction", text)], array)
    causes = [words for fit, at, words in rivals if fit > _AS_GOOD * own and match.as_stated(at)]
    stated = listed(clip.direction or "anywhere" for clip in clips)
    why = f"That is so if {causes[0]}." if causes else "Check which way the array faces."
    text = f"The sound came from {came}, but {stated} was stated. {why}"
    return Diagnosis([*findings, Finding("fault", "direction", text)], None)


def _rewirings(array: Array, mapped: list[int]) -> Iterator[tuple[Floats, str]]:
    """Matrices that undo a likely fault of the channels, and the words for each."""
    same = np.eye(len(array))
    if isinstance(array.response, str) and array.response in PATTERNS:
        for name in PATTERNS.keys() - {array.response}:
            mixing = PATTERNS[array.response] @ np.linalg.inv(PATTERNS[name])
            yield np.asarray(mixing, float), f"the recording is {name}: give --array {name}"
    if len(array) > _MOST_REORDERED:
        return
    for first, second in combinations(range(len(array)), 2):
        mixing = same.copy()
        mixing[[first, second]] = same[[second, first]]
        words = f"channels {mapped[first]} and {mapped[second]} are swapped"
        yield mixing, f'{words}: exchange them in the array\'s "channels"'
    for sensor, channel in enumerate(mapped):
        yield np.diag(1 - 2 * same[sensor]), f"channel {channel} has reversed polarity"


class _Match:
    """Steers the response at the onsets in each stretch of sound, with diffuse noise whitened."""

    def __init__(self, clips: Sequence[Clip], array: Array, mapped: list[int]) -> None:
        response, self._clips = response_of(array), clips
        spectra = [Spectra.of(clip.samples[:, mapped], clip.rate_hz) for clip in clips]
        hz, (low, high) = spectra[0].frequencies_hz, response.band_hz
        bins = np.flatnonzero((hz >= low) & (hz <= high))
        if not len(bins):
            response.require(hz)
        bins = bins[:: -(-len(bins) // _MOST_BINS)]
        problem = Problem.of(array, hz[bins], EstimatorSettings.parse({"noise": "diffuse"}))
        self._region, whitening = problem.region, problem.whitening()
        assert whitening is not None
        self._whitening: Matrices = whitening
        self._grid = self._region.grid_in_ranges(2.0 if self._region.angles == 1 else 6.0)
        beams = whitening @ problem.steering(self._grid)
        beams /= np.linalg.norm(beams, axis=1, keepdims=True).clip(1e-300)
        self._beams = beams.astype(np.complex64)
        correction = correction_of(array, hz[bins])
        factors = 1 if correction is None else correction
        self._scatters = [
            _scatters(part.values[bins] * np.asarray(factors, complex)) for part in spectra
        ]

    def of(self, mixing: Floats) -> tuple[float, Floats]:
        """The fit, from 0 for diffuse sound to 1, and (clips, 3): where each clip's sound is."""
        turn, sensors = self._whitening @ mixing, len(mixing)
        peaks, heard = [], []
        for scatters in self._scatters:
            whitened = turn @ scatters @ turn.conj().mT
            whitened /= np.einsum("sfnn->sf", whitened).real.clip(1e-30)[..., None, None]
            maps = np.array(
                [
                    (self._beams.conj() * (part @ self._beams)).real.sum(axis=1).mean(axis=0)
                    for part in whitened.astype(np.complex64)
                ]
            )
            peaks += np.sort(maps.max(axis=1))[len(maps) // 2 :].tolist()  # without the pauses
            heard.append(self._grid[maps.sum(axis=0).argmax()])
        return (sensors * float(np.mean(peaks)) - 1) / (sensors - 1), np.array(heard)

    def text(self, local: Floats) -> str:
        azimuth, elevation = self._region.angles_deg(local)
        return f"{azimuth:z.0f}°" + (
            "" if elevation is None else f" at elevation {elevation:z.0f}°"
        )

    def as_stated(self, heard: Floats) -> bool:
        for clip, local in zip(self._clips, heard, strict=True):
            if (stated := clip.direction) is None:
                continue
            elevation = stated.elevation_deg
            if self._region.level_deg is not None:
                elevation = self._region.level_deg
            elif elevation is None:
                elevation = float(self._region.angles_deg(local)[1] or 0)
            seen = self._region.as_reported(unit_vectors([stated.azimuth_deg], elevation))[0]
            if seen @ self._region.to_user(local) < np.cos(np.radians(_NEAR_DEG)):
                return False
        return True


def _scatters(values: Complexes) -> Complexes:
    """(stretches, bins, sensors, sensors) of the onsets in (bins, sensors, frames)."""
    power = (np.abs(values) ** 2).sum(axis=1) + 1e-30
    before = np.maximum(power[:, :-2], power[:, 1:-1])
    weights = (1 - _ONSET * before / power[:, 2:]).clip(1e-3) ** 2 / power[:, 2:]
    cells = values[..., 2:] * np.sqrt(weights)[:, None]
    count = int(np.clip(cells.shape[2] // _STRETCH_FRAMES, 1, _MOST_STRETCHES))
    return np.array([part @ part.conj().mT for part in np.array_split(cells, count, axis=2)])
