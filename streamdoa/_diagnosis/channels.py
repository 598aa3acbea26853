"""Sorts a recording's channels into microphones and others, and says what is wrong with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .._runtime.hints import UNMUTE
from .._types import Floats32
from . import cross_channel, levels
from .findings import Finding, listed, subject
from .spectra import Spectra


@dataclass(frozen=True)
class Channels:
    """What a recording's channels are.

    Attributes:
        mapped: The input channel of each sensor: the array's, or better ones if there are such.
        living: Those of `mapped` that hold a sound of their own.
        usable: Those of `mapped` that can tell of the geometry.
        inverted: Those of `usable` that must be negated first.
    """

    findings: list[Finding]
    mapped: list[int]
    living: list[int]
    usable: list[int]
    inverted: list[int]


def check_channels(
    samples: Floats32, rate_hz: float, mapped: Sequence[int], frame_s: float
) -> Channels:
    """Judge (samples, channels) of finite values, of which the array uses `mapped`."""
    spectra = Spectra.of(samples, rate_hz, frame_s)
    everything = range(samples.shape[1])
    silent = levels.silent_channels(spectra, mapped)
    if len(silent) == len(everything):
        return _muted("The whole input is silent.", mapped)
    # The array's own come first, so that a spare channel is the copy and not the original.
    living = [c for c in dict.fromkeys([*mapped, *everything]) if c not in silent]
    copies = cross_channel.copies(spectra, living)
    distinct = [channel for channel in living if channel not in copies]
    group = cross_channel.coherent_group(spectra, distinct, mapped)
    microphones = list(distinct if group is None else group)
    others = dict.fromkeys(silent, ("dead", "is silent"))
    others |= {c: ("duplicate", f"is a copy of channel {first}") for c, first in copies.items()}
    if (mixed := cross_channel.mixed_channel(spectra, microphones)) is not None:
        microphones.remove(mixed)
        others[mixed] = "processed", "holds processed audio: a mix, or sound under automatic gain"
    for channel in set(distinct) - set(microphones) - {mixed}:
        others[channel] = _auxiliary(samples[:, channel], samples[:, microphones[0]], rate_hz)
    right = list(mapped)
    if others.keys() & set(mapped) and group is not None:
        right = _remapped(mapped, microphones, len(everything))
    if set(right) <= set(silent):
        return _muted(f"{subject(right)} silent, and those are all the microphones.", mapped)
    findings = list(_about_others(others, mapped, right, len(everything)))
    if group is not None and (spare := sorted(set(microphones) - set(right))):
        text = f"{subject(spare, 'hears', 'hear')} the room too, but the array leaves that out."
        findings.append(Finding("note", "spare", text, tuple(spare)))
    usable = [channel for channel in right if channel in microphones]
    inverted = cross_channel.inverted(spectra, usable) if len(usable) > 1 else []
    if inverted:
        findings.append(_about_polarity(inverted, len(usable)))
    if usable:
        findings += levels.dropouts(spectra, usable)
        findings += levels.clipping(samples, usable)
        findings += levels.unequal_gains(spectra, usable)
    if group is None and len(usable) > 1:
        text = (
            "The channels share too little sound to be compared. Talk or play noise a metre or two "
            "from the array, and check again. If you did, they are not one array on one clock."
        )
        findings.append(Finding("caution", "faint", text))
        usable = []
    # Which of two equal channels is the real one cannot be told, so neither speaks for its place.
    doubted = {first for copy, first in copies.items() if copy in right}
    usable = [channel for channel in usable if channel not in doubted]
    return Channels(findings, right, [c for c in right if c in distinct], usable, inverted)


def _muted(what: str, mapped: Sequence[int]) -> Channels:
    finding = Finding("fault", "dead", f"{what} {UNMUTE}", tuple(mapped))
    return Channels([finding], list(mapped), [], [], [])


def rotated(mapped: Sequence[int], shift: int, count: int) -> list[int]:
    return [(channel + shift) % count for channel in mapped]


def _remapped(mapped: Sequence[int], microphones: Sequence[int], count: int) -> list[int]:
    """The channel of each sensor, given those of the input's `count` that are microphones.

    A driver that starts within a frame rotates all the channels, and the ones without a
    microphone show by how many. That can still be told with one microphone dead.
    """
    shifts = [n for n in range(count) if set(microphones) <= set(rotated(mapped, n, count))]
    if len(shifts) == 1 and len(microphones) >= len(mapped) - 1:
        return rotated(mapped, shifts[0], count)
    if len(microphones) != len(mapped):
        return list(mapped)
    in_order = dict(zip(sorted(mapped), sorted(microphones), strict=True))
    return [in_order[channel] for channel in mapped]


def _auxiliary(samples: Floats32, microphone: Floats32, rate_hz: float) -> tuple[str, str]:
    kind, lag_s = cross_channel.auxiliary_kind(samples, microphone, rate_hz)
    lag = f"{abs(lag_s) * 1000:.0f} ms"
    return kind, {
        "processed": f"holds processed audio: the room's sound, {lag} after the microphones",
        "playback": f"holds playback: the microphones hear its sound {lag} later",
        "unrelated": "hears nothing that the others do: it is unplugged, or holds playback",
    }[kind]


def _about_others(
    others: dict[int, tuple[str, str]], mapped: Sequence[int], right: Sequence[int], count: int
) -> Iterator[Finding]:
    mended = list(right) != list(mapped)
    ways_out = {
        "dead": "Check its microphone and cable. Until then, `track` goes on without it.",
        "duplicate": "Look for a mixer or driver that copies channels, and record the raw device.",
    }
    for channel, (kind, words) in sorted(others.items()):
        if channel not in mapped and channel not in right:
            text = f"Channel {channel}, which the array does not use, {words}."
            yield Finding("note", kind, text, (channel,))
        elif channel not in right:
            yield Finding("fault", kind, f"Channel {channel} {words}.", (channel,), mended)
        else:
            way_out = ways_out.get(kind, 'Correct "channels" in the array file.')
            words = "is dead" if kind == "dead" else words
            yield Finding("fault", kind, f"Channel {channel} {words}. {way_out}", (channel,))
    if mended:
        text = f"The microphones are on channels {listed(right)}, and not on {listed(mapped)}."
        shift = (right[0] - mapped[0]) % count
        if list(right) == rotated(mapped, shift, count) != sorted(right) != sorted(mapped):
            text += (
                f" The device's channels are rotated by {shift}. Some drivers do that anew each "
                "time that they start, so check every recording."
            )
        yield Finding("fault", "map", text, tuple(right), mended=True)


def _about_polarity(inverted: Sequence[int], count: int) -> Finding:
    tie = ", or else all the others are" if 2 * len(inverted) == count else ""
    text = (
        f"{subject(inverted)} inverted{tie}. Swap the two signal wires, or reverse the polarity in "
        "the mixer: an array file cannot mend this."
    )
    return Finding("fault", "inverted", text, tuple(inverted))
