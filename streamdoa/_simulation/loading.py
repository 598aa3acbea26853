"""Finds and reads scenarios: those that ship with streamdoa, and users' files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._arrays.array import Array
from .._arrays.loading import shipped
from .._errors import GeometryError, InputError, SettingsError
from .._settings.model import suggestion
from .._text import read_toml, system_text
from .scenario import AudioScenario, Scenario, SnapshotScenario


def locate(name_or_path: str, kind: str, folder: Path = Path()) -> Path:
    """The shipped file of that name, or else the file at that path from `folder`."""
    known = shipped(kind)
    if name_or_path in known:
        return known[name_or_path]
    path = folder / system_text(os.path.expanduser(name_or_path))
    if name_or_path and (os.path.exists(path) or path.suffix or os.sep in name_or_path):
        return path
    hint = suggestion(name_or_path, known)
    if not hint.startswith("Choose"):
        hint += f" Choose from: {', '.join(known)}."
    raise InputError(f"There is no {kind} '{name_or_path}'. {hint} Or give a .toml file.")


def load_scenario(name_or_path: str) -> Scenario:
    """The shipped scenario of that name, or the one that a file describes."""
    path = locate(name_or_path, "scenario")
    return parse_scenario(read_toml(path), path)


def parse_scenario(values: Mapping[str, Any], path: Path) -> Scenario:
    """Check the keys of the file at `path`, and resolve the name of an array file from there."""
    kind = values.get("kind", "snapshots")
    if kind not in ("snapshots", "audio"):
        raise SettingsError(f"{path}: kind cannot be {kind!r:.80}. Valid values: snapshots, audio.")
    model, other = (SnapshotScenario, AudioScenario)[:: 1 if kind == "snapshots" else -1]
    tables = values.get("sources")
    tables = [t for t in tables if isinstance(t, dict)] if isinstance(tables, list) else []
    nested = [key for table in tables for key in table]
    foreign = other.model_fields.keys() - model.model_fields.keys()
    for key in [*values, *nested]:
        if key in foreign or (key == "sound" and other is AudioScenario):
            raise SettingsError(
                f'{path}: {key} needs kind = "{other.model_fields["kind"].default}", but this '
                f"scenario streams {kind}. Set the kind, or remove the key."
            )
    for key in nested:
        if key in model.model_fields:
            raise SettingsError(
                f"{path}: Move {key} above the first [[sources]] table. It is for the whole "
                "scenario, and a line below a table belongs to that table."
            )
    if values.get("version") == "1":  # as array and pipeline files take it
        values = {**values, "version": 1}
    name = values.get("array")
    if isinstance(name, str) and not os.path.isabs(name := system_text(os.path.expanduser(name))):
        beside = path.parent / name
        if os.path.isfile(beside) or beside.suffix in (".json", ".toml") or os.sep in name:
            values = {**values, "array": str(beside)}
    return model.parse(values, str(path))


def array_of(scenario: Scenario, name: str) -> Array:
    """The scenario's own array. `name` is what messages call the scenario."""
    if scenario.array is None:
        raise SettingsError(
            f"{name} does not say where its sensors are. Add a line such as "
            "array = { sensors = 8, radius = 0.05 }, or give --array."
        )
    try:
        return scenario.array.build()
    except GeometryError as error:
        raise GeometryError(f"{name}: {error}") from None
