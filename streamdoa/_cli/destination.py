"""Checks the `--out` of a command before its work, so that no work is lost."""

import os
from collections.abc import Sequence
from pathlib import Path

from .._errors import OutputError


def writable(out: Path, what: str, suffixes: Sequence[str], overwrite: bool) -> Path:
    """`out` with ~ expanded, if `what` can be written there."""
    path = Path(os.path.expanduser(out))
    if path.suffix.lower() not in suffixes:
        raise OutputError(
            f"Cannot write {what} to {out}. End the name with {' or '.join(suffixes)}."
        )
    if os.path.isdir(path):
        raise OutputError(f"{out} is a folder. Give the name of a file.")
    if os.path.lexists(path) and not overwrite:
        raise OutputError(f"{out} exists. Choose another name, or add --overwrite.")
    if not os.path.isdir(path.parent):
        raise OutputError(f"Cannot write {out}: there is no folder {path.parent}. Create it.")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise OutputError(f"Cannot write {out}: permission denied. Write elsewhere.")
    return path
