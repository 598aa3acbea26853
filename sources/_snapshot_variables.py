"""The arrays in .npy, .npz and .mat files, read in parts where the format allows. No pickles."""

import logging
import math
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from streamdoa import InputError
from streamdoa.plugins import check_limit

Index = tuple[slice, ...]

_MAX_LOADED_BYTES = 1 << 30  # a MATLAB file before v7.3, which cannot be read in parts
_MATLAB_PARTS = ("real", "imag")
_HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Variable:
    """An array in a file. `read` takes a slice for each axis."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], NDArray[Any]]

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c" or self.dtype.names == _MATLAB_PARTS

    def values(self, index: Index) -> NDArray[Any]:
        part = self.read(index)
        return part["real"] + 1j * part["imag"] if part.dtype.names else part


def open_variables(path: Path, wanted: str | None, stack: ExitStack) -> list[Variable]:
    """A file's arrays, whatever its extension says. They can be read until `stack` closes.

    Where listing an array means loading it, large ones other than `wanted` are left out.
    """
    file = stack.enter_context(path.open("rb"))
    head = file.read(520)
    file.seek(0)
    if not head:
        raise InputError(f"{path} is empty. Save or copy it again.")
    if head.startswith(npy.MAGIC_PREFIX):
        return [_npy(path.name, file)]
    if head.startswith(b"PK"):
        archive = stack.enter_context(zipfile.ZipFile(file))
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        return [_npz_member(archive, member, stack) for member in members]
    if _HDF5 in (head[:8], head[512:]):
        return list(_hdf5(path, stack))
    if head.startswith(b"# Created by Octave"):
        raise InputError(f"{path} is in Octave's text format. Save it with save -v7.")
    if head.startswith(b"MATLAB"):
        return list(_matlab(path, file, wanted))
    if path.suffix.lower() == ".mat":
        if head.isascii() and b"\0" not in head:
            raise InputError(
                f"{path} is text, as from save -ascii, which drops the imaginary parts. Save it "
                "with save -v7."
            )
        return list(_matlab(path, file, wanted))
    raise InputError(f"{path} is not a NumPy file. Write it with numpy.save or numpy.savez.")


def _npy(name: str, file: IO[bytes]) -> Variable:
    shape, fortran, dtype = _npy_header(file)
    offset = file.tell()
    held = (os.fstat(file.fileno()).st_size - offset) // max(dtype.itemsize, 1)
    if not dtype.hasobject and held < math.prod(shape):
        # Whole slices along the axis that changes slowest are still good, if that axis is time.
        slowest = len(shape) - 1 if fortran else 0
        whole = held // (math.prod(shape) // shape[slowest])
        if shape[slowest] != max(shape) or whole <= sorted((0, *shape))[-2]:
            raise InputError(f"{name} is cut short. Copy or save it again.")
        logging.getLogger("streamdoa").warning(
            "%s is cut short: %d of %d snapshots are there.", name, whole, shape[slowest]
        )
        shape = (*shape[:slowest], whole, *shape[slowest + 1 :])

    def read(index: Index) -> NDArray[Any]:
        # A map that was kept would hold on to every page that it had read.
        return np.array(np.memmap(file, dtype, "r", offset, shape, "F" if fortran else "C")[index])

    return Variable(name, shape, dtype, read)


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    first_version = npy.read_magic(file) == (1, 0)
    return npy.read_array_header_1_0(file) if first_version else npy.read_array_header_2_0(file)


def _npz_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, stack: ExitStack) -> Variable:
    name = member.filename.removesuffix(".npy")
    with archive.open(member) as file:
        shape, _, dtype = _npy_header(file)

    @cache
    def unpacked() -> Variable:
        folder = tempfile.gettempdir()
        way_out = f"That is the free space in {folder}. Save the array as .npy, or set TMPDIR."
        free = shutil.disk_usage(folder).free
        check_limit(f"The size of {name} in bytes", member.file_size, free, way_out)
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with archive.open(member) as file:
            shutil.copyfileobj(file, copy)
        copy.seek(0)
        if (variable := _npy(name, copy)).shape != shape:
            raise ValueError(f"{name} is cut short")
        return variable

    return Variable(name, shape, dtype, lambda index: unpacked().read(index))


def _hdf5(path: Path, stack: ExitStack) -> Iterator[Variable]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{path} is a MATLAB v7.3 file. Install its reader with "
            "pip install 'streamdoa[mat]', or save it with -v7."
        ) from None

    def read(dataset: Any, index: Index) -> NDArray[Any]:
        return np.asarray(dataset[index[::-1]]).T  # MATLAB's axes are HDF5's, reversed

    found: list[tuple[str, Any]] = []
    file = stack.enter_context(h5py.File(path, "r", locking=False, rdcc_nbytes=32 << 20))
    file.visititems(lambda name, item: found.append((name, item)))
    for name, item in found:
        if isinstance(item, h5py.Dataset) and item.shape is not None and name[0] != "#":
            yield Variable(
                name.replace("/", "."), item.shape[::-1], item.dtype, partial(read, item)
            )


def _matlab(path: Path, file: IO[bytes], wanted: str | None) -> Iterator[Variable]:
    from scipy import io, sparse

    sizes = {name: math.prod(shape) for name, shape, _ in io.whosmat(file)}
    if wanted and (top := wanted.partition(".")[0]) in sizes:
        sizes = {name: size for name, size in sizes.items() if name == top or size < 10_000}
    check_limit(
        f"The memory that {path.name} needs, in bytes,",
        max(16 * sum(sizes.values()), 0 if wanted else path.stat().st_size),
        _MAX_LOADED_BYTES,
        "Name one array with --variable, or save it with -v7.3, which is read in parts.",
    )
    pending = list(io.loadmat(file, variable_names=list(sizes)).items())
    while pending:
        name, value = pending.pop(0)
        value = value.toarray() if sparse.issparse(value) and _fits(value.shape) else value
        if type(value) is np.ndarray and not name.startswith("__"):
            if value.dtype.names and value.size == 1:  # a struct
                pending += [(f"{name}.{key}", value[key].item()) for key in value.dtype.names]
            elif value.dtype == object and value.size == 1:  # a cell
                pending.append((name, value.item()))
            else:
                yield Variable(name, value.shape, value.dtype, value.__getitem__)


def _fits(shape: tuple[int, ...]) -> bool:
    return 16 * math.prod(shape) <= _MAX_LOADED_BYTES
