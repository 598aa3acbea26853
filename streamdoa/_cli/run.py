"""The `run` command."""

from pathlib import Path
from typing import Annotated

import typer

from .._settings import Settings
from . import signals
from .flags import with_settings


@with_settings("overwrite")
def run(
    pipeline: Annotated[Path, typer.Argument(metavar="PIPELINE.toml", help="The nodes to start.")],
    *,
    settings: Settings,
) -> None:
    """Run the nodes of a pipeline file, each as a process. Ctrl-C stops them all."""
    from .._runtime.pipelines.plan import read_pipeline
    from .._runtime.pipelines.supervisor import Pipeline

    nodes = Pipeline(read_pipeline(pipeline, settings.overwrite), pipeline.expanduser().parent)
    try:
        nodes.run()
    except KeyboardInterrupt:
        raise typer.Exit(0 if nodes.clean else signals.exit_code()) from None
