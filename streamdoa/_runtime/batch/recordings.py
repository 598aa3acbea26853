"""The recordings that an archive's inputs name, and the log that each one gets."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..._errors import InputError
from ..._file_names import AUDIO_SUFFIXES, is_hidden, natural_key
from ..._plugins import _installed, scheme_of

MICS = "mics:"


def plan_logs(inputs: Sequence[str], out_dir: Path) -> dict[str, Path]:
    """The log of each recording, by its absolute name, which any worker can open.

    The logs mirror the recordings' folders, from the deepest folder that holds all the inputs.
    """
    places: dict[str, Path] = {}
    missing: dict[str, Path] = {}
    roots = []
    for typed in inputs:
        scheme = scheme_of(typed)
        if typed == "-" or (scheme != "mics" and scheme in _installed("streamdoa.sources")):
            raise InputError(
                f"{typed} is not a recording. --out-dir takes files, folders and mics:FOLDER."
            )
        path = typed[len(MICS) :] if scheme == "mics" else typed
        place = Path(os.path.abspath(os.path.expanduser(path)))
        if scheme == "mics":
            target, place = MICS + str(place), _named_place(place)
            places[target] = place
        elif os.path.isdir(place):
            if not (found := sorted(_recordings_in(place), key=natural_key)):
                raise InputError(f"There are no recordings in {typed}. Check the folder.")
            places |= {str(path): path for path in found}
        elif os.path.exists(place):
            places[str(place)] = place
        else:  # its job will say so; a misprint must not move the other logs
            missing[str(place)] = out_dir / place.name
            continue
        roots.append(place if scheme != "mics" and os.path.isdir(place) else place.parent)
    root = _common(roots) if roots else Path()
    names = _distinct_names([place.relative_to(root) for place in places.values()], list(places))
    return missing | {t: out_dir / f"{name}.jsonl" for t, name in zip(places, names, strict=True)}


def _recordings_in(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot list {error.filename}: {error.strerror}.")

    suffixes = AUDIO_SUFFIXES | {name for name in _installed("streamdoa.sources") if name[0] == "."}
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not is_hidden(Path(name))]
        paths = (Path(parent, name) for name in names)
        yield from (
            path for path in paths if path.suffix.lower() in suffixes and not is_hidden(path)
        )


def _named_place(place: Path) -> Path:
    """A name for mono files: `take1` for take1/ and take1/*.wav, `take1_mic` for take1_mic*.wav."""
    if os.path.isdir(place):
        return place
    stem = re.sub(r"\[.*?\]|[*?]", "", place.stem).strip("_-. ")
    return place.with_name(stem) if stem else place.parent


def _common(folders: list[Path]) -> Path:
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:
        raise InputError(
            "The recordings are on different drives. Take one drive at a time."
        ) from None


def _distinct_names(places: list[Path], targets: list[str]) -> list[str]:
    """Each place without its extension, unless another would then have the same name.

    Letter case does not count, since on many disks it does not.
    """
    short = [
        str(place) if target.startswith(MICS) else os.path.splitext(place)[0]
        for place, target in zip(places, targets, strict=True)
    ]
    uses = Counter(name.casefold() for name in short)
    taken = {name for name, count in uses.items() if count == 1}
    names = []
    for name, place in zip(short, places, strict=True):
        if uses[name.casefold()] > 1:
            name, copies = str(place), 1
            while name.casefold() in taken:
                copies += 1
                name = f"{place}.{copies}"
            taken.add(name.casefold())
        names.append(name)
    return names
