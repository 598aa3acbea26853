"""Finds the array that `--array` names: a preset, or a file in any of the formats."""

import json
import os
from functools import cache
from importlib.resources import files
from pathlib import Path

from .._errors import GeometryError
from .._settings.model import suggestion
from .._text import read_text, read_toml
from .array import Array


def load_array(name_or_path: str | os.PathLike[str]) -> Array:
    """The array in that file or, if there is no such file, the preset of that name."""
    path = Path(name_or_path).expanduser()
    name = str(name_or_path).lower().replace("_", "-")
    if name in _preset_files() and not path.is_file():
        path = _preset_files()[name]
    elif not path.exists() and not path.suffix:
        raise GeometryError(f"{path} is no file or preset. {suggestion(name, _preset_files())}")
    if path.suffix.lower() == ".toml":
        table = read_toml(path, GeometryError)
    else:
        table = json.loads(read_text(path, GeometryError))
    for key in ("streamdoa", "version", "description", "source", "notes"):
        table.pop(key, None)
    return Array(**{"name": path.name} | table)


def presets() -> dict[str, Array]:
    """The arrays that ship with streamdoa, by name."""
    return {name: load_array(path) for name, path in _preset_files().items()}


def preset_texts(name: str) -> dict[str, str]:
    """A preset's `description`, the `source` of its figures, and `notes` on using it."""
    table = read_toml(_preset_files()[name])
    return {key: table.get(key, "") for key in ("description", "source", "notes")}


@cache
def _preset_files() -> dict[str, Path]:
    folder = Path(str(files("streamdoa.presets"))) / "arrays"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
