"""Complex snapshots in a .npy, .npz or MATLAB .mat file."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamdoa import (
    Array,
    InputError,
    Request,
    SettingsError,
    SnapshotBlock,
    Stream,
    StreamdoaError,
)
from streamdoa.plugins import (
    MAX_CHANNELS,
    MAX_FREQUENCIES,
    check_limit,
    sensor_channels,
    suggestion,
)

from ._snapshot_axes import ROLES, Axes, channel_counts, found_axes, stated_axes
from ._snapshot_variables import Variable, open_variables

_BLOCK_VALUES = 1 << 16
# Not f, fc or lambda, which are as often something else, or in other units.
_FREQUENCY_NAMES = ("frequency", "frequencies", "frequency_hz", "frequencies_hz")

_log = logging.getLogger("streamdoa")


def open_snapshots(request: Request) -> Iterator[SnapshotBlock]:
    """The file's snapshots, with their sensors in the array's order."""
    path, settings = Path(os.path.expanduser(request.target)), request.settings
    if not os.path.isfile(path):
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    array = request.require_array()
    with ExitStack() as stack, _reading(path):
        variables = open_variables(path, settings.variable, stack)
        variable = _chosen(path, variables, settings.variable, array)
        name = path.name if variable.name == path.name else f"{variable.name} in {path.name}"
        _check_kind(name, variable)
        frequencies_hz = _frequencies(path.name, variables, request)
        if settings.axes:
            axes = stated_axes(settings.axes, name, variable.shape, len(frequencies_hz))
        else:
            axes = found_axes(name, variable.shape, array, len(frequencies_hz))
        sizes = {role: variable.shape[axes[role]] if role in axes else 1 for role in ROLES}
        check_limit(
            f"The number of sensors of {name}", sizes["sensors"], MAX_CHANNELS, "Use fewer."
        )
        channels = sensor_channels(array, sizes["sensors"], name)
        if sizes["windows"] > 1 and settings.window is None:
            _log.info("For one result for each window, give --window %d.", sizes["snapshots"])
        stream = Stream(
            array,
            settings.rate_hz or 1.0,
            frequencies_hz=tuple(frequencies_hz.tolist()),
            name=path.name,
            length=sizes["windows"] * sizes["snapshots"],
        )
        start = int(min(settings.start_s * stream.rate_hz, 2**62))
        return _blocks(stream, _parts(variable, axes, sizes, start), channels, stack.pop_all())


@contextmanager
def _reading(path: str | Path) -> Iterator[None]:
    """The readers of these formats raise errors of nearly every kind for a damaged file."""
    try:
        yield
    except StreamdoaError:
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise InputError(
            f"Cannot read {path}: {cause.rstrip('.'):.200}. If it is damaged or cut short, copy "
            "or save it again."
        ) from None


def _chosen(path: Path, variables: list[Variable], wanted: str | None, array: Array) -> Variable:
    if len(variables) == 1 and variables[0].name == path.name:
        return variables[0]
    named = {variable.name: variable for variable in variables}
    if wanted is not None and named:
        alike = [name for name in named if name.casefold() == wanted.casefold()]
        wanted = alike[0] if len(alike) == 1 else wanted
        if wanted not in named:
            raise InputError(f"{path} has no variable {wanted!r}. {suggestion(wanted, named)}")
        return named[wanted]
    complexes = [variable for variable in variables if variable.is_complex]
    fitting = [variable for variable in complexes if channel_counts(array) & set(variable.shape)]
    for candidates in fitting, complexes, variables:
        if len(candidates) == 1:
            return candidates[0]
    listed = ", ".join(f"{v.name} {v.shape}" for v in (fitting or complexes or variables)[:20])
    if not complexes:
        raise InputError(
            f"{path} holds no complex array, as snapshots are. It has: {listed or 'nothing'}. "
            "If it has real and imaginary parts, save real + 1j * imag."
        )
    raise InputError(f"{path} holds several complex arrays: {listed}. Name one with --variable.")


def _check_kind(name: str, variable: Variable) -> None:
    if variable.dtype.hasobject:
        raise InputError(
            f"{name} holds objects or cells, not numbers. They are never unpickled, since that "
            "could run code. Save the snapshots as a plain complex array."
        )
    if not variable.is_complex:
        raise InputError(
            f"{name} holds {variable.dtype}, but snapshots are complex. If these are samples of "
            "sound, save them as WAV. If they are real and imaginary parts, save real + 1j * imag."
        )
    if 0 in variable.shape:
        raise InputError(f"{name} is empty: its shape is {variable.shape}. Save it again.")


def _frequencies(name: str, variables: list[Variable], request: Request) -> NDArray[np.float64]:
    """Those of the settings, or else those of the file."""
    array, settings = request.require_array(), request.settings
    if settings.wavelength is not None or settings.frequencies_hz:
        given = request.require_frequencies_hz()
    else:
        given = _frequencies_in_file(name, variables, array)
    apart = _spacings(array)
    across = apart.max() * given.max() / array.wave_speed
    closest = apart.min() * given.min() / array.wave_speed
    if across < 1e-3 or closest > 100:
        size = f"is {across:.2g} wavelengths across"
        if closest > 100:
            size = f"has its sensors {closest:.3g} wavelengths apart"
        raise SettingsError(
            f"At the frequency of {name} and {array.wave_speed:g} m/s, the array {size}. Is the "
            'frequency in Hz? For waves other than sound in air, set "wave_speed" in the array '
            "file, or give --wavelength."
        )
    return given


def _frequencies_in_file(name: str, variables: list[Variable], array: Array) -> NDArray[np.float64]:
    stated = {
        variable.name.rpartition(".")[2].lower(): variable
        for variable in variables
        if variable.dtype.kind in "fiu" and 0 < np.prod(variable.shape) <= MAX_FREQUENCIES
    }
    key = next((key for key in ("wavelength", *_FREQUENCY_NAMES) if key in stated), None)
    if key is None:
        apart = _spacings(array)
        raise SettingsError(
            f"{name} does not say what frequency its snapshots are at. Add --frequency in Hz or "
            "--wavelength in metres. If the closest sensors are half a wavelength apart, that "
            f"is --wavelength {2 * apart.min():.6g}."
        )
    variable = stated[key]
    values = np.ravel(variable.values((slice(None),) * len(variable.shape))).astype(np.float64)
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(
            f"{variable.name} in {name} must be above 0 throughout. Leave out a bin at 0 Hz."
        )
    unit = "metres" if key == "wavelength" else "Hz"
    _log.info("Taking the frequency of %s from its variable %s, in %s.", name, variable.name, unit)
    return array.wave_speed / values if key == "wavelength" else values


def _spacings(array: Array) -> NDArray[np.float64]:
    """The metres between the sensors of each pair."""
    apart = np.linalg.norm(array.positions[:, None] - array.positions, axis=2)
    return np.asarray(apart[apart > 0])


def _parts(
    variable: Variable, axes: Axes, sizes: dict[str, int], start: int
) -> Iterator[tuple[int, NDArray[np.complexfloating]]]:
    """Yield (first snapshot, (frequencies, channels, snapshots)), from snapshot `start`."""
    frequencies, sensors, length = (sizes[role] for role in ROLES[1:])
    step = max(_BLOCK_VALUES // (frequencies * sensors), 1)
    order = [axes[role] for role in ROLES if role in axes]
    order += [axis for axis in range(len(variable.shape)) if axis not in order]
    dtype = np.complex64 if variable.dtype.itemsize <= 8 else np.complex128
    first = start
    while first < sizes["windows"] * length:
        window, at = divmod(first, length)
        index = [slice(None)] * len(variable.shape)
        for role, part in (
            ("windows", slice(window, window + 1)),
            ("snapshots", slice(at, at + step)),
        ):
            if role in axes:
                index[axes[role]] = part
        values = variable.values(tuple(index)).transpose(order).reshape(frequencies, sensors, -1)
        yield first, values.astype(dtype, copy=False)
        first += values.shape[2]


def _blocks(
    stream: Stream,
    parts: Iterator[tuple[int, NDArray[np.complexfloating]]],
    channels: list[int],
    files: ExitStack,
) -> Iterator[SnapshotBlock]:
    with files, _reading(stream.name):
        for first, values in parts:
            yield SnapshotBlock(stream, first, values.take(channels, axis=1))
