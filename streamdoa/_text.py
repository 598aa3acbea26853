"""Text from outside: read in whatever encoding an editor chose, and made safe to show."""

import codecs
import logging
import os
import re
import tomllib
from collections.abc import Iterator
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

_BACKSLASH = "Write paths with / in place of each backslash."
_MISTAKES = {
    "[“”„‘’]": 'Use plain quotes, ", in place of curly ones.',
    "[\u00a0\u200b\u202f\u2212\u2013]": "It has a special space or dash: type the line anew.",
    r"\\": _BACKSLASH,
    r"[=:]\s*-?\d+,\d|\b0,0\d": "Write decimals with a point.",
    r"[=:]\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in lower case.",
    r"=\s*(?!true|false)[A-Za-z/~][^\"']*$": "Put text in quotes.",
}
# "C:\temp\new.wav" is valid TOML, but holds a tab and a newline.
_MANGLED_PATH = re.compile(r"\A[A-Za-z]:[\b\t\n\f\r]|[\b\t\n\f\r][^\b\t\n\f\r]*\.[A-Za-z]\w{1,4}\Z")
# tomllib takes time and memory by the square of the number of parts in a dotted key.
_MOST_KEY_PARTS = 32
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(f"(?:{_KEY_PART}){{{_MOST_KEY_PARTS}}}")


def read_text(path: str | os.PathLike[str], error: type[StreamdoaError] = SettingsError) -> str:
    """The text of a small file, with every line ending as a newline. A fault raises `error`."""
    file = Path(system_text(os.path.expanduser(path)))
    if os.path.isdir(file):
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
        raise error(f"{path} is not a text file. Save it as plain text or CSV, in UTF-8.")
    if not text.strip("\ufeff \t\r\n"):
        raise error(f"{path} is empty. Save or copy it again.")
    return re.sub(r"\r{0,2}\n|\r", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))


def read_toml(
    path: str | os.PathLike[str], error: type[StreamdoaError] = SettingsError
) -> dict[str, Any]:
    """The table of a TOML file. A fault raises `error`, which shows the line."""
    text = read_text(path, error)
    if key := _LONG_KEY.search(text):
        line_number = text.count("\n", 0, key.start()) + 1
        raise error(
            f"{path}: line {line_number} has a dotted key past the limit of {_MOST_KEY_PARTS} "
            "parts. Check that it is the right file."
        )
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise error(f"{path} nests its brackets too deeply. Check that it is TOML.") from None
    except ValueError as cause:
        number = re.search(r"at line (\d+)", str(cause))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        raise error(f"{path} is not valid TOML: {cause}. {advice(line)}".strip()) from None
    if mangled := next(filter(_MANGLED_PATH.search, _strings(table)), None):
        raise error(f"{path}: a backslash has turned a path into {mangled!r:.200}. {_BACKSLASH}")
    if any("\0" in value for value in _strings(table)):
        raise error(f"{path} has a null character, \\u0000, in its text. Remove it.")
    return table


def advice(line: str) -> str:
    """Shows a line that did not parse, with the cure if its mistake is a common one."""
    line = line[:2000]
    cure = next((cure for sign, cure in _MISTAKES.items() if re.search(sign, line)), "")
    return f"The line is {line.strip()!r:.120}. {cure}".strip() if line.strip() else ""


def printable(text: str) -> str:
    """`text` without the characters that would steer a terminal or start a new line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def marked_encoding(start: bytes) -> str | None:
    """The encoding of text that starts so, if that shows it."""
    encoding = next((known for mark, known in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and b"\0" in start[:2]:  # UTF-16 with no mark
        return "utf-16-le" if start[0] else "utf-16-be"
    return encoding


def system_text(text: str) -> str:
    """A name from a file, as the system can take it. Under the C locale that is as UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="replace"))
    return text


def _strings(table: dict[str, Any]) -> Iterator[str]:
    values: list[Any] = [table]
    while values:
        value = values.pop()
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            values.extend(value.values() if isinstance(value, dict) else value)


def _decoded(data: bytes, name: str) -> str | None:
    encoding = marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None or b"\0" in data:
            return None
    # Text in a code page is hardly ever valid UTF-8 by chance, so this is UTF-8 with a flaw.
    mended = data.decode(errors="replace")
    flawed = len(re.findall("[^\0-\x7f\ufffd]", mended)) >= mended.count("\ufffd")
    logging.getLogger("streamdoa").warning(
        "%s is not valid UTF-8 at line %d, and is read %s. If letters come out wrong, save it as "
        "UTF-8.",
        name,
        mended.count("\n", 0, mended.index("\ufffd")) + 1,
        "without that letter" if flawed else "as Windows-1252",
    )
    return mended if flawed else data.decode("cp1252", errors="replace")
