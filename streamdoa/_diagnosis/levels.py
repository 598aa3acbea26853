"""Faults that show in the level of a channel: silence, dropouts, clipping and gain."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._types import Floats, Floats32
from .findings import Finding, listed, subject
from .spectra import Spectra

_DEAD_BELOW_DB = 30.0
_UNEQUAL_DB = 3.0


def silent_channels(spectra: Spectra, mapped: Sequence[int]) -> list[int]:
    """Those that hold nothing, or far less than the microphones do even at their loudest."""
    loud_db = np.quantile(spectra.levels_db, 0.95, axis=1)
    # Not the loudest, which may be a processed channel, unless all the others hold nothing at all.
    living = np.sort([db for db in loud_db[list(mapped)] if db > -100])
    usual_db = living[-2:][0] if len(living) > 2 else living.max(initial=-100)
    return np.flatnonzero(loud_db < max(usual_db - _DEAD_BELOW_DB, -100)).tolist()


def dropouts(spectra: Spectra, microphones: Sequence[int]) -> Iterator[Finding]:
    offsets_db = _offsets_db(spectra, microphones)
    for channel, offset_db in zip(microphones, offsets_db, strict=True):
        lost = offset_db < np.quantile(offset_db, 0.9) - _DEAD_BELOW_DB - 10
        if lost.sum() >= max(3, 0.01 * len(lost)):
            text = (
                f"Channel {channel} cuts out for {lost.mean():.0%} of the time, while the others "
                "go on. Look for a loose cable or a noise gate."
            )
            yield Finding("fault", "dropouts", text, (channel,))


def clipping(samples: Floats32, microphones: Sequence[int]) -> Iterator[Finding]:
    shares = {channel: _clipped_share(samples[:, channel]) for channel in microphones}
    if clipped := tuple(channel for channel, share in shares.items() if share):
        text = (
            f"{subject(clipped)} clipped, in {'up to ' * (len(clipped) > 1)}"
            f"{100 * max(shares.values()):.2g}% of the samples. Lower the gain, or keep the sound "
            "farther away."
        )
        yield Finding("caution", "clipped", text, clipped)


def unequal_gains(spectra: Spectra, microphones: Sequence[int]) -> Iterator[Finding]:
    """A gain shows in the background as much as in loud sound. A sound close by does not."""
    offsets_db = _offsets_db(spectra, microphones)
    overall_db = np.median(spectra.levels_db[list(microphones)], axis=0)
    heard = overall_db[overall_db > -100]
    if not len(heard):
        return
    loud_db = np.median(offsets_db[:, overall_db >= np.quantile(heard, 0.7)], axis=1)
    quiet = (overall_db > -100) & (overall_db <= np.quantile(heard, 0.2))
    quiet_db = np.median(offsets_db[:, quiet], axis=1)
    # Two microphones each lie half of their difference from the middle.
    odd = np.flatnonzero(abs(loud_db) > _UNEQUAL_DB / (2 if len(microphones) == 2 else 1)).tolist()
    if not odd:
        return
    channels = tuple(microphones[index] for index in odd)
    differences = listed(
        f"channel {microphones[index]} at {loud_db[index]:+.1f} dB" for index in odd
    )
    if (abs(loud_db - quiet_db)[odd] < 2).all():
        text = "The gains are unequal: {} from the middle. Match them in the mixer or interface."
    else:
        text = (
            "The levels are unequal: {} from the middle. Either the gains differ, or a microphone "
            "is covered, or the sound was too close: keep it a metre away."
        )
    yield Finding("caution", "gain", text.format(differences), channels)


def _offsets_db(spectra: Spectra, microphones: Sequence[int]) -> Floats:
    levels_db = spectra.levels_db[list(microphones)]
    return np.asarray(levels_db - np.median(levels_db, axis=0))


def _clipped_share(samples: Floats32) -> float:
    """Unclipped sound has ever fewer samples toward its peak. Clipping piles them up there."""
    piled = 0
    for peak in (samples.max(), samples.min()):
        if abs(peak) > 0.003:
            top = np.count_nonzero(samples / peak >= 0.995)
            piled += (
                int(top) if top >= 4 and 2 * top > np.count_nonzero(samples / peak >= 0.95) else 0
            )
    return piled / len(samples) if piled >= 1e-4 * len(samples) else 0.0
