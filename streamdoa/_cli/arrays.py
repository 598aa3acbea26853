"""`streamdoa arrays`: lists the presets, and draws an array."""

import os
import shutil
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from .._errors import SettingsError
from .._settings import Settings
from .destination import writable
from .flags import out_flag, with_settings


@with_settings("overwrite")
def arrays(
    array: Annotated[
        str | None, typer.Argument(metavar="[ARRAY]", help="A preset or an array file, to draw.")
    ] = None,
    out: Annotated[Path | None, out_flag("Write a copy to edit: .json, .toml.")] = None,
    *,
    settings: Settings,
) -> None:
    """List the presets of commercial arrays, or draw one array."""
    from .._arrays.array import Array, presets
    from .._arrays.loading import preset_texts
    from .._arrays.saving import save_array
    from .._report.array_sheet import array_sheet, preset_table

    if array is None:
        if out is not None:
            raise SettingsError(f"Name the array to copy: streamdoa arrays PRESET --out {out}")
        print(*preset_table(), sep="\n")
        print("\nTo draw one: streamdoa arrays PRESET. To test it: streamdoa check --help.")
        return
    sensors = Array.load(array)
    path = out and writable(out, "an array", (".json", ".toml"), settings.overwrite)
    preset = not os.path.isfile(os.path.expanduser(array)) and sensors.name in presets()
    texts = preset_texts(sensors.name) if preset else {}
    print(*array_sheet(sensors, texts.get("description", "")), sep="\n")
    width = min(shutil.get_terminal_size().columns, 100)
    for title in ("notes", "source"):
        if texts.get(title):
            text = f"{title.capitalize()}: {texts[title]}"
            print("", textwrap.fill(text, max(width, 20), break_on_hyphens=False), sep="\n")
    if path is not None:
        save_array(sensors, path, overwrite=settings.overwrite)
        print(f"\nWrote {out}. Use it with --array.")
