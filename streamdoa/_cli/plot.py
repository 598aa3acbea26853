"""`streamdoa plot`: a picture of a track log."""

import math
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from .._errors import OutputError
from .._settings import Settings
from .destination import writable
from .flags import out_flag, with_settings


@with_settings("start_s", "duration_s", "overwrite")
def plot(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A track log: .jsonl or .csv.")],
    out: Annotated[Path | None, out_flag("A .png or .svg. Default: a .png beside the log.")] = None,
    *,
    settings: Settings,
) -> None:
    """Draw the tracks of a log over time."""
    from .._report.log_lines import log_lines
    from .._report.timeline import Timeline

    if find_spec("matplotlib") is None:
        raise OutputError(
            "Plots need Matplotlib. Install it with streamdoa's `plot` extra, or: "
            "pip install matplotlib"
        )
    lines = log_lines(Path(os.path.expanduser(log)))
    out = out or log.with_suffix(".png")
    path = writable(out, "a plot", (".png", ".svg"), settings.overwrite)
    stop_s = settings.start_s + (settings.duration_s or math.inf)
    timeline = Timeline.read(lines, log.name, settings.start_s, stop_s)
    from .._report.picture import draw

    try:
        path.write_bytes(draw(timeline, path.suffix.lower()[1:]))
    except OSError as error:
        raise OutputError(f"Cannot write {out}: {error.strerror}. Write elsewhere.") from None
    print(f"Wrote {out}.")
