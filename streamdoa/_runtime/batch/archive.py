"""Many recordings, one log each."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ..._arrays.array import Array
from ..._errors import InputError, OutputError, StreamdoaError
from ..._plugins import Request
from ..._settings import Settings
from .jobs import run_jobs
from .logs import log_id, needs_writing
from .recordings import plan_logs
from .tracking import DRAFTS, Tracking, remove_drafts, track_recording

_log = logging.getLogger("streamdoa")


def track_archive(
    inputs: Sequence[str],
    array: Array | None,
    out_dir: Path,
    settings: Settings,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Write a log for each recording that has none. If any fail, raise once all were tried."""
    folder = Path(os.path.abspath(os.path.expanduser(out_dir)))
    logs = plan_logs(inputs, folder)
    if plain := [target for target in logs if not target.lower().endswith(".sdoa")]:
        Request(_shown(plain[0]), array).require_array()
    for_workers = settings
    if settings.background is not None:  # a cluster's workers have other working folders
        whole = settings.background.expanduser().absolute()
        for_workers = settings.model_copy(update={"background": whole})
    jobs, ids, failed = [], set(), []
    for target, log in logs.items():
        try:
            ids.add(id := log_id(target, array, settings))
            if settings.overwrite or needs_writing(log, id):
                jobs.append(Tracking(target, log, folder / DRAFTS, id, array, for_workers))
        except (StreamdoaError, OSError) as error:
            failed.append(_reported(target, error))
    skipped, written = len(logs) - len(jobs) - len(failed), 0
    outcomes = run_jobs(track_recording, jobs, workers=workers, scheduler=scheduler)
    _make(folder)
    _log.info("Recordings: %d to track, %d finished before.", len(jobs), skipped)
    try:
        with closing(outcomes):
            for count, (index, outcome) in enumerate(outcomes, 1):
                job = jobs[index]
                if isinstance(outcome, Exception):
                    failed.append(_reported(job.target, outcome))
                    continue
                written += 1
                _log.info("[%d/%d] %s", count, len(jobs), _shown(job.log))
                for warning in outcome:
                    _log.warning("%s: %s", _shown(job.target), warning)
    except KeyboardInterrupt:
        _log.warning("Stopped after %d of %d. Run it again for the rest.", written, len(jobs))
        raise
    finally:
        remove_drafts(folder / DRAFTS, ids)
    tally = f"{written} written, {skipped} skipped as finished, {len(failed)} failed"
    if failed:
        names = ", ".join(failed[:10]) + ", ..." * (len(failed) > 10)
        raise InputError(f"Logs in {out_dir}: {tally}: {names}. A rerun tries only those.")
    _log.info("Logs in %s: %s.", out_dir, tally)


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(
            f"Cannot make the folder {_shown(folder)}: {error.strerror}. Choose another --out-dir."
        ) from None


def _reported(target: str, error: Exception) -> str:
    """Say why a recording failed, and return its name."""
    name = _shown(target)
    cause = _shown(str(error)) if isinstance(error, StreamdoaError) else repr(error)
    _log.error("%s", cause if name in cause else f"{name}: {cause}")
    return name


def _shown(text: str | Path) -> str:
    """With paths below the current folder as they would be typed."""
    return re.sub(rf"(?<![^\s:]){re.escape(os.getcwd() + os.sep)}", "", str(text))
