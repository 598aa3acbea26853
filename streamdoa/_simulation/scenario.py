"""What a scenario file may say."""

from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from .._arrays.array import Array
from .._arrays.units import SPEED_OF_SOUND
from .._limits import MAX_CHANNELS, MAX_FREQUENCIES, MAX_RATE_HZ, MAX_SOURCES
from .._settings.model import Model

DataModel = Literal["gaussian", "mvt", "contaminated"]

_MAX_S = 1e9
# Every message carries the truth, and a stretch that reaches a pole counts twice there.
_MAX_STRETCHES = 128


class ArrayKeys(Model):
    """A line, a circle, a list of positions, or (as a plain string) a preset or file."""

    load: str | None = Field(None, description="A preset's name, or an array file.")
    sensors: int | None = Field(None, ge=2, le=MAX_CHANNELS, description="The number of sensors.")
    spacing: float | None = Field(None, gt=0, description="Metres between a line's sensors.")
    radius: float | None = Field(None, gt=0, description="A circle's radius, in metres.")
    positions: tuple[tuple[float, ...], ...] | None = Field(
        None, description="One [x, y] or [x, y, z] in metres for each sensor."
    )
    wave_speed: float | None = Field(None, gt=0, description="In metres a second.")

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = {name for name, value in self if value is not None}
        shapes = ({"sensors", "spacing"}, {"sensors", "radius"}, {"positions"})
        if given != {"load"} and given - {"wave_speed"} not in shapes:
            raise ValueError(
                "give sensors and spacing for a line, sensors and radius for a circle, positions, "
                'or the name of a preset or file, as in array = "my-array.json".'
            )
        return self

    def build(self) -> Array:
        speed = self.wave_speed or SPEED_OF_SOUND
        if self.load is not None:
            return Array.load(self.load)
        if self.sensors and self.spacing:
            return Array.linear(self.sensors, self.spacing, wave_speed=speed)
        if self.sensors and self.radius:
            return Array.circular(self.sensors, self.radius, wave_speed=speed)
        return Array(self.positions or (), wave_speed=speed)


class Stretch(Model):
    """A source, or one stretch of its path."""

    azimuth_deg: float = Field(ge=-360, le=360, description="Its azimuth at start_s, in degrees.")
    elevation_deg: float = Field(0.0, ge=-90, le=90, description="Its elevation at start_s.")
    azimuth_deg_per_s: float = Field(0.0, ge=-1e6, le=1e6, description="How fast it turns.")
    elevation_deg_per_s: float = Field(
        0.0, ge=-1e6, le=1e6, description="How fast it rises. It stops rising at a pole."
    )
    start_s: float = Field(0.0, ge=0, le=_MAX_S, description="When it starts.")
    stop_s: float | None = Field(None, gt=0, le=_MAX_S, description="Default: it never stops.")
    power_db: float = Field(0.0, ge=-200, le=200, description="Its power beside the others'.")
    id: int | None = Field(
        None, ge=1, le=1 << 30, description="Tables with one id are one source's path."
    )

    @model_validator(mode="after")
    def _stops_after_it_starts(self) -> Self:
        if self.stop_s is not None and self.stop_s <= self.start_s:
            raise ValueError(f"stop_s is {self.stop_s:g}. Give a time after start_s.")
        return self


class SoundStretch(Stretch):
    sound: Literal["speech", "noise"] = Field(
        "speech", description="Syllables with pitch and formants, or steady white noise."
    )


class Statistics(Model):
    """How snapshots are drawn: the paper's three data models."""

    model: DataModel = Field("gaussian", description="The distribution of the snapshots.")
    asnr_db: float = Field(
        20.0, ge=-200, le=200, description="Array SNR: sensors × all sources' power / noise power."
    )
    asnr_noise: Literal["total", "background"] = Field(
        "total", description="Whether the noise power in asnr_db includes the outliers'."
    )
    correlation: float = Field(0.0, ge=0, le=1, description="Between each pair of sources.")
    mvt_dof: float = Field(2.1, ge=0.5, le=1e6, description="Degrees of freedom of mvt data, ν.")
    outlier_probability: float = Field(
        0.05, ge=0, le=1, description="The share of contaminated snapshots that are outliers, ε."
    )
    outlier_strength: float = Field(
        10.0, ge=1, le=1e8, description="An outlier's noise amplitude over the background's, λ."
    )


class _Scene(Model):
    version: Literal[1] = Field(1, description="The version of the file's format.")
    description: str = Field("", description="One line about the scenario.")
    array: ArrayKeys | None = Field(None, description="The sensors, unless --array gives them.")
    duration_s: float = Field(10.0, gt=0, le=_MAX_S, description="Its length, in seconds.")
    seed: int = Field(0, ge=0, description="The same seed gives the same data.")
    sources: tuple[Stretch, ...] = Field((), description="A [[sources]] table for each source.")

    @field_validator("array", mode="before")
    @classmethod
    def _named(cls, value: Any) -> Any:
        return {"load": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _paths_are_possible(self) -> Self:
        if len(self.sources) > _MAX_STRETCHES:
            raise ValueError(
                f"There are {len(self.sources)} [[sources]] tables. Give at most {_MAX_STRETCHES}."
            )
        ids = self.source_ids()
        if len(set(ids)) > MAX_SOURCES:
            raise ValueError(f"There are {len(set(ids))} sources. Give at most {MAX_SOURCES}.")
        spans = sorted(
            (id_, stretch.start_s, stretch.stop_s or _MAX_S)
            for id_, stretch in zip(ids, self.sources, strict=True)
        )
        for (id_, _, stop), (next_id, start, _) in pairwise(spans):
            if id_ == next_id and start < stop:
                raise ValueError(
                    f"Source {id_} is in two places at {start:g} s. "
                    "End one stretch with stop_s before the next starts, or change an id."
                )
        return self

    def source_ids(self) -> list[int]:
        """The id of each stretch. Those that give none take the lowest that are free."""
        taken = {stretch.id for stretch in self.sources}
        free = (number for number in range(1, 2 * len(self.sources) + 1) if number not in taken)
        return [stretch.id or next(free) for stretch in self.sources]


class SnapshotScenario(Statistics, _Scene):
    kind: Literal["snapshots"] = Field("snapshots", description="What the scenario streams.")
    rate_hz: float = Field(500.0, gt=0, le=MAX_RATE_HZ, description="Snapshots a second.")
    wavelength: float | None = Field(
        None, gt=0, description="In metres. Default: twice the smallest spacing of the sensors."
    )
    frequencies_hz: tuple[float, ...] = Field(
        (), description="A list of frequencies, in place of wavelength."
    )

    @model_validator(mode="after")
    def _has_one_band(self) -> Self:
        if self.wavelength and self.frequencies_hz:
            raise ValueError("Give either wavelength or frequencies_hz, but not both.")
        if len(self.frequencies_hz) > MAX_FREQUENCIES or min(self.frequencies_hz, default=1) <= 0:
            raise ValueError(f"frequencies_hz takes up to {MAX_FREQUENCIES} numbers above 0.")
        return self


class AudioScenario(_Scene):
    kind: Literal["audio"] = Field("audio", description="What the scenario streams.")
    sources: tuple[SoundStretch, ...] = Field((), description="A [[sources]] table for each.")
    rate_hz: float | None = Field(
        None, ge=1000, le=MAX_RATE_HZ, description="Default: the array's usual rate, or 16,000."
    )
    snr_db: float = Field(
        20.0, ge=-200, le=200, description="A source of 0 dB over the noise, at one microphone."
    )
    diffuse_share: float = Field(
        0.9, ge=0, le=1, description="The share of the noise that is diffuse. The rest is white."
    )
    correlation: float = Field(0.0, ge=0, le=1, description="Between each pair of sources.")
    bursts_per_s: float = Field(
        0.0, ge=0, le=1000, description="Thumps that are unrelated between the microphones."
    )
    burst_s: float = Field(0.02, ge=0.001, le=1, description="The length of a burst.")
    burst_db: float = Field(
        20.0, ge=-200, le=200, description="A burst's peak power over a source of 0 dB."
    )


Scenario = SnapshotScenario | AudioScenario
