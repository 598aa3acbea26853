"""Finds the array that `--array` names: a preset, or a file in any of the formats."""

import os
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

from .._errors import GeometryError, LimitError
from .._settings.model import suggestion
from .._text import read_text, read_toml
from .formats.markup import read_xml
from .formats.native import TEXTS, checked_keys, read_json
from .formats.odas import read_odas
from .formats.sofa import read_sofa
from .formats.table import read_table
from .positions import checked_positions
from .responses import is_file, may_coincide
from .units import SPEED_OF_SOUND, metres_in, question_size

Built = TypeVar("Built")

# For each format: its reader, and how a file of it states its units.
_FORMATS: dict[str, tuple[Callable[[Any], dict[str, Any]], str]] = {
    ".json": (read_json, 'add "units": "mm" (or "cm", or "m")'),
    ".toml": (checked_keys, 'add units = "mm" (or "cm", or "m")'),
    ".xml": (read_xml, 'add units="mm" (or "cm", or "m") to the outermost element'),
    ".cfg": (read_odas, 'add a first line units = "mm"; (or "cm", or "m")'),
    ".csv": (read_table, "head the columns x (mm), y (mm) and z (mm), or with cm or m"),
}
# How to tell the format of a file with another extension, such as array.json.txt.
_SIGNS = {
    ".xml": r"\A\s*<",
    ".toml": r"^positions *=",
    ".json": r"\A\s*[\[{]",
    ".cfg": r"\bmics *[=:]",
}


def load_array(name_or_path: str | os.PathLike[str], build: Callable[..., Built]) -> Built:
    """`build` from the keys in that file or, if there is no such file, in that preset."""
    path = _located(name_or_path)
    if path.suffix.lower() == ".sofa":
        positions, table = read_sofa(path.absolute())
        return build(positions=positions, name=path.name, response=table)
    if path.suffix.lower() == ".npz":
        raise GeometryError(
            f"{path} gives no positions. Name it in an array file: "
            f'{{"positions": [...], "response": "{path.name}"}}.'
        )
    text = "" if path.suffix.lower() == ".toml" else read_text(path, GeometryError)
    kind = path.suffix.lower()
    if kind not in _FORMATS:
        kind = next((k for k, sign in _SIGNS.items() if re.search(sign, text, re.M)), ".csv")
    content = read_toml(path, GeometryError) if kind == ".toml" else text
    read, how_to_state_units = _FORMATS[kind]
    try:
        keys = {key: value for key, value in read(content).items() if value is not None}
        unit = keys.pop("units", None)
        keys["name"] = str(keys.get("name") or path.name)
        metres = 1.0 if unit is None else metres_in(unit)
        if is_file(response := keys.get("response")):
            keys["response"] = path.parent / os.path.expanduser(str(response))
        keys["positions"] = places = (
            checked_positions(keys["positions"], may_coincide(response)) * metres
        )
        array = build(**keys)
        if (places != places[0]).any():
            question_size(places, keys.get("wave_speed", SPEED_OF_SOUND), unit, how_to_state_units)
    except (GeometryError, LimitError) as error:
        raise type(error)(f"{path}: {error}") from None
    return array


def preset_texts(name: str) -> dict[str, str]:
    """A preset's `description`, the `source` of its figures, and `notes` on using it."""
    table = read_toml(shipped("array")[name])
    return {key: table.get(key, "") for key in TEXTS}


def _located(name_or_path: str | os.PathLike[str]) -> Path:
    typed = os.fspath(name_or_path)
    path = Path(os.path.expanduser(typed))
    name, presets = typed.lower().replace("_", "-"), shipped("array")
    if name in presets and not os.path.isfile(path):
        return presets[name]
    if not typed or (not os.path.exists(path) and not path.suffix and path.name == typed):
        raise GeometryError(
            f"{typed!r} is neither a file nor a preset. {suggestion(name, presets)}"
        )
    return path


@cache
def shipped(kind: str) -> dict[str, Path]:
    """The files that ship with streamdoa, by name. `kind` is array, scenario or experiment."""
    folder = Path(str(files("streamdoa.presets"))) / f"{kind}s"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
