"""A file that a sink writes: never replaced unasked, and untouched until there is output."""

import csv
import io
import os
from contextlib import suppress
from pathlib import Path

from streamdoa import OutputError, Request, Sink

from ._bookmarks import Remains, Scan


class OutputFile:
    """Checks the path at once, and opens it, unbuffered, at the first write.

    Args:
        scan: Finds where such a file stops. Without it, the file cannot be resumed.
    """

    def __init__(self, request: Request, scan: Scan | None = None) -> None:
        self.path = Path(request.target).expanduser()
        self._overwrite = request.settings.overwrite
        self._file: io.FileIO | None = None
        if self.path.is_dir():
            raise OutputError(f"{self.path} is a folder. Give the name of a file.")
        self.remains: Remains | None = None
        self._resumable, self._resuming = scan is not None, request.settings.resume
        if self.path.is_file() and request.settings.resume and scan is not None:
            self.remains = self._scanned(scan)
        elif self.path.is_file() and not self._overwrite:
            raise self._exists()
        folder = self.path.parent
        if not folder.is_dir():
            raise OutputError(f"Cannot write {self.path}: there is no folder {folder}. Create it.")
        if not os.access(self.path if self.path.exists() else folder, os.W_OK):
            raise OutputError(f"Cannot write {self.path}: permission denied. Write elsewhere.")

    @property
    def started(self) -> bool:
        """Whether anything has been written."""
        return self._file is not None or bool(self.remains and self.remains.size)

    def write(self, data: bytes | memoryview, at: int | None = None) -> None:
        """Hand `data` to the system, at the end of the file or over the bytes from `at`."""
        try:
            if self._file is None and self.remains is not None:
                self._file = io.FileIO(self.path, "r+")
                self._file.seek(self._file.truncate(self.remains.size))
            elif self._file is None:
                special = self.path.exists() and not self.path.is_file()
                self._file = io.FileIO(self.path, "w" if self._overwrite or special else "x")
            if at is not None:
                self._file.seek(at)
            rest = memoryview(data).cast("B")
            while rest:
                rest = rest[self._file.write(rest) :]
            if at is not None:
                self._file.seek(0, os.SEEK_END)
        except FileExistsError:
            raise self._exists() from None
        except OSError as error:
            raise OutputError(
                f"Cannot write {self.path}: {error.strerror}. What was written before is intact. "
                "Free some space on the disk, or write elsewhere."
            ) from None

    def write_whole(self, data: bytes) -> None:
        """Append all of `data` or, when the disk is full, none of it."""
        before = self._file.tell() if self._file and self._file.seekable() else None
        try:
            self.write(data)
        except OutputError:
            if self._file is not None and before is not None:
                with suppress(OSError):
                    self._file.truncate(before)
            raise

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _exists(self) -> OutputError:
        resume = " To carry it on, add --resume." * self._resumable
        if self._resuming and not self._resumable:
            resume = " --resume cannot carry on a file of this kind."
        return OutputError(f"{self.path} exists. Choose another name, or add --overwrite.{resume}")

    def _scanned(self, scan: Scan) -> Remains:
        try:
            with self.path.open("rb") as file:
                return scan(file)
        except OSError as error:
            raise OutputError(f"Cannot read {self.path} to resume it: {error.strerror}.") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error):
            raise OutputError(
                f"{self.path} is not as streamdoa left it, so it cannot be resumed. Choose "
                "another name, or give --overwrite in place of --resume."
            ) from None


class FileSink(Sink):
    def __init__(self, request: Request, scan: Scan | None = None) -> None:
        super().__init__(request)
        self._output = OutputFile(request, scan)
        self.resumes_at = self._output.remains.bookmark if self._output.remains else None

    def close(self) -> None:
        try:
            self._flush()
        finally:
            self._output.close()

    def _flush(self) -> None:
        """Write whatever has been held back."""
