"""Which files are recordings, and the order in which people count them."""

import glob
import os
import re
from pathlib import Path

from ._errors import InputError

_SOUND_SUFFIXES = frozenset(
    ".wav .wave .bwf .rf64 .w64 .flac .aif .aiff .aifc .caf .au .sph .ogg .opus .mp3".split()  # noqa: SIM905
)
_CONTAINER_SUFFIXES = {".wv", ".m4a", ".mka", ".mkv", ".webm", ".mp4", ".mov"}
AUDIO_SUFFIXES = _SOUND_SUFFIXES | _CONTAINER_SUFFIXES


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """Sorts mic2 before mic10, whatever the letter case."""
    parts = re.split(r"([0-9]+)", os.path.splitext(path)[0].casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)


def is_hidden(path: Path) -> bool:
    """Whether a name starts with a dot, as do the ._mic1.wav that macOS leaves on other disks."""
    return path.name.startswith(".")


def mono_files(place: str) -> list[Path]:
    """The audio files of `mics:place`, where `place` is a folder or a pattern, in natural order."""
    if not place:
        raise InputError("mics: needs a folder or a pattern after it, as in mics:take1.")
    if os.path.isfile(place):
        raise InputError(
            f"{place} is one file, but mics: takes one for each microphone. Give their folder or "
            "a quoted pattern, or leave out mics: if this file holds all the channels."
        )
    pattern = os.path.join(glob.escape(place), "*") if os.path.isdir(place) else place
    paths = [
        path
        for path in map(Path, glob.glob(pattern))
        if path.suffix.lower() in AUDIO_SUFFIXES and path.is_file() and not is_hidden(path)
    ]
    # A video of the take often lies beside its microphones' files.
    paths = [path for path in paths if path.suffix.lower() in _SOUND_SUFFIXES] or paths
    if not paths:
        raise InputError(f"There are no audio files in or like {place}. Check the name.")
    return sorted(paths, key=natural_key)
