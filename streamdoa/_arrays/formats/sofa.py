"""Measured responses in a SOFA file (AES69), which the sofar library reads."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import GeometryError, StreamdoaError
from ..._limits import MAX_RATE_HZ
from ..._types import Complexes64, Floats
from ..angles import angles_deg, unit_vectors
from ..steering_table import SteeringTable, check_size

# What is kept of an impulse response, before its first peak and after its last. The rest is room.
_BEFORE_S, _AFTER_S, _FADE_S = 0.004, 0.012, 0.002
_SPACING_HZ = 31.25
_LEVEL_BELOW_HZ = 8000


def read_sofa(path: Path) -> tuple[Floats, SteeringTable]:
    """The receivers' positions, and their response in the listener's frame."""
    from sofar import SofaStream

    try:
        with SofaStream(str(path)) as file:
            return _read(file, str(path))
    except StreamdoaError:
        raise
    except (OSError, AttributeError, ValueError, IndexError, TypeError, RuntimeError) as error:
        raise GeometryError(
            f"Cannot read {path} as SOFA ({error!s:.200}). Give a file of impulse responses "
            "or transfer functions, with a SourcePosition for each."
        ) from None


def _read(file: Any, path: str) -> tuple[Floats, SteeringTable]:
    kind = str(file.GLOBAL_DataType)
    if kind not in ("FIR", "TF"):
        raise GeometryError(f"{path} holds data of type {kind:.20}. Give one of type FIR or TF.")
    count, sensors, length = (file.Data_IR if kind == "FIR" else file.Data_Real).shape
    check_size(length // 4, count, sensors)
    offsets = _places(file, "SourcePosition") - _places(file, "ListenerPosition", [0, 0, 0])
    front = _places(file, "ListenerView", [1, 0, 0])
    left = np.cross(_places(file, "ListenerUp", [0, 0, 1], typed_by="ListenerView"), front)
    axes = np.stack(np.broadcast_arrays(front, left, np.cross(front, left)), axis=1)
    sizes, ranges = np.linalg.norm(axes, axis=2, keepdims=True), np.linalg.norm(offsets, axis=1)
    if not ((sizes > 0).all() and (ranges > 0).all()):
        raise GeometryError(f"{path} gives no direction from the listener to some of its sources.")
    toward = np.broadcast_to((axes / sizes @ offsets[..., None])[..., 0], (count, 3))
    # Of several distances in one direction, the farthest comes first and is kept.
    order = np.argsort(-np.broadcast_to(ranges, count).round(2), kind="stable")
    if kind == "FIR":
        rate_hz = float(_values(file.Data_SamplingRate).flat[0])
        if not 0 < rate_hz <= MAX_RATE_HZ:
            raise GeometryError(f"{path} has a sampling rate of {rate_hz:g} Hz. Correct it.")
        delays = _values(file.Data_Delay) if hasattr(file, "Data_Delay") else np.zeros(1)
        hz, steering = _spectra(_values(file.Data_IR), delays, rate_hz)
    else:
        hz = _values(file.N)
        spectra = _values(file.Data_Real) + 1j * _values(file.Data_Imag)
        steering = spectra.transpose(2, 0, 1).astype(np.complex64)
    steering /= np.sqrt(np.mean(np.abs(steering[hz <= max(_LEVEL_BELOW_HZ, hz[0])]) ** 2)) or 1
    table = SteeringTable.checked(hz, *angles_deg(toward[order]), steering[:, order], path)
    return np.broadcast_to(_places(file, "ReceiverPosition"), (sensors, 3)), table


def _spectra(impulses: Floats, delays: Floats, rate_hz: float) -> tuple[Floats, Complexes64]:
    """The direct sound's (frequencies, directions, sensors), less the loudspeaker's delay."""
    count, sensors, length = impulses.shape
    sizes = np.abs(impulses)
    delays = np.broadcast_to(delays, (count, sensors))
    peaks, heights = sizes.argmax(axis=2) + delays, sizes.max(axis=2)
    loud = heights >= 0.1 * heights.max(axis=1, keepdims=True)  # a null's peak may be anywhere
    first, last = np.where(loud, peaks, np.inf).min(axis=1), np.where(loud, peaks, 0).max(axis=1)
    size = 2 * math.ceil(max(rate_hz / _SPACING_HZ / 2, float(np.median(last - first)) * 4))
    check_size(size // 2 + 1, count, sensors)
    cycles = np.fft.rfftfreq(size)
    spectra = np.empty((len(cycles), count, sensors), np.complex64)
    for index, impulse in enumerate(impulses):
        time = np.arange(length) + delays[index, :, None]
        inside_s = np.minimum(
            (time - first[index]) / rate_hz + _BEFORE_S, (last[index] - time) / rate_hz + _AFTER_S
        )
        kept = np.pad(impulse * (inside_s / _FADE_S).clip(0, 1), ((0, 0), (0, -length % size)))
        late = delays[index, :, None] - (first[index] + last[index]) / 2
        spectrum = np.fft.rfft(kept.reshape(sensors, -1, size).sum(axis=1))
        spectra[:, index] = (spectrum * np.exp(-2j * np.pi * cycles * late)).T
    return rate_hz * cycles, spectra


def _places(file: Any, name: str, default: list[int] | None = None, typed_by: str = "") -> Floats:
    """(rows, 3), Cartesian, from either system of coordinates."""
    if default is not None and not hasattr(file, name):
        return np.array([default], float)
    values = _values(getattr(file, name))
    values = values[..., 0] if values.ndim == 3 else values.reshape(-1, 3)
    system = getattr(file, f"{typed_by or name}_Type", "cartesian")
    if str(system).lower() != "spherical":
        return values
    return unit_vectors(values[:, 0], values[:, 1]) * values[:, 2:]


def _values(variable: Any) -> Floats:
    values = np.ma.filled(np.ma.asarray(variable[:], np.float64), np.nan)
    if not np.isfinite(values).all():
        raise GeometryError(f"The SOFA variable {variable.name} has values that are missing.")
    return np.asarray(values)
