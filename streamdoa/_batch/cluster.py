"""Jobs on a Dask cluster."""

from collections.abc import Callable, Generator
from functools import partial

from .._errors import SettingsError
from .jobs import Job, Result, attempt


def run_on_cluster(
    function: Callable[[Job], Result], jobs: list[Job], scheduler: str
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Yield (index, outcome) from the cluster. Dask gives a dead worker's jobs to another."""
    try:
        import distributed
    except ImportError:
        raise SettingsError("--scheduler needs Dask: pip install 'streamdoa[dask]'") from None
    with distributed.Client(scheduler, timeout=10) as client:
        futures = client.map(partial(attempt, function), jobs, pure=False)
        indices = {future.key: index for index, future in enumerate(futures)}
        for future in distributed.as_completed(futures):
            yield indices[future.key], future.exception() or future.result()
