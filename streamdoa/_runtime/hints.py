"""Says what an input held when tracking finds nothing in it, and what to try."""

import logging
from contextlib import suppress

import numpy as np

from .._arrays.array import sensor_channels
from .._errors import StreamdoaError
from .._faults import Faults
from .._frontend.stft import Framing
from .._messages import AudioBlock, End, Message, Stream, TrackFrame
from .._settings import Settings
from .._types import Floats32
from .survey import Survey

UNMUTE = (
    "Check that the device is not muted. On macOS, allow your terminal to use the microphone, in "
    "System Settings > Privacy & Security > Microphone. On Linux, ALSA may have muted the channels "
    "of a reSpeaker XVF3800: run `amixer -c N cset numid=8 on,on,on,on,on,on`, with its card "
    "number N from `arecord -l`."
)

_ZEROS_S, _ZEROS_STEP, _ZEROS_TOPIC = 2.0, 2048, "zeros"
_PATIENCE_S = 10.0  # before a stream that goes on gets a hint
_BRIEF_S = 0.15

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
        self._survey: Survey | None = None
        self._zeros, self._told_of_zeros, self._due_s = 0, False, _PATIENCE_S
        self._tracked = False

    def see_input(self, message: Message) -> None:
        if not isinstance(message, AudioBlock):
            return
        if message.stream is not self._stream:
            self._start(message)
        if not self._channels:
            return
        for start in range(0, len(message.samples), _ZEROS_STEP):
            self._count_zeros(message, start, message.samples[start : start + _ZEROS_STEP])
        if self._survey is not None:
            self._survey.add(message.samples.T[self._channels[:2]])

    def _count_zeros(self, block: AudioBlock, start: int, samples: Floats32) -> None:
        # One sample nearly always settles it.
        if samples[-1, self._channels[0]] or samples[:, self._channels].any():
            if self._zeros:
                self._zeros = 0
                self._faults.end(_ZEROS_TOPIC)
            return
        before, self._zeros = self._zeros, self._zeros + len(samples)
        if before < _ZEROS_S * block.stream.rate_hz <= self._zeros:
            self._tell_of_zeros(block.stream, block.first_sample + start - before)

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
                self._survey = Survey(Framing.of(stream, self._settings))

    def _tell_of_zeros(self, stream: Stream, first_sample: int | None) -> None:
        """Views show every spell. Only the first is logged, since a noise gate makes many."""
        since = f" from {first_sample / stream.rate_hz:.1f} s" if first_sample else ""
        name = stream.name or "the input"
        tell = self._faults._show if self._told_of_zeros else self._faults.begin
        tell(_ZEROS_TOPIC, f"The microphones of {name} are silent: all zeros{since}. {UNMUTE}")
        self._told_of_zeros = True

    def _about_sounds(self, survey: Survey) -> str:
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

    def _about_the_rest(self, survey: Survey) -> str:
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
