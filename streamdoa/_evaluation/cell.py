"""One combination of an experiment's values: its windows, and each method's errors on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays.angles import unit_vectors
from .._arrays.array import Array, response_of
from .._estimators.problem import Problem
from .._estimators.solver import solver_for
from .._limits import MAX_WINDOW_VALUES, check_limit
from .._settings.estimation import EstimatorSettings
from .._simulation.models import draw_window, shares
from .._simulation.scenario import SnapshotScenario, Statistics, Stretch
from .._simulation.snapshots import frequencies_of
from .._types import Complexes, Floats
from .bounds import cramer_rao_bound_deg
from .scores import matched_errors_deg

# From a window to (sources, 3) unit vectors and the number of iterations.
Finder = Callable[[Complexes], tuple[Floats, int]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of some runs of one cell.

    Attributes:
        errors_deg: (methods, runs, sources), capped.
        iterations: (methods, runs).
    """

    errors_deg: Floats
    iterations: Floats


@dataclass(frozen=True, eq=False)
class Cell:
    """Sources at rest, how their windows are drawn, and the estimators' settings."""

    array: Array
    frequencies_hz: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    power_db: Floats
    statistics: Statistics
    settings: EstimatorSettings
    snapshots: int
    jitter_deg: float

    @classmethod
    def of(
        cls,
        scenario: SnapshotScenario,
        array: Array,
        settings: EstimatorSettings,
        snapshots: int,
        jitter_deg: float,
    ) -> "Cell":
        """Each of the scenario's sources rests where its first table puts it."""
        first: dict[int, Stretch] = {}
        for id_, stretch in zip(scenario.source_ids(), scenario.sources, strict=True):
            first.setdefault(id_, stretch)
        table = np.array([(s.azimuth_deg, s.elevation_deg, s.power_db) for s in first.values()])
        azimuth, elevation, power = table.T
        frequencies = frequencies_of(scenario, array)
        size = len(frequencies) * len(array) * snapshots
        check_limit("The size of a window", size, MAX_WINDOW_VALUES, "Use fewer snapshots.")
        data = Statistics.parse({key: getattr(scenario, key) for key in Statistics.model_fields})
        return cls(
            array, frequencies, azimuth, elevation, power, data, settings, snapshots, jitter_deg
        )

    def bound_deg(self, **changes: Any) -> float:
        """The Cramér-Rao bound, or that for data with other statistics."""
        level = self.settings.elevation_range_deg == (0, 0)
        return cramer_rao_bound_deg(
            self.array,
            self.azimuth_deg,
            None if level else self.elevation_deg,
            frequencies_hz=self.frequencies_hz,
            snapshots=self.snapshots,
            power_db=self.power_db,
            **dict(self.statistics) | changes,
        )

    def run(self, methods: Sequence[str], seed: int, runs: range) -> Outcome:
        """Run r draws from (`seed`, r) alone, so all methods and cells share their randomness."""
        region = Problem.of(self.array, self.frequencies_hz, self.settings).region
        finders = [self._finder(method) for method in methods]
        power, response = shares(self.power_db), response_of(self.array)
        errors = np.empty((len(methods), len(runs), len(power)))
        iterations = np.empty(errors.shape[:2])
        for column, run in enumerate(runs):
            rng = np.random.default_rng([seed, run])
            azimuth = self.azimuth_deg + self.jitter_deg * rng.uniform(-1, 1, len(power))
            true = unit_vectors(azimuth, self.elevation_deg)
            steering = response.steering(self.frequencies_hz, true)
            window = draw_window(rng, steering, power, self.snapshots, self.statistics)
            for row, find in enumerate(finders):
                found, iterations[row, column] = find(window)
                errors[row, column] = matched_errors_deg(found, region.as_reported(true))
        return Outcome(errors, iterations)

    def _finder(self, method: str) -> Finder:
        name, _, loss = method.partition("-")
        if name not in ("fast", "sbl", "paper"):
            from .classical import spectrum_finder
            from .outlier_sbl import OutlierSbl

            problem = Problem.of(self.array, self.frequencies_hz, self.settings)
            return OutlierSbl(problem) if method == "dai-so" else spectrum_finder(method, problem)
        settings = self.settings.model_copy(update={"solver": name, "loss": loss})
        solver = solver_for(Problem.of(self.array, self.frequencies_hz, settings))

        def find(window: Complexes) -> tuple[Floats, int]:
            solver.reset()
            estimate = solver.solve(window)
            elevation = 0.0 if estimate.elevation_deg is None else estimate.elevation_deg
            return unit_vectors(estimate.azimuth_deg, elevation), estimate.iterations

        return find
