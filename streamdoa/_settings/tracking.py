"""Settings of the STFT, the sliding window and the tracker."""

from pathlib import Path

from pydantic import Field

from .._limits import MAX_WINDOW_SNAPSHOTS
from .model import Model, Range

HOLD_S = 0.55  # for audio


class TrackingSettings(Model):
    window: int | None = Field(
        None,
        ge=1,
        le=MAX_WINDOW_SNAPSHOTS,
        description="Snapshots in a window, L. Default: 20 for audio, 25 for snapshots.",
    )
    hop: int | None = Field(
        None,
        ge=1,
        le=MAX_WINDOW_SNAPSHOTS,
        description="Snapshots between windows. Default: 4 for audio, a window for snapshots.",
    )
    frame_length: int | None = Field(
        None, ge=16, le=1 << 16, description="Samples in an STFT frame. Default: about 32 ms."
    )
    band_hz: Range | None = Field(
        None, description="The band of audio to use. Default: from the rate and the geometry."
    )
    memory_s: float | None = Field(
        None,
        ge=0,
        le=86_400,
        description="How long a silent source keeps its track and id. Default: its track is listed "
        "for 3 s; for audio, its place then keeps the id for 30 minutes.",
    )
    hold_s: float | None = Field(
        None,
        ge=0,
        le=86_400,
        description="How long a track stays active after its source was last heard. "
        f"Default: {HOLD_S} for audio, 0 for snapshots.",
    )
    confirm_s: float | None = Field(
        None,
        ge=0,
        le=60,
        description="How long a new source must sound to get a track. 0 also reports a single "
        "clap or knock. Default: 0.06 for audio, 0 for snapshots.",
    )
    background: Path | None = Field(
        None, description="A recording of steady noise alone, such as a fan, to hear past."
    )
    background_s: float = Field(
        0.0, ge=0, le=60, description="Learn the steady noise from this many first seconds."
    )
