"""What every solver offers, and which one the settings ask for."""

from typing import Protocol

from .._types import AnyComplexes
from .estimate import Estimate
from .problem import Problem


class Solver(Protocol):
    """Fits one window after another, starting each from the last."""

    def solve(self, snapshots: AnyComplexes, overlap: int = 0) -> Estimate:
        """Fit (frequencies, sensors, snapshots). A snapshot of zeros counts as absent.

        The first `overlap` snapshots ended the last window, so work on them may be reused.
        """

    def reset(self) -> None:
        """Forget the sources, so that the next window starts cold."""


def solver_for(problem: Problem) -> Solver:
    """The solver for whole windows. `fast`, or `sbl`, has a layout for each kind of data."""
    if problem.settings.solver == "paper":
        from .paper.solver import PaperSolver

        return PaperSolver(problem)
    closed_form = problem.response.free_field and not problem.region.two_sided
    if len(problem.wavenumbers) == 1 and closed_form:
        from .narrowband.solver import NarrowbandSolver

        return NarrowbandSolver(problem)
    from .wideband.solver import WidebandSolver

    return WidebandSolver(problem)
