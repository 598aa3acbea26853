"""What the msgpack maps of a message may hold. Keys that are not named here are ignored."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from ..._limits import MAX_CHANNELS, MAX_FREQUENCIES, MAX_RATE_HZ, MAX_TRACKS, MAX_TRUTH_STRETCHES
from ..._text import printable

Text = Annotated[str, Field(max_length=1000), AfterValidator(printable)]
Count = Annotated[int, Field(ge=0, le=1 << 53)]
Number = Annotated[float, Field(ge=-1e15, le=1e15)]
Positive = Annotated[float, Field(ge=1e-6, le=1e18)]
Elevation = Annotated[float, Field(ge=-90, le=90)]
Utc = Annotated[float, Field(ge=0, le=1e11)]


class Header(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)


class ArrayHeader(Header):
    positions: list[list[float]] = Field(max_length=MAX_CHANNELS)
    channels: list[int] | None = None
    playback_channels: list[int] = []
    facing: list[Number] | None = None
    calibration: dict[str, Any] | None = None
    # Never a path: a stream does not get to name a file.
    response: Literal["rigid-sphere", "ambix", "fuma"] | None = None
    table: Text | None = None
    true_positions: list[list[float]] | None = Field(None, max_length=MAX_CHANNELS)
    wave_speed: Positive = 343.0
    name: Text = ""


class TableHeader(Header):
    sha256: Text
    shape: list[Annotated[int, Field(ge=1)]] = Field(min_length=3, max_length=3)
    offset: Count


class TruthHeader(Header):
    source: Count
    start_s: Number
    stop_s: float = Field(allow_inf_nan=True, ge=0)
    azimuth_deg: Number
    elevation_deg: Number = 0.0
    azimuth_deg_per_s: Number = 0.0
    elevation_deg_per_s: Number = 0.0


class StreamHeader(Header):
    id: Text
    array: ArrayHeader
    rate_hz: float = Field(ge=1e-6, le=MAX_RATE_HZ)
    frequencies_hz: list[Positive] | None = Field(None, min_length=1, max_length=MAX_FREQUENCIES)
    name: Text = ""
    live: bool = False
    length: Count | None = None
    truth: list[TruthHeader] = Field([], max_length=MAX_TRUTH_STRETCHES)


class MessageHeader(Header):
    sequence: Count


class BlockHeader(MessageHeader):
    first_sample: Count
    dtype: Literal["<f4", "<c8", "<c16"]
    shape: list[Annotated[int, Field(ge=1)]] = Field(max_length=3)
    utc: Utc | None = None


class TrackHeader(Header):
    id: Count
    azimuth_deg: float = Field(ge=-180, le=180)
    elevation_deg: Elevation | None
    active: bool
    azimuth_std_deg: Number = 0.0
    elevation_std_deg: Number | None = None
    azimuth_deg_per_s: Number = 0.0
    power_db: Number = 0.0


class VoiceHeader(Header):
    id: int = Field(ge=-MAX_TRACKS, le=1 << 53)
    first_sample: Count
    dtype: Literal["<f4", "<f2"]
    samples: bytes = Field(min_length=1)


class TracksHeader(MessageHeader):
    end_sample: Count
    tracks: list[TrackHeader] = Field(max_length=MAX_TRACKS)
    run: Text = ""
    utc: Utc | None = None
    levels_db: list[Number] = Field([], max_length=MAX_CHANNELS)
    downweighted: float = Field(0.0, ge=0, le=1)
    dead_sensors: list[Count] = Field([], max_length=MAX_CHANNELS)
    voices: list[VoiceHeader] | None = Field(None, max_length=MAX_TRACKS)


class GapHeader(MessageHeader):
    first_sample: Count
    end_sample: Count
    reason: Text = ""
    missed: bool = False


class StatusHeader(MessageHeader):
    node: Text
    messages_per_s: Number
    delay_ms: Number | None
    drops: Count
    gaps: Count
    rejected: Count
