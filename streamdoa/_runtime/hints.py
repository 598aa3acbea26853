"""Says what an input held when tracking finds nothing in it, and what to try."""

import logging
from contextlib import suppress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._arrays.array import sensor_channels
from .._errors import StreamdoaError
from .._faults import Faults
from .._frontend.stft import LARGEST_SAMPLE, Framing
from .._messages import AudioBlock, End, Message, Stream, TrackFrame
from .._settings import Settings
from .._types import Floats, Floats32

UNMUTE = (
    "Check that the device is not muted. On macOS, allow your terminal to use the microphone, in "
    "System Settings > Privacy & Security > Microphone. On Linux, ALSA may have muted the channels "
    "of a reSpeaker XVF3800: run `amixer -c N cset numid=8 on,on,on,on,on,on`, with its card "
    "number N from `arecord -l`."
)

_ZEROS_S, _ZEROS_TOPIC = 2.0, "zeros"
_PATIENCE_S = 10.0  # before a stream that goes on gets a hint
_CHUNK_FRAMES, _KEPT_CHUNKS = 8, 2400
_HELD_CHUNKS = 16  # A first track mostly comes sooner, and then no spectrum is needed.
_STANDS_OUT = 10.0  # in power
_BRIEF_S = 0.15
_LOWEST_HZ = 100.0  # below this there is rumble in any room

_log = logging.getLogger("streamdoa")


class Hints:
    """Watches a node's audio for zeros and, until there is a first track, for what it holds.

    Args:
        tracking: Whether the node estimates tracks.
    """

    def __init__(self, settings: Settings, faults: Faults, tracking: bool) -> None:
        self._settings, self._faults, self._wanted = settings, faults, tracking
        self._stream: Stream | None = None
        self._channels: list[int] = []
        self._survey: _Survey | None = None
        self._zeros, self._told_of_zeros, self._due_s = 0, False, _PATIENCE_S
        self._tracked = False

    def see_input(self, message: Message) -> None:
        if not isinstance(message, AudioBlock):
            return
        if message.stream is not self._stream:
            self._start(message)
        if not self._channels:
            return
        samples = message.samples
        # One frame nearly always settles it.
        if (len(samples) and samples[-1, self._channels[0]]) or samples[:, self._channels].any():
            self._zeros = 0
            self._faults.end(_ZEROS_TOPIC)
        else:
            before, self._zeros = self._zeros, self._zeros + len(samples)
            if before < _ZEROS_S * message.stream.rate_hz <= self._zeros:
                self._tell_of_zeros(message.stream, message.end_sample - self._zeros)
        if self._survey is not None:
            self._survey.add(samples.T[self._channels[:2]])

    def see_output(self, message: Message) -> None:
        if isinstance(message, End):
            self._conclude()
        elif isinstance(message, TrackFrame) and (survey := self._survey) is not None:
            self._tracked = True
            if message.tracks:
                self._survey, self._wanted = None, False
            elif message.stream.live and survey.seconds >= self._due_s:
                self._due_s += _PATIENCE_S
                survey.catch_up()
                if hint := self._about_sounds(survey):
                    self._survey = None
                    _log.warning("No source has been found so far. %s", hint)

    def close(self) -> None:
        """Give the hint for a stream that was stopped, unless it had hardly begun."""
        if self._survey is not None and self._survey.seconds >= _ZEROS_S:
            self._conclude()

    def _conclude(self) -> None:
        survey, self._survey = self._survey, None
        if survey is None or self._stream is None or not self._tracked:
            return
        survey.catch_up()
        if survey.silent:
            self._tell_of_zeros(self._stream, None)
        elif survey.spectra:
            hint = self._about_sounds(survey) or self._about_the_rest(survey)
            _log.warning("No source was found in %s. %s", self._stream.name or "the input", hint)

    def _start(self, block: AudioBlock) -> None:
        stream = self._stream = block.stream
        self._channels, self._survey, self._tracked = [], None, False
        self._zeros, self._told_of_zeros, self._due_s = 0, False, _PATIENCE_S
        self._faults.end(_ZEROS_TOPIC)
        with suppress(StreamdoaError):  # the stages report it
            self._channels = sensor_channels(stream.array, block.samples.shape[1], stream.name)
            if self._wanted:
                self._survey = _Survey(Framing.of(stream, self._settings))

    def _tell_of_zeros(self, stream: Stream, first_sample: int | None) -> None:
        """Views show every spell. Only the first is logged, since a noise gate makes many."""
        since = f" from {first_sample / stream.rate_hz:.1f} s" if first_sample else ""
        name = stream.name or "the input"
        tell = self._faults._show if self._told_of_zeros else self._faults.begin
        tell(_ZEROS_TOPIC, f"The microphones of {name} are silent: all zeros{since}. {UNMUTE}")
        self._told_of_zeros = True

    def _about_sounds(self, survey: "_Survey") -> str:
        """What to do about sounds that stood out from the background, if any did."""
        if not survey.spectra or survey.silent:
            return ""
        low, high = survey.framing.frequencies_hz[[0, -1]]
        if (band := survey.band_outside()) is not None:
            return (
                f"The sound is at {band[0]:g} to {band[1]:g} Hz, outside the band of {low:.0f} to "
                f"{high:.0f} Hz that was searched. Try --band-hz {band[0]:g}:{band[1]:g}."
            )
        lengths_s = survey.lengths_s()
        if len(lengths_s) and np.median(lengths_s) < _BRIEF_S + (self._settings.confirm_s or 0):
            if self._settings.confirm_s == 0:
                return ""
            sounds = f"{len(lengths_s)} sounds" if len(lengths_s) > 1 else "a sound"
            return (
                f"It held {sounds} of about {1000 * np.median(lengths_s):.0f} ms, too short to get "
                "a track. Try --confirm-s 0, which reports a single clap or knock."
            )
        return ""

    def _about_the_rest(self, survey: "_Survey") -> str:
        settings = self._settings
        given = [
            f"--{name.replace('_', '-')}"
            for name in (
                "azimuth_range_deg",
                "elevation_range_deg",
                "exclude_deg",
                "background",
                "background_s",
            )
            if getattr(settings, name)
        ]
        if len(survey.lengths_s()):
            held = "Its sounds came from no one direction that the array could settle on."
        else:
            held = (
                f"It held only steady noise, at {survey.level_db():.0f} dB of full scale, with no "
                "one direction. Bring the source nearer, or raise the gain."
            )
        without = f" Try it without {' and '.join(given)}." if given else ""
        return f"{held}{without} `streamdoa check` tests the channels and the geometry."


class _Survey:
    """The last minutes of a stream: its level in the band, frame by frame, and its spectrum.

    Attributes:
        spectra: How many chunks of frames it has taken in.
    """

    def __init__(self, framing: Framing) -> None:
        self.framing, self.spectra, self.silent = framing, 0, True
        self._hz = fft.rfftfreq(framing.length, 1 / framing.rate_hz)
        self._taper = np.hanning(framing.length).astype(np.float32)
        self._taper *= np.sqrt(2 / framing.length / (self._taper**2).sum())
        self._pending: list[Floats32] = []
        self._count = 0
        self._powers = np.zeros((_KEPT_CHUNKS, _CHUNK_FRAMES))
        self._loudest, self._quietest = np.zeros(len(self._hz)), np.full(len(self._hz), np.inf)

    @property
    def seconds(self) -> float:
        taken = self.spectra * _CHUNK_FRAMES * self.framing.hop
        return (taken + self._count) / self.framing.rate_hz

    def add(self, samples: Floats32) -> None:
        """(microphones, frames). The rest of the survey is as of the last `catch_up`."""
        self._pending.append(samples)
        self._count += samples.shape[1]
        if self._count >= self.framing.end_sample(_HELD_CHUNKS * _CHUNK_FRAMES):
            self.catch_up()

    def catch_up(self) -> None:
        framing, joined = self.framing, np.concatenate(self._pending, axis=1)
        self.silent = self.silent and not joined.any()
        joined[~(np.abs(joined) < LARGEST_SAMPLE)] = 0
        chunks = max((self._count - framing.length) // framing.hop + 1, 0) // _CHUNK_FRAMES
        if chunks:
            frames = sliding_window_view(joined, framing.length, axis=1)[:, :: framing.hop]
            frames = frames[:, : chunks * _CHUNK_FRAMES]
            self._take(frames.reshape(len(joined), chunks, _CHUNK_FRAMES, -1))
        rest = joined[:, chunks * _CHUNK_FRAMES * framing.hop :]
        self._pending, self._count = [rest], rest.shape[1]

    def level_db(self) -> float:
        return float(10 * np.log10(np.median(self._powers[: self.spectra]) + 1e-20))

    def lengths_s(self) -> Floats:
        """How long each sound in the band stayed within 10 dB of its peak, without its echoes."""
        powers = self._powers[: self.spectra].ravel()
        loud = powers > _STANDS_OUT * np.quantile(powers, 0.2)
        runs = np.flatnonzero(np.diff(loud, prepend=False, append=False)).reshape(-1, 2)
        sounds = (powers[first:stop] for first, stop in runs)
        frames = [np.count_nonzero(sound > sound.max() / _STANDS_OUT) for sound in sounds]
        return np.array(frames, dtype=np.float64) * self.framing.hop / self.framing.rate_hz

    def band_outside(self) -> tuple[float, float] | None:
        """The band of a sound that stands out far more than anything in the searched one."""
        hz, bins = self._hz, self.framing.bins
        # A sound stands out from the quietest moment at its frequency, or if it never stops, from
        # the usual frequency. The floor keeps a filter's empty stopband from counting.
        usual = np.median(self._loudest[bins.start :])
        floor = np.maximum(
            np.minimum(_STANDS_OUT * self._quietest, usual), 1e-6 * self._loudest.max()
        )
        floor[: bins.start] = np.maximum(floor, self._quietest * (hz < 2 * _LOWEST_HZ))[
            : bins.start
        ]
        rise = np.where(hz >= min(_LOWEST_HZ, hz[bins.start]), self._loudest / floor, 0)
        if rise.max() < _STANDS_OUT * max(rise[bins.start : bins.stop].max(), 1):
            return None
        heard = hz[rise > max(rise.max() / 100, _STANDS_OUT)]
        step = 10 ** np.floor(np.log10(heard[-1]) - 1)
        low, high = np.floor((heard[0] - hz[1]) / step), np.ceil((heard[-1] + hz[1]) / step)
        return float(max(low, 1) * step), float(min(high * step, hz[-1]))

    def _take(self, frames: Floats32) -> None:
        """(microphones, chunks, frames, samples)."""
        tapered = (frames - frames.mean(axis=(2, 3), keepdims=True)) * self._taper
        powers, bins = (np.abs(fft.rfft(tapered)) ** 2).mean(axis=0), self.framing.bins
        slots = (self.spectra + np.arange(len(powers))) % _KEPT_CHUNKS
        self._powers[slots] = powers[..., bins.start : bins.stop].sum(axis=2)
        self.spectra += len(powers)
        means = powers.mean(axis=1)
        np.maximum(self._loudest, means.max(axis=0), out=self._loudest)
        np.minimum(self._quietest, means.min(axis=0), out=self._quietest)
