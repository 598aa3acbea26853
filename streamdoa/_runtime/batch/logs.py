"""Tells a recording's finished log from one that is unfinished, or is another's."""

import hashlib
import json
import os
from pathlib import Path

from ..._arrays.array import Array
from ..._errors import InputError, OutputError
from ..._file_names import mono_files
from ..._settings import Settings
from ..._settings.network import NetworkSettings
from ..._settings.outputs import OutputSettings
from .recordings import MICS

_PROBES, _PROBE_BYTES = 16, 4096
_LOG_STARTS = (b'{"streamdoa": "tracks"', b'{"time":')


def log_id(target: str, array: Array | None, settings: Settings) -> str:
    """The stream and run id of a log: a digest of all that decides its tracks.

    It leaves out paths and dates, so that an archive may be moved or copied between runs.
    """
    idle = {*OutputSettings.model_fields, *NetworkSettings.model_fields}
    chosen = settings.model_dump(mode="json", exclude=idle, exclude_defaults=True)
    sensors = (
        None if array is None else [array.positions.tolist(), array.channels, array.wave_speed]
    )
    if array is not None and sensors and array.playback_channels:
        sensors.append(array.playback_channels)
    if array is not None and sensors and array.calibration:
        sensors.append(array.calibration.table())
    if array is not None and sensors and array.response:
        sensors.append(getattr(array.response, "digest", array.response))
    digest = hashlib.blake2b(json.dumps([sensors, chosen], sort_keys=True).encode(), digest_size=8)
    for path in (
        mono_files(target.removeprefix(MICS)) if target.startswith(MICS) else [Path(target)]
    ):
        digest.update(os.fsencode(path.name) + _probed(path))
    return digest.hexdigest()


def needs_writing(log: Path, id: str) -> bool:
    """False if `log` is finished and has that id. An error if writing it would lose something."""
    try:
        with log.open("rb") as file:
            head = file.read(256)
            file.seek(max(file.seek(0, os.SEEK_END) - 1024, 0))
            finished_id = _ended_stream(file.read())
    except FileNotFoundError:
        return True
    except OSError as error:
        raise OutputError(f"Cannot read {log}: {error.strerror}.") from None
    if finished_id == id:
        return False
    if not head or id.encode() in head:
        return True
    aside = log.with_name(log.name + ".unfinished")
    if finished_id is None and head.startswith(_LOG_STARTS) and not aside.exists():
        log.rename(aside)
        return True
    raise OutputError(
        f"{log} exists, and is not from this recording with this array and these settings. "
        "Choose another --out-dir, or add --overwrite."
    )


def _ended_stream(tail: bytes) -> str | None:
    """The id in the last line, if that is a whole end line."""
    try:
        line = json.loads(tail.split(b"\n")[-2]) if tail.endswith(b"\n") else None
    except ValueError:
        return None
    return str(line.get("stream")) if isinstance(line, dict) and line.get("end") is True else None


def _probed(path: Path) -> bytes:
    """A file's size and some bytes from all along it. To read it all would make reruns slow."""
    if not os.path.isfile(path):
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    try:
        with path.open("rb", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            probes = [size.to_bytes(8)]
            for index in range(_PROBES):
                file.seek(max(size - _PROBE_BYTES, 0) * index // (_PROBES - 1))
                probes.append(file.read(_PROBE_BYTES))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return b"".join(probes)
