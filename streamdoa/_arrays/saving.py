"""Writes an array file, as JSON or TOML."""

import json
import os
from pathlib import Path
from typing import Any

from .._errors import OutputError
from .array import Array
from .formats.native import VERSION
from .formats.npz import write_npz


def save_array(array: Array, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write `array` so that `Array.load` gives it back. The extension picks the format."""
    file = Path(os.path.expanduser(path))
    suffix = file.suffix.lower()
    if suffix not in (".json", ".toml"):
        raise OutputError(f"Cannot write an array to {path}. End the name with .json or .toml.")
    try:
        text = _text(array, _response(array, file, overwrite), toml=suffix == ".toml")
        with file.open("w" if overwrite else "x", encoding="utf-8", errors="replace") as opened:
            opened.write(text)
    except FileExistsError as error:
        raise OutputError(
            f"{error.filename} exists. Choose another name, or add --overwrite."
        ) from None
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror}. Write elsewhere.") from None


def _response(array: Array, file: Path, overwrite: bool) -> str | None:
    """A table is named by its file. One that came with a stream is written beside the array's."""
    table = array.response
    if table is None or isinstance(table, str):
        return table
    if not os.path.isfile(table.path):
        beside = file.with_suffix(".response.npz")
        write_npz(table, beside, "wb" if overwrite else "xb")
        return beside.name
    try:
        return Path(os.path.relpath(os.path.realpath(table.path), file.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return table.path


def _text(array: Array, response: str | None, toml: bool) -> str:
    """These values are spelt alike in both formats. Each position gets a line of its own."""
    values = {
        "streamdoa": "array",
        "version": VERSION,
        "name": array.name or None,
        "wave_speed": array.wave_speed,
        "rate_hz": array.rate_hz,
        "input_channels": array.input_channels,
        "channels": array.channels,
        "playback_channels": array.playback_channels or None,
        "sample_format": array.sample_format,
        "facing": array.facing,
        "response": response,
        "units": "m",
    }
    spelt = {
        key: json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        for key, value in values.items()
        if value is not None
    }
    spelt["positions"] = _list((array.positions + 0.0).tolist(), "" if toml else "  ")
    table = array.calibration.table() if array.calibration else {}
    if toml:
        spelt |= {f"calibration.{key}": _list(value, "") for key, value in table.items()}
        return "".join(f"{key} = {value}\n" for key, value in spelt.items())
    if table:
        lists = {key: _list(value, "    ") for key, value in table.items()}
        spelt["calibration"] = _object(lists, "  ")
    return _object(spelt, "") + "\n"


def _list(values: list[Any], indent: str) -> str:
    if not isinstance(values[0], list):
        return json.dumps(values)
    rows = ",\n".join(f"{indent or '  '}  {json.dumps(row)}" for row in values)
    return f"[\n{rows}\n{indent}]"


def _object(spelt: dict[str, str], indent: str) -> str:
    lines = ",\n".join(f'{indent}  "{key}": {value}' for key, value in spelt.items())
    return f"{{\n{lines}\n{indent}}}"
