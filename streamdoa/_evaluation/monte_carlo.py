"""Shares an experiment's runs between workers, and sums up what comes back."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from .._runtime.batch.jobs import run_jobs
from .._simulation.models import noise_variances
from .cell import Cell, Outcome
from .experiment import Experiment, Value
from .scores import CAP_DEG

_RUNS_IN_JOB, _MOST_ROUNDS = 10, 50

Job = tuple[Cell, tuple[str, ...], int, range]


@dataclass(frozen=True, kw_only=True)
class Row:
    """One method's result in one cell. The fields after `labels` are the CSV's columns.

    Attributes:
        rmse_std_deg: The standard error of `rmse_deg`.
        missed_share: The share of errors that reached the cap.
        bound_deg: The Cramér-Rao bound. For contaminated data it is that of the background.
        gaussian_bound_deg: The bound for Gaussian data with the same total noise power.
    """

    labels: dict[str, Value]
    method: str
    runs: int
    rmse_deg: float
    rmse_std_deg: float
    median_error_deg: float
    missed_share: float
    mean_iterations: float
    most_iterations: int
    bound_deg: float
    gaussian_bound_deg: float


class MonteCarlo:
    """Takes the cells in rounds of a few runs each, so that it has results whenever it stops."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        keys = experiment.keys
        size = max(_RUNS_IN_JOB, math.ceil(keys.runs / _MOST_ROUNDS))
        self._jobs: list[Job] = [
            (cell, keys.methods, keys.seed, range(first, min(first + size, keys.runs)))
            for first in range(0, keys.runs, size)
            for cell in experiment.cells
        ]
        self._outcomes: dict[int, Outcome] = {}

    def run(self, workers: int | None, scheduler: str | None) -> Generator[float, None, None]:
        """Yield the share that is done, as it grows."""
        with closing(run_jobs(_run, self._jobs, workers=workers, scheduler=scheduler)) as results:
            for index, outcome in results:
                if isinstance(outcome, Exception):
                    raise outcome
                self._outcomes[index] = outcome
                yield len(self._outcomes) / len(self._jobs)

    def rows(self) -> list[Row]:
        """The results of the rounds that every cell has finished, if there are any."""
        experiment, cells = self._experiment, len(self._experiment.cells)
        done = next(index for index in range(len(self._jobs) + 1) if index not in self._outcomes)
        rounds = done // cells
        if not rounds:
            return []
        rows = []
        for index, cell in enumerate(experiment.cells):
            parts = [self._outcomes[round_ * cells + index] for round_ in range(rounds)]
            rows += _summarise(experiment.labels[index], cell, experiment.keys.methods, parts)
        return rows


def _run(job: Job) -> Outcome:
    cell, methods, seed, runs = job
    return cell.run(methods, seed, runs)


def _summarise(
    labels: dict[str, Value], cell: Cell, methods: tuple[str, ...], parts: list[Outcome]
) -> list[Row]:
    all_errors = np.concatenate([part.errors_deg for part in parts], axis=1)
    all_iterations = np.concatenate([part.iterations for part in parts], axis=1)
    background, total = noise_variances(cell.statistics, len(cell.array))
    stated = total if cell.statistics.asnr_noise == "total" else background
    asnr_db = max(cell.statistics.asnr_db - 10 * math.log10(total / stated), -200)
    bound, gaussian_bound = cell.bound_deg(), cell.bound_deg(model="gaussian", asnr_db=asnr_db)
    rows = []
    for method, errors, iterations in zip(methods, all_errors, all_iterations, strict=True):
        squares = np.mean(errors**2, axis=1)
        rmse = math.sqrt(squares.mean())
        rows.append(
            Row(
                labels=labels,
                method=method,
                runs=len(squares),
                rmse_deg=rmse,
                rmse_std_deg=squares.std() / math.sqrt(len(squares)) / (2 * rmse or 1),
                median_error_deg=float(np.median(errors)),
                missed_share=float(np.mean(errors >= CAP_DEG)),
                mean_iterations=float(iterations.mean()),
                most_iterations=int(iterations.max()),
                bound_deg=bound,
                gaussian_bound_deg=gaussian_bound,
            )
        )
    return rows
