"""Finds channels whose sample clocks run at different rates.

A sampling rate offset makes the delay between two channels grow in a straight line. It is found
as the rate whose removal makes them most coherent (after Miyabe, Ono and Makino, 2013). A source
that moves steadily does the same, so a drift is named only if no source could have caused it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._types import Complexes, Floats, Floats32
from .findings import Finding, listed

_FRAME_S, _FRAMES, _BAND_HZ = 0.064, 8, (150.0, 7000.0)
_FEWEST_SEGMENTS, _MOST_PPM, _MOST_OFFSET_S = 8, 500, 0.5
# Removing a drift must raise the coherence over the whole clip this many times.
_GAIN = 1.25
# The share of the coherence of neighbouring segments that a straight line keeps over the clip.
_STRAIGHT = 0.7
# How alike the echoes are in the two halves of a clip, if the source kept its place.
_STILL = 0.35
_TURN_S = 3.0  # how long one of several talkers is taken to hold the floor
_LONGEST, _SLACK_S = 1.25, 60e-6


@dataclass(frozen=True)
class _Slide:
    """How one channel's delay behind another changes.

    Attributes:
        rate: In seconds a second. It is positive if the channel's clock is the faster.
        delay_s: In the middle of the clip.
        clear: Whether it follows a straight line that is not level.
        still: Whether the room's echoes stayed as they were.
    """

    rate: float
    delay_s: float
    clear: bool
    still: bool


def clock_drift(
    samples: Floats32, rate_hz: float, channels: Sequence[int], crossings_s: Floats
) -> Finding | None:
    """A fault if the clocks drift, or a note if either they do or the source moved.

    Args:
        crossings_s: (channels, 3): the position of each of `channels`, over the wave speed.
    """
    seconds = len(samples) / rate_hz
    if len(channels) < 2 or seconds < (_FEWEST_SEGMENTS + 1) * _FRAMES * _FRAME_S / 2:
        return None
    if _FRAME_S * rate_hz < 64:
        return None
    samples = samples[:, channels]
    slides = _slides(samples, rate_hz)
    if not any(slide.clear for slide in slides) and seconds >= 2 * _TURN_S:
        turns = [_slides(turn, rate_hz) for turn in np.array_split(samples, int(seconds / _TURN_S))]
        slides = [_agreed(of_channel) for of_channel in zip(*turns, strict=True)]
    if not any(slide.clear for slide in slides):
        return None
    ppm = [0, *(round(-1e6 * slide.rate) for slide in slides)]
    offsets = listed(f"{value:+}" if value else "0" for value in ppm)
    rates = f"The sampling periods of channels {listed(channels)} are off by {offsets} ppm"
    if any(s.clear and s.still for s in slides) or not _one_wave(slides, crossings_s, seconds):
        text = (
            f"The clocks drift apart. {rates}, so the delays between them change by up to "
            f"{60e-3 * np.ptp(ppm):.2g} ms a minute, and directions wander. Record all the "
            "microphones with one device, or with devices that share a word clock."
        )
        drifting = (c for c, slide in zip(channels[1:], slides, strict=True) if slide.clear)
        return Finding("fault", "clocks", text, tuple(drifting))
    text = (
        "The delays between channels change steadily. If the source kept its place, the clocks "
        f"drift. {rates} in that case: record all the microphones with one device."
    )
    return Finding("note", "clocks", text)


def _slides(samples: Floats32, rate_hz: float) -> list[_Slide]:
    pairs = _Pairs(samples[:, 0], rate_hz)
    return [pairs.slide(channel) for channel in samples.T[1:]]


def _agreed(turns: Sequence[_Slide]) -> _Slide:
    """One channel's slide where talkers take turns. It is clear if several turns show the same."""
    sure = [turn.rate for turn in turns if turn.clear and turn.still]
    rate = float(np.median(sure or [turn.rate for turn in turns]))
    agreed = sum(abs(other - rate) < 0.1 * abs(rate) for other in sure) >= 2
    return _Slide(rate, 0.0, agreed, agreed)


class _Pairs:
    """Compares channels with one reference."""

    def __init__(self, reference: Floats32, rate_hz: float) -> None:
        self._rate_hz, self._length = rate_hz, fft.next_fast_len(round(_FRAME_S * rate_hz), True)
        hz = fft.rfftfreq(self._length, 1 / rate_hz)
        self._band = (hz > _BAND_HZ[0]) & (hz < min(_BAND_HZ[1], 0.44 * rate_hz))
        self._hz = hz[self._band]
        self._step_s = _FRAMES * (self._length // 2) / rate_hz
        self._size = fft.next_fast_len(len(reference) + round(_MOST_OFFSET_S * rate_hz), True)
        self._whole, self._frames = fft.rfft(reference, self._size), self._phases(reference)

    def slide(self, samples: Floats32) -> _Slide:
        offset = self._offset(samples)
        cross = self._phases(np.roll(samples, -offset)).conj() * self._frames
        count = len(cross) // _FRAMES
        segments = cross[: count * _FRAMES].reshape(count, _FRAMES, -1).mean(axis=1)
        rate, coherence, unmoved = self._best_rate(segments)
        times_s = (np.arange(count) - (count - 1) / 2) * self._step_s
        steadied = segments * np.exp(-2j * np.pi * rate * np.outer(times_s, self._hz))
        correlation = self._correlations(steadied.mean(axis=0))
        lag = (int(correlation.argmax()) + len(correlation) // 2) % len(correlation)
        delay_s = (lag / len(correlation) - 0.5) * self._length / self._rate_hz
        near, far = coherence[0], coherence[count // 2 :].mean()
        chance = 1 / _FRAMES / np.sqrt(len(self._hz))
        clear = far > max(_GAIN * unmoved, _STRAIGHT * near, 3 * chance)
        still = self._alike(steadied * np.exp(-2j * np.pi * self._hz * delay_s)) > _STILL
        return _Slide(rate, delay_s + offset / self._rate_hz, bool(clear), still)

    def _phases(self, samples: Floats32) -> Complexes:
        """(frames, frequencies), at unit size."""
        frames = sliding_window_view(samples, self._length)[:: self._length // 2]
        values = fft.rfft(frames * np.hanning(self._length).astype(np.float32))[:, self._band]
        return np.asarray(values / (np.abs(values) + np.float32(1e-20)))

    def _offset(self, samples: Floats32) -> int:
        """The samples by which a channel is late. Separate devices do not start together."""
        cross = fft.rfft(samples, self._size) * self._whole.conj()
        reach = round(_MOST_OFFSET_S * self._rate_hz)
        correlation = fft.irfft(cross / (np.abs(cross) + 1e-20), self._size)
        return int(np.abs(np.roll(correlation, reach)[: 2 * reach]).argmax()) - reach

    def _correlations(self, spectra: Complexes) -> Floats:
        """The mean over the band at each lag, in steps of a sixteenth of its shortest period."""
        size = fft.next_fast_len(round(16 * self._hz[-1] * self._length / self._rate_hz), True)
        lowest = int(self._band.argmax())
        padded = np.pad(spectra, [(0, 0)] * (spectra.ndim - 1) + [(lowest, 0)])
        return np.asarray(fft.irfft(padded.conj(), size) * size / (2 * len(self._hz)))

    def _best_rate(self, segments: Complexes) -> tuple[float, Floats, float]:
        """The rate; with it, how segments 1, 2, ... apart cohere; and distant ones without it."""
        count = len(segments)
        apart = np.arange(1, count)
        sums = fft.ifft(np.abs(fft.fft(segments, 2 * count, axis=0)) ** 2, axis=0)[1:count]
        table = self._correlations(sums)
        lag_s = self._length / self._rate_hz / table.shape[1]
        rates = np.arange(-4 * _MOST_PPM, 4 * _MOST_PPM + 1) * 0.25e-6
        rates = rates[np.argsort(abs(rates), kind="stable")]
        lags = np.rint(np.outer(rates, apart) * self._step_s / lag_s).astype(np.intp)
        totals = table[apart - 1, lags % table.shape[1]]
        best = int(totals.sum(axis=1).argmax())
        means = totals[[best, 0]] / (count - apart)
        return float(rates[best]), means[0], float(means[1, count // 2 :].mean())

    @staticmethod
    def _alike(steadied: Complexes) -> float:
        """The correlation between the clip's halves of the ripple that echoes put on the phase."""
        early, late = (np.diff(half.mean(axis=0).imag, 2) for half in np.array_split(steadied, 2))
        return float(early @ late / (np.linalg.norm(early) * np.linalg.norm(late) + 1e-20))


def _one_wave(slides: Sequence[_Slide], crossings_s: Floats, seconds: float) -> bool:
    """Whether a source could give the delays that the slides have at both ends of the clip."""
    baselines_s = crossings_s[0] - crossings_s[1:]
    for time_s in (-seconds / 2, seconds / 2):
        delays_s = np.array([slide.delay_s + slide.rate * time_s for slide in slides])
        direction = np.linalg.lstsq(baselines_s, delays_s, rcond=0.05)[0]
        direction /= max(float(np.linalg.norm(direction)) / _LONGEST, 1)
        if abs(baselines_s @ direction - delays_s).max() > _SLACK_S:
            return False
    return True
