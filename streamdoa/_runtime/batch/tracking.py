"""One job of an archive: a recording becomes a log, which appears only when it is complete."""

import logging
import os
import secrets
import time
from collections.abc import Collection
from contextlib import closing, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from ..._arrays.array import Array
from ..._errors import OutputError
from ..._messages import Message
from ..._plugins import Request, sink_class
from ..._settings import Settings

DRAFTS = ".partial"

_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


@dataclass(frozen=True)
class Tracking:
    """A job. Its paths are absolute, and `drafts` is the folder for logs under way."""

    target: str
    log: Path
    drafts: Path
    id: str
    array: Array | None
    settings: Settings


def track_recording(job: Tracking) -> list[str]:
    """Write the log, and return the warnings, which a worker has nowhere to show."""
    # A worker that Dask has given up for dead may still be writing, so no two share a draft.
    draft = job.drafts / f"{job.id}-{secrets.token_hex(4)}"
    logging.getLogger("streamdoa").addFilter(_hold_back_warning)
    warnings: list[str] = []
    token = _warnings.set(warnings)
    try:
        job.drafts.mkdir(exist_ok=True)
        with draft.open("xb") as file:
            _write(job, draft)
            os.fsync(file.fileno())
        job.log.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(job.log)
    except OSError as error:
        raise OutputError(
            f"Cannot write {job.log}: {error.strerror}. Every worker must be able to write there."
        ) from None
    finally:
        _warnings.reset(token)
        with suppress(OSError):
            draft.unlink()
    return warnings


def remove_drafts(drafts: Path, ids: Collection[str]) -> None:
    """Remove what stopped jobs left. Another command may be using the folder for other logs."""
    with suppress(OSError):
        for draft in drafts.iterdir():
            if draft.name.partition("-")[0] in ids:
                draft.unlink(missing_ok=True)
        drafts.rmdir()


def _write(job: Tracking, draft: Path) -> None:
    from ..nodes.node import run_node

    request = Request(str(draft), None, Settings.parse({"overwrite": True}))
    looked = time.monotonic()

    def write(message: Message) -> None:
        nonlocal looked
        if (now := time.monotonic()) > looked + 1:
            looked = now
            draft.stat()  # Dask cannot stop a running job, but the loss of its draft does
        sink.write(message)

    with closing(sink_class("log.jsonl")(request)) as sink:
        run_node(job.target, job.array, [], job.settings, fixed_id=job.id, watch=write)


def _hold_back_warning(record: logging.LogRecord) -> bool:
    warnings = _warnings.get()
    if warnings is None or record.levelno < logging.WARNING:
        return True
    warnings.append(record.getMessage())
    return False
