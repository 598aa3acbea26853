"""Reads the text files that people type or save, in whatever encoding their editor chose."""

import codecs
import logging
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ._errors import LimitError, SettingsError, StreamdoaError
from ._limits import MAX_TEXT_FILE_BYTES

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_text(path: str | os.PathLike[str], error: type[StreamdoaError] = SettingsError) -> str:
    """The text of a small file, with every line ending as a newline. A fault raises `error`."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise error(f"{path} is a folder. Give the name of a file.")
    try:
        with file.open("rb") as opened:
            data = opened.read(MAX_TEXT_FILE_BYTES + 1)
    except FileNotFoundError:
        raise error(f"There is no file {path}. Check the name and the folder.") from None
    except OSError as cause:
        raise error(f"Cannot read {path}: {cause.strerror}.") from None
    if len(data) > MAX_TEXT_FILE_BYTES:
        raise LimitError(
            f"{path} is past the limit of {MAX_TEXT_FILE_BYTES:,} bytes for a text file. "
            "Check that it is the right file."
        )
    text = _decoded(data, str(path))
    if text is None or "\0" in text:
        raise error(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))


def read_toml(
    path: str | os.PathLike[str], error: type[StreamdoaError] = SettingsError
) -> dict[str, Any]:
    """The table of a TOML file. A fault raises `error`, which shows the line."""
    text = read_text(path, error)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as cause:
        raise error(f"{path} is not valid TOML: {cause}.") from None


def _decoded(data: bytes, name: str) -> str | None:
    encoding = next((known for mark, known in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:  # UTF-16 with no mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None or b"\0" in data:
            return None
    logging.getLogger("streamdoa").warning(
        "%s is not UTF-8, and is read as Windows-1252. If letters come out wrong, save it as "
        "UTF-8.",
        name,
    )
    return data.decode("cp1252", errors="replace")
