"""`streamdoa evaluate`: a seeded Monte Carlo experiment, to a table and a plot."""

import logging
import time
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from .._errors import OutputError
from .._settings import Settings
from .console import show_messages, stderr
from .destination import writable
from .flags import ArrayFlag, out_flag, with_settings

_LINE_EVERY_S = 10.0

_log = logging.getLogger("streamdoa")


@with_settings("seed", "overwrite", "quiet")
def evaluate(
    experiment: Annotated[
        str,
        typer.Argument(
            metavar="EXPERIMENT",
            help="An experiment or scenario, by name or as a .toml file. The paper's experiments: "
            "asnr, outlier-strength, rivals, correlation, grid-size, iterations.",
        ),
    ],
    out: Annotated[
        list[str] | None,
        out_flag("A .csv, .png, .svg or .pdf file. It may repeat. Default: NAME.csv and NAME.png."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Runs a cell, in place of the file's.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="In place of the file's methods: beamformer, music, g-music, robust-g-music, "
            "dai-so, or SOLVER-LOSS as in fast-mvt. It may repeat.",
        ),
    ] = None,
    array: ArrayFlag = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Measure the error of estimators on simulated data, beside the Cramér-Rao bound.

    Ctrl-C keeps the runs that every cell has finished.
    """
    from .._arrays.array import Array
    from .._evaluation.experiment import load_experiment
    from .._evaluation.monte_carlo import MonteCarlo
    from .._evaluation.results import PLOT_FORMATS, can_plot, write_results

    show_messages(settings.quiet)
    plan = load_experiment(
        experiment,
        None if array is None else Array.load(array),
        runs=runs,
        seed=settings.seed,
        methods=method or None,
    )
    names = out or [f"{plan.name}.csv", *[f"{plan.name}.png"] * can_plot()]
    formats = ".csv", *PLOT_FORMATS
    paths = [writable(Path(name), "results", formats, settings.overwrite) for name in names]
    paths = list(dict.fromkeys(paths))
    if not can_plot() and any(path.suffix.lower() != ".csv" for path in paths):
        raise OutputError("A plot needs Matplotlib: pip install 'streamdoa[plot]'")
    if not out and not can_plot():
        _log.warning("There will be no plot, which needs Matplotlib: pip install 'streamdoa[plot]'")
    sizes = (len(plan.cells), plan.keys.runs, len(plan.keys.methods))
    _log.info("%s: cells %d, runs in each %d, methods %d.", plan.name, *sizes)
    monte_carlo = MonteCarlo(plan)
    try:
        _follow(monte_carlo.run(workers, scheduler), settings.quiet)
    finally:
        if rows := monte_carlo.rows():
            if rows[0].runs < plan.keys.runs:
                _log.warning("Stopped early. The results are those of --runs %d.", rows[0].runs)
            # The table goes first: a plot can be drawn from it, but not the other way round.
            for path in sorted(paths, key=lambda path: path.suffix.lower() != ".csv"):
                write_results(path, rows, plan.keys, settings.overwrite)
                _log.info("Wrote %s.", path)


def _follow(shares: Generator[float, None, None], quiet: bool) -> None:
    """Show a bar on a terminal, and a line now and then elsewhere."""
    from rich.progress import Progress

    bar = Progress(console=stderr, transient=True, disable=quiet or not stderr.is_terminal)
    due = time.monotonic() + _LINE_EVERY_S
    with closing(shares), bar:
        task = bar.add_task("Running", total=1.0)
        for share in shares:
            bar.update(task, completed=share)
            if bar.disable and time.monotonic() > due:
                due = time.monotonic() + _LINE_EVERY_S
                _log.info("%.0f%% done.", 100 * share)
