"""Sorts a recording's channels into microphones and others, and says what is wrong with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .._types import Floats32
from . import cross_channel, levels
from .findings import Finding, listed, subject
from .spectra import Spectra


@dataclass(frozen=True)
class Channels:
    """What a recording's channels are.

    Attributes:
        mapped: The input channel of each sensor: the array's, or better ones if there are such.
        usable: Those of `mapped` that can tell of the geometry.
        inverted: Those of `usable` that must be negated first.
    """

    findings: list[Finding]
    mapped: list[int]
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
        text = "The whole input is silent. Check that it is not muted, and that it may be recorded."
        return Channels([Finding("fault", "dead", text, tuple(mapped))], list(mapped), [], [])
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
    if others.keys() & set(mapped) and len(microphones) == len(mapped) and group is not None:
        right = sorted(microphones)
    findings = list(_about_others(others, mapped, right))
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
    return Channels(findings, right, [c for c in usable if c not in doubted], inverted)


def _auxiliary(samples: Floats32, microphone: Floats32, rate_hz: float) -> tuple[str, str]:
    kind, lag_s = cross_channel.auxiliary_kind(samples, microphone, rate_hz)
    lag = f"{abs(lag_s) * 1000:.0f} ms"
    return kind, {
        "processed": f"holds processed audio: the room's sound, {lag} after the microphones",
        "playback": f"holds playback: the microphones hear its sound {lag} later",
        "unrelated": "hears nothing that the others do: it is unplugged, or holds playback",
    }[kind]


def _about_others(
    others: dict[int, tuple[str, str]], mapped: Sequence[int], right: Sequence[int]
) -> Iterator[Finding]:
    mended = list(right) != list(mapped)
    ways_out = {
        "dead": "Check its microphone and cable. Until then, `track` goes on without it.",
        "duplicate": "Look for a mixer or driver that copies channels, and record the raw device.",
    }
    for channel, (kind, words) in sorted(others.items()):
        if channel not in mapped:
            text = f"Channel {channel}, which the array does not use, {words}."
            yield Finding("note", kind, text, (channel,))
        elif mended:
            yield Finding("fault", kind, f"Channel {channel} {words}.", (channel,), mended)
        else:
            way_out = ways_out.get(kind, 'Correct "channels" in the array file.')
            words = "is dead" if kind == "dead" else words
            yield Finding("fault", kind, f"Channel {channel} {words}. {way_out}", (channel,))
    if mended:
        text = f"The microphones are on channels {listed(right)}, and not on {listed(mapped)}."
        yield Finding("fault", "map", text, tuple(right), mended=True)


def _about_polarity(inverted: Sequence[int], count: int) -> Finding:
    tie = ", or else all the others are" if 2 * len(inverted) == count else ""
    text = (
        f"{subject(inverted)} inverted{tie}. Swap the two signal wires, or reverse the polarity in "
        "the mixer: an array file cannot mend this."
    )
    return Finding("fault", "inverted", text, tuple(inverted))
