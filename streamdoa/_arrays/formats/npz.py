"""A table of steering vectors in NumPy's .npz."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from ..._errors import GeometryError, StreamdoaError
from ..._limits import MAX_TABLE_VALUES, check_limit
from ..steering_table import SteeringTable

_NEEDED = ("frequencies_hz", "azimuth_deg", "steering")


def read_npz(path: Path) -> SteeringTable:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        check_limit(f"The size of {path} in bytes", size, 17 * MAX_TABLE_VALUES, "Keep less.")
        with np.load(path, allow_pickle=False) as file:
            found = {key: file[key] for key in (*_NEEDED, "elevation_deg") if key in file}
    except (OSError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        if isinstance(error, StreamdoaError):
            raise
        raise GeometryError(f"Cannot read {path} ({error}). Write it with numpy.savez.") from None
    if missing := [key for key in _NEEDED if key not in found]:
        raise GeometryError(
            f"{path} lacks {' and '.join(missing)}. A response has frequencies_hz (F), "
            "azimuth_deg (D), perhaps elevation_deg (D), and complex steering (F, D, sensors)."
        )
    hz, azimuth, steering = (found[key] for key in _NEEDED)
    return SteeringTable.checked(hz, azimuth, found.get("elevation_deg", 0), steering, str(path))


def write_npz(table: SteeringTable, path: Path, mode: str) -> None:
    with path.open(mode) as file:
        np.savez(file, **{key: getattr(table, key) for key in (*_NEEDED, "elevation_deg")})
