"""streamdoa's own array file, as JSON or TOML."""

import json
import re
from collections.abc import Iterable
from typing import Any

from ..._errors import GeometryError
from ..._limits import MAX_CHANNELS
from ..._settings.model import suggestion
from ..._text import advice

VERSION = 1
TEXTS = ("description", "source", "notes")
_NUMBERS = ("positions", "channels", "playback_channels", "wave_speed", "rate_hz", "input_channels")
_VALUES = (*_NUMBERS, "units", "name", "sample_format", "facing", "response", "calibration")
_KEYS = ("streamdoa", "version", *_VALUES, *TEXTS)


def read_json(text: str) -> dict[str, Any]:
    """The keys of a JSON object. A bare list is taken for the positions."""
    try:
        content = json.loads(text, object_pairs_hook=_folded)
    except json.JSONDecodeError as error:
        line = text.split("\n")[error.lineno - 1]
        cause = f"Line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}."
        if re.search(r",\s*[\]}]", text):
            cause += " JSON allows no comma before a closing bracket."
        raise GeometryError(f"{cause} {advice(line)}".strip()) from None
    except GeometryError:
        raise
    except (RecursionError, ValueError):
        raise GeometryError("It is nested too deeply, or holds an enormous number.") from None
    return checked_keys(content if isinstance(content, dict) else {"positions": content})


def checked_keys(table: dict[str, Any]) -> dict[str, Any]:
    """The keys that describe the array, from a file of a version that this release can read."""
    table = {key: value for key, value in _folded(table.items()).items() if value is not None}
    if table.get("streamdoa", "array") != "array":
        raise GeometryError(f"It is a file of {table['streamdoa']!r:.40}. Give an array file.")
    if table.get("version", VERSION) not in (VERSION, str(VERSION)):
        raise GeometryError(
            f"It has version {table['version']!r:.40} of the array format, and this release "
            f"reads version {VERSION}. Upgrade streamdoa."
        )
    for key in table:
        if key not in _KEYS:
            raise GeometryError(f"Unknown key {key!r:.80}. {suggestion(key[:80], _KEYS)}")
    if "positions" not in table:
        raise GeometryError("'positions' is missing. Give one [x, y, z] for each sensor.")
    for key in _NUMBERS:
        if _has_boolean(table.get(key)):
            raise GeometryError(f"'{key}' holds true or false. Give numbers.")
    for key in ("channels", "playback_channels"):
        if isinstance(channels := table.get(key), list):
            table[key] = [_whole(channel) for channel in channels]
    _refuse_shared(table.get("channels"), table.get("playback_channels"))
    return {key: table[key] for key in _VALUES if key in table}


def _refuse_shared(sensors: object, playback: object) -> None:
    if isinstance(sensors, list) and isinstance(playback, list):
        for channel in playback[:MAX_CHANNELS]:
            if channel in sensors:
                raise GeometryError(
                    f"Channel {channel!r:.40} is in both 'channels' and 'playback_channels'. It "
                    "carries either a sensor or what the device plays: take it out of one."
                )


def _folded(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if (plain := re.sub(r"[ -]", "_", key.strip().lower())) in table:
            raise GeometryError(f"The key {key!r:.80} comes twice. Remove one.")
        table[plain] = value
    return table


def _has_boolean(value: object, depth: int = 2) -> bool:
    if isinstance(value, list) and depth:
        return any(_has_boolean(item, depth - 1) for item in value)
    return isinstance(value, bool)


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value
