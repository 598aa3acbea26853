"""What sources yield and sinks take. Time is counted in samples from the start of the stream."""

import secrets
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeVar

from ._arrays.array import Array
from ._errors import InputError
from ._types import AnyComplexes, Floats32

Frozen = TypeVar("Frozen")


def quickly(kind: type[Frozen], **fields: object) -> Frozen:
    """A frozen dataclass from every one of its fields, in a third of its constructor's time."""
    made = object.__new__(kind)
    made.__dict__.update(fields)
    return made


def new_id() -> str:
    """A name that no other stream or run has. Its letter keeps it from passing as a number."""
    return "x" + secrets.token_hex(6)


@dataclass(frozen=True, kw_only=True)
class Truth:
    """A stretch of a simulated source's path, along which it turns steadily."""

    source: int
    start_s: float
    stop_s: float
    azimuth_deg: float
    elevation_deg: float = 0.0
    azimuth_deg_per_s: float = 0.0
    elevation_deg_per_s: float = 0.0

    def at(self, time: float) -> tuple[float, float] | None:
        """Azimuth and elevation at `time` seconds, or None outside this stretch."""
        if not self.start_s < time <= self.stop_s:
            return None
        elapsed = time - self.start_s
        azimuth = self.azimuth_deg + self.azimuth_deg_per_s * elapsed
        return 180 - (180 - azimuth) % 360, self.elevation_deg + self.elevation_deg_per_s * elapsed


@dataclass(frozen=True, eq=False)
class Stream:
    """All that a node needs to know about a stream. Every message carries it.

    Attributes:
        array: The sensors that it comes from.
        rate_hz: Samples a second: audio frames, or snapshots.
        frequencies_hz: The frequencies of a stream of snapshots. None for audio.
        name: What messages call it, such as a file's name. It is untrusted text.
        live: A live stream never waits for a slow node. A replay does, and loses nothing.
        length: Its number of samples, if that is known.
        truth: The true paths of a simulation's sources.
        id: New each time that a producer starts.
    """

    array: Array
    rate_hz: float
    _: KW_ONLY
    frequencies_hz: tuple[float, ...] | None = None
    name: str = ""
    live: bool = False
    length: int | None = None
    truth: tuple[Truth, ...] = ()
    id: str = field(default_factory=new_id)


@dataclass(frozen=True, eq=False)
class AudioBlock:
    """Consecutive audio frames.

    Attributes:
        first_sample: The index of the first frame in the stream.
        samples: (frames, channels), with full scale at 1. It holds every channel of the input;
            the array's channel map picks the microphones.
        utc: Seconds since 1970 at the last frame, for a live stream.
    """

    stream: Stream
    first_sample: int
    samples: Floats32
    _: KW_ONLY
    utc: float | None = None

    @property
    def end_sample(self) -> int:
        """The index after the last frame."""
        return self.first_sample + len(self.samples)


@dataclass(frozen=True, eq=False)
class SnapshotBlock:
    """Consecutive complex snapshots.

    Attributes:
        first_sample: The index of the first snapshot in the stream.
        snapshots: (frequencies, sensors, snapshots), with sensors in the array's order.
        utc: Seconds since 1970 at the last snapshot, for a live stream.
    """

    stream: Stream
    first_sample: int
    snapshots: AnyComplexes
    _: KW_ONLY
    utc: float | None = None

    @property
    def end_sample(self) -> int:
        """The index after the last snapshot."""
        return self.first_sample + int(self.snapshots.shape[2])


@dataclass(frozen=True, kw_only=True)
class Track:
    """One source, followed over time.

    Attributes:
        id: Stays with the source, also through a silence, and goes to no other within a run.
        elevation_deg: None where the geometry cannot tell.
        active: False while the source is silent but still listed.
        azimuth_std_deg: One standard deviation, as is `elevation_std_deg`.
        power_db: The source's power at one sensor, relative to a value of 1 in the input.
    """

    id: int
    azimuth_deg: float
    elevation_deg: float | None
    active: bool
    azimuth_std_deg: float = 0.0
    elevation_std_deg: float | None = None
    azimuth_deg_per_s: float = 0.0
    power_db: float = 0.0


@dataclass(frozen=True, eq=False)
class Voice:
    """Consecutive samples of one source, separated from the others.

    Attributes:
        id: That of its track. Fixed beams have −1, −2 and so on.
        first_sample: The index of the first sample in the stream.
        samples: (samples,): the source as the first microphone hears it, with full scale at 1.
    """

    id: int
    first_sample: int
    samples: Floats32
    rate_hz: float

    @property
    def end_sample(self) -> int:
        """The index after the last sample."""
        return self.first_sample + len(self.samples)

    @property
    def start_s(self) -> float:
        """Seconds from the start of the stream to the first sample."""
        return self.first_sample / self.rate_hz


@dataclass(frozen=True, eq=False)
class TrackFrame:
    """The tracks after one window.

    Attributes:
        end_sample: The index after the window's last sample.
        run: New each time that an estimator starts. With a track's id, it names the track.
        utc: Seconds since 1970 at the window's last sample, for a live stream.
        spectrum: Evidence for a source, from 0 to 1, at evenly spaced azimuths: value i of n is
            at −180 + 360 i / n degrees. It is for display: None unless something shows it,
            and in all but 25 frames a second.
        levels_db: Each sensor's level in the window, relative to a value of 1 in the input.
        downweighted: The share of the window's snapshots that got under half the usual weight.
        dead_sensors: Sensors, by their index in the array, that were left out: silent, or loud
            and unrelated to the others.
        voices: What is new of each voice since the frame before. None unless they were asked for.
    """

    stream: Stream
    end_sample: int
    tracks: tuple[Track, ...]
    _: KW_ONLY
    run: str = ""
    utc: float | None = None
    spectrum: Floats32 | None = None
    levels_db: tuple[float, ...] = ()
    downweighted: float = 0.0
    dead_sensors: tuple[int, ...] = ()
    voices: tuple[Voice, ...] | None = None

    @property
    def time(self) -> float:
        """Seconds from the start of the stream to the window's last sample."""
        return self.end_sample / self.stream.rate_hz


@dataclass(frozen=True, eq=False)
class Gap:
    """The samples from `first_sample` up to `end_sample` were lost, or the tracks for them.

    Attributes:
        missed: Whether a replay has them, but they were lost between nodes. Such a replay is
            incomplete, and gets no `End`.
    """

    stream: Stream
    first_sample: int
    end_sample: int
    reason: str
    _: KW_ONLY
    missed: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Status:
    """A node's health. The counts are totals since it started.

    Attributes:
        node: The node's name.
        messages_per_s: Blocks or frames that it put out, since its last status.
        delay_ms: The mean age of those, for a live stream. Between hosts it includes the
            difference of their clocks.
        drops: Messages that it dropped because it, or one of its sinks, fell behind.
        gaps: Gaps in its input, whatever their cause.
        rejected: Broken messages that it skipped.
    """

    stream: Stream
    node: str
    messages_per_s: float
    delay_ms: float | None
    drops: int
    gaps: int
    rejected: int


@dataclass(frozen=True, eq=False)
class End:
    """The stream is complete. A producer that is stopped or fails sends none."""

    stream: Stream


def voices_in(frame: TrackFrame) -> tuple[Voice, ...]:
    """A frame's voices, or an error that says how to get them."""
    if frame.voices is None:
        raise InputError(
            f"The input carries the tracks of {frame.stream.name or 'a stream'}, but no voices, "
            "which take audio. Start the node that tracks it with --voices, or give the audio."
        )
    return frame.voices


Block = AudioBlock | SnapshotBlock
Message = AudioBlock | SnapshotBlock | TrackFrame | Gap | Status | End
