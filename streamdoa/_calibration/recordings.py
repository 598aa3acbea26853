"""The snapshots that a calibration learns from, and the reasons to refuse them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays.array import Array
from .._arrays.response import Response
from .._diagnosis.clip import Clip, Direction, SnapshotClip, require_alike
from .._diagnosis.wavefronts import Wavefront, silent
from .._errors import InputError
from .._frontend.stft import Framing, stft
from .._messages import AudioBlock, Stream
from .._settings import Settings
from .._types import AnyComplexes, Floats, Ints

_FEWEST_SNAPSHOTS, _SHORTEST_S = 10, 1.0
_FACING_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Recording:
    """One source, in a known direction.

    Attributes:
        snapshots: (frequencies, sensors, snapshots), at rising frequencies.
        shares: (frequencies, snapshots): how much each counts. None if all count alike.
    """

    name: str
    direction: Direction
    frequencies_hz: Floats
    snapshots: AnyComplexes
    shares: Floats | None


def recordings_of(clips: Sequence[Clip | SnapshotClip], array: Array) -> list[Recording]:
    """The clips as the sensors delivered them, whatever calibration the array has."""
    require_alike(clips)
    return [_recording(clip, replace(array, calibration=None)) for clip in clips]


def hearing_sensors(recordings: Sequence[Recording], response: Response) -> Ints:
    """The sensors that face the source in two recordings or more, and hear it in all of those."""
    directions = np.array([one.direction.vector for one in recordings])
    expected = (abs(response.steering(recordings[0].frequencies_hz, directions)) ** 2).mean(axis=0)
    facing = expected > _FACING_SHARE * expected.mean(axis=0)
    lost = facing.sum(axis=1) < 2
    for one, faces in zip(recordings, facing.T, strict=True):
        missing = silent(one.snapshots)
        if (~missing).sum() >= 2:
            kept = one.snapshots[:, ~missing]
            power = (abs(kept).astype(float) ** 2).mean(axis=(0, 2), keepdims=True)
            missing[~missing] = Wavefront.of(kept / np.sqrt(power), one.shares).deaf()
        lost |= missing & faces
    if (~lost).sum() < 2:
        raise InputError(
            "Fewer than two sensors hold a signal in every recording, so there is nothing to "
            "compare. `streamdoa check` on each one says which are dead."
        )
    return np.flatnonzero(~lost)


def _recording(clip: Clip | SnapshotClip, array: Array) -> Recording:
    assert clip.direction is not None
    if isinstance(clip, SnapshotClip):
        frequencies, bins = np.unique(clip.frequencies_hz, return_index=True)
        snapshots = clip.usable()[bins]
        if snapshots.shape[2] < _FEWEST_SNAPSHOTS:
            raise InputError(
                f"{clip.name} has {snapshots.shape[2]} usable snapshots, too few to tell a "
                f"sensor's error from noise. Give {_FEWEST_SNAPSHOTS} or more of each direction."
            )
        return Recording(clip.name, clip.direction, frequencies, snapshots, None)
    stream = Stream(array, clip.rate_hz, name=clip.name)
    framing = Framing.of(stream, Settings.parse({}))
    shortest_s = max(_SHORTEST_S, framing.end_sample(2 * _FEWEST_SNAPSHOTS) / clip.rate_hz)
    if clip.seconds < shortest_s:
        raise InputError(
            f"{clip.name} lasts {clip.seconds:.2f} s, too short to tell a microphone's error from "
            f"the room. Record at least {shortest_s:.2g} s of each direction, and better 10 s."
        )
    frames = next(stft([AudioBlock(stream, 0, clip.samples)], framing)).snapshots
    return Recording(clip.name, clip.direction, framing.frequencies_hz, frames, _onsets(frames))


def _onsets(snapshots: AnyComplexes) -> Floats:
    """(frequencies, frames): near 1 where sound rises, before the room has had time to answer."""
    power = (abs(snapshots).astype(float) ** 2).sum(axis=1) + 1e-300
    past = np.pad(power, ((0, 0), (4, 0)), mode="edge")
    before = np.mean([past[:, start : start + power.shape[1]] for start in range(3)], axis=0)
    loud = power / (power + 3 * np.median(power, axis=1, keepdims=True))
    return np.asarray(loud * (1e-3 + (1 - 2 * before / power).clip(0) ** 4))
