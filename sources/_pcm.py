"""Interleaved PCM: how many channels it has, and how its bytes become samples."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdoa import Array, Request, SettingsError

SAMPLE_BYTES = {"u8": 1, "s8": 1, "s16le": 2, "s24le": 3, "s32le": 4, "f32le": 4, "f64le": 8}


@dataclass(frozen=True)
class Layout:
    """The first three fields are named after the settings that give them for raw PCM."""

    rate_hz: float
    input_channels: int
    sample_format: str
    data_bytes: int | None = None

    @property
    def frame_bytes(self) -> int:
        return self.input_channels * SAMPLE_BYTES[self.sample_format]


def raw_layout(request: Request, where: str, channels: int | None = None) -> Layout:
    """What the user says of raw PCM, or else the array."""
    settings, array = request.settings, request.require_array()
    if (rate_hz := settings.rate_hz or array.rate_hz) is None:
        raise SettingsError(
            f"The raw PCM {where} does not say its sample rate, nor does the array. Add --rate, "
            "and --channels and --format if need be."
        )
    sample_format = settings.sample_format or array.sample_format or "s16le"
    layout = Layout(rate_hz, channels or channel_count(request), sample_format)
    logging.getLogger("streamdoa").info(
        "Reading raw PCM: %d channels of %s at %g Hz.",
        *(layout.input_channels, sample_format, rate_hz),
    )
    return layout


def fewest_channels(array: Array) -> int:
    return len(array) if array.channels is None else max(array.channels) + 1


def channel_count(request: Request) -> int:
    """What the user says, or else the array's device, or else all that the array names."""
    array = request.require_array()
    named = max(fewest_channels(array), max(array.playback_channels, default=0) + 1)
    return request.settings.input_channels or array.input_channels or named


def decode(data: bytes, sample_format: str, channels: int) -> NDArray[np.float32]:
    """(frames, channels), with full scale at 1. `data` holds whole frames."""
    size = SAMPLE_BYTES[sample_format]
    if sample_format == "u8":
        samples = np.frombuffer(data, np.uint8).astype(np.float32) / 128 - 1
    elif sample_format == "s24le":
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        samples = wide.view("<i4").astype(np.float32) / 2**31
    elif sample_format in ("s8", "s16le", "s32le"):
        samples = np.frombuffer(data, f"<i{size}").astype(np.float32) / 2 ** (8 * size - 1)
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            samples = np.frombuffer(data, f"<f{size}").astype(np.float32)
    return samples.astype(np.float32, copy=False).reshape(-1, channels)
