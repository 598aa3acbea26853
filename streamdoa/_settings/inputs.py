"""Settings of the sources."""

from pydantic import Field

from .._limits import MAX_CHANNELS, MAX_RATE_HZ
from .._types import SampleFormat
from .model import Model


class InputSettings(Model):
    realtime: bool = Field(
        False, description="Play the input at its own pace, as a live stream that never waits."
    )
    start_s: float = Field(0.0, ge=0, description="Skip the input before this time.")
    duration_s: float | None = Field(None, gt=0, description="Stop after this much input.")
    max_delay_s: float = Field(
        0.5, ge=0.01, le=600, description="A live node that is this far behind drops old data."
    )
    rate_hz: float | None = Field(
        None,
        gt=0,
        le=MAX_RATE_HZ,
        description="Samples a second of a microphone, raw PCM or a file of snapshots.",
    )
    input_channels: int | None = Field(
        None, ge=1, le=MAX_CHANNELS, description="Channels of a microphone or of raw PCM."
    )
    sample_format: SampleFormat | None = Field(
        None, description="The sample format of raw PCM. Default: the array's, or s16le."
    )
    frequencies_hz: tuple[float, ...] = Field(
        (), description="The frequency of a file of snapshots. It repeats for several."
    )
    wavelength: float | None = Field(
        None, gt=0, description="The wavelength of a file of snapshots, in metres."
    )
    variable: str | None = Field(
        None, description="The variable of a .npz or .mat file that holds the snapshots."
    )
    axes: str | None = Field(
        None, description="The axes of a file of snapshots, in order, such as sensors,snapshots."
    )
    seed: int | None = Field(None, ge=0, description="A simulation's seed, in place of its own.")
