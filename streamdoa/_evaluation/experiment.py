"""What an experiment file may say, and the cells that it spans."""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from .._arrays.array import Array
from .._arrays.loading import shipped
from .._errors import SettingsError
from .._limits import MAX_WINDOW_SNAPSHOTS, check_limit
from .._settings.estimation import EstimatorSettings
from .._settings.model import Model, suggestion
from .._simulation.loading import array_of, locate, parse_scenario
from .._simulation.scenario import SnapshotScenario, Statistics
from .._text import read_toml
from .cell import Cell

Method = Literal[
    "paper-gauss",
    "paper-huber",
    "paper-mvt",
    "paper-tyler",
    "fast-gauss",
    "fast-huber",
    "fast-mvt",
    "fast-tyler",
    "sbl-gauss",
    "sbl-huber",
    "sbl-mvt",
    "sbl-tyler",
    "beamformer",
    "music",
    "g-music",
    "robust-g-music",
    "dai-so",
]
Value = str | float

_MAX_CELLS, _MAX_WINDOWS = 10_000, 20_000_000
_SCENARIO_KEYS = {*Statistics.model_fields, "wavelength", "frequencies_hz"}
# The method decides the solver and the loss, and the scenario the number of sources.
_ESTIMATOR_KEYS = set(EstimatorSettings.model_fields) - {"solver", "loss", "num_sources"}


class _Trial(Model):
    scenario: str = Field(description="Name a scenario or its file, in [fixed] or [vary].")
    snapshots: int = Field(25, ge=1, le=MAX_WINDOW_SNAPSHOTS, description="In a window, L.")
    jitter_deg: float = Field(
        0.0, ge=0, le=180, description="Each run moves each azimuth by up to this much."
    )


_CELL_KEYS = {*_Trial.model_fields, *_SCENARIO_KEYS, *_ESTIMATOR_KEYS}


class ExperimentKeys(Model):
    version: Literal[1] = Field(1, description="The version of the file's format.")
    description: str = Field("", description="The plot's title.")
    runs: int = Field(250, ge=1, le=1_000_000, description="Windows in each cell.")
    seed: int = Field(0, ge=0, description="The same seed gives the same results.")
    methods: tuple[Method, ...] = Field(
        ("fast-gauss", "fast-mvt", "beamformer", "music"),
        min_length=1,
        description="A list of the estimators to compare.",
    )
    plot: Literal["rmse", "iterations"] = Field("rmse", description="What the plot shows.")
    lines: str | None = Field(None, description="A key of [vary] that gets lines, not panels.")
    fixed: dict[str, Any] = Field({}, description="A table of the values that all cells share.")
    vary: dict[str, tuple[Any, ...]] = Field(
        {"asnr_db": (0, 5, 10, 15, 20, 25, 30)},
        description="A table of lists. Every combination is a cell. The last is the plot's x axis.",
    )


@dataclass(frozen=True, eq=False)
class Experiment:
    """Checked keys, and a cell for each combination of the varied values."""

    name: str
    keys: ExperimentKeys
    labels: list[dict[str, Value]]
    cells: list[Cell]


def load_experiment(name_or_path: str, array: Array | None = None, **overrides: Any) -> Experiment:
    """A shipped experiment, an experiment file, or a scenario, which is then tried at each ASNR."""
    kind = "scenario" if name_or_path in shipped("scenario") else "experiment"
    path = locate(name_or_path, kind)
    values = read_toml(path)
    if not values.keys() & (ExperimentKeys.model_fields.keys() - SnapshotScenario.model_fields):
        own = parse_scenario(values, path)
        values = {
            "description": own.description,
            "seed": own.seed,
            "fixed": {"scenario": str(path.absolute())},
        }
    origin = str(path)
    for key in values.keys() & _CELL_KEYS:
        raise SettingsError(f"{origin}: Move {key} into [fixed], or a list of values into [vary].")
    keys = ExperimentKeys.parse(values, origin)
    if "vary" not in values and "asnr_db" in keys.fixed:
        keys = keys.model_copy(update={"vary": {}})
    if given := {key: value for key, value in overrides.items() if value is not None}:
        keys = ExperimentKeys.parse(dict(keys) | given)
    keys = keys.model_copy(update={"methods": tuple(dict.fromkeys(keys.methods))})
    _check_tables(keys, origin)
    labels = [dict(zip(keys.vary, row, strict=True)) for row in product(*keys.vary.values())]
    cells = [_cell(keys.fixed | label, keys, path, array) for label in labels]
    return Experiment(path.stem, keys, labels, cells)


def _check_tables(keys: ExperimentKeys, origin: str) -> None:
    for table, entries in ("fixed", keys.fixed), ("vary", keys.vary):
        for key in entries.keys() - _CELL_KEYS:
            hint = suggestion(key, _CELL_KEYS)
            if key in ("solver", "loss"):
                hint = "List them in methods, as in 'paper-mvt'."
            elif key in ExperimentKeys.model_fields:
                hint = f"Move {key} above the first table."
            raise SettingsError(f"{origin}: Unknown setting '{key}' in [{table}]. {hint}")
    for key, values in keys.vary.items():
        plain = values and all(isinstance(value, str | int | float) for value in values)
        if not plain or len(set(values)) < len(values):
            raise SettingsError(f"{origin}: vary.{key} needs a list of different numbers or names.")
        if key in keys.fixed:
            raise SettingsError(f"{origin}: {key} is in both [fixed] and [vary]. Remove one.")
    if keys.lines is not None and keys.lines not in list(keys.vary)[:-1]:
        raise SettingsError(
            f"{origin}: lines cannot be '{keys.lines}'. Name a key of [vary] other than the last."
        )
    cells = math.prod(map(len, keys.vary.values()))
    check_limit(f"The number of cells in {origin}", cells, _MAX_CELLS, "Vary fewer values.")
    estimates = cells * keys.runs * len(keys.methods)
    check_limit("Cells × runs × methods", estimates, _MAX_WINDOWS, "Split the experiment.")


def _cell(values: dict[str, Any], keys: ExperimentKeys, path: Path, array: Array | None) -> Cell:
    def among(names: Any) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key in names}

    trial = _Trial.parse(among(_Trial.model_fields), str(path))
    source = locate(trial.scenario, "scenario", path.parent)
    scenario = parse_scenario(read_toml(source), source)
    if not isinstance(scenario, SnapshotScenario):
        raise SettingsError(
            f"{source} streams audio, but evaluate draws windows of snapshots. "
            'Use a scenario with kind = "snapshots".'
        )
    changes = among(_SCENARIO_KEYS)
    if changes.keys() & {"wavelength", "frequencies_hz"}:
        changes = {"wavelength": None, "frequencies_hz": ()} | changes
    scenario = SnapshotScenario.parse(dict(scenario) | changes, str(path))
    array = array or array_of(scenario, str(source))
    count = len(set(scenario.source_ids()))
    if not 0 < count < len(array):
        raise SettingsError(
            f"{source} has {count} sources, but an evaluation on {len(array)} sensors needs from "
            f"1 to {len(array) - 1}. Change its [[sources]] tables, or use another array."
        )
    settings = EstimatorSettings.parse(among(_ESTIMATOR_KEYS) | {"num_sources": count}, str(path))
    if "robust-g-music" in keys.methods and trial.snapshots <= len(array):
        raise SettingsError(
            f"{path}: robust-g-music needs more snapshots than sensors, but has {trial.snapshots} "
            f"for {len(array)}. Raise snapshots, or leave that method out."
        )
    return Cell.of(scenario, array, settings, trial.snapshots, trial.jitter_deg)
