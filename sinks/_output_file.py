"""A file that a sink writes: never replaced unasked, and untouched until there is output."""

import io
import os
from pathlib import Path

from streamdoa import OutputError, Request, Sink


class OutputFile:
    """Checks the path at once, and opens it, unbuffered, at the first write."""

    def __init__(self, request: Request) -> None:
        self.path = Path(request.target).expanduser()
        self._overwrite = request.settings.overwrite
        self._file: io.FileIO | None = None
        if self.path.is_dir():
            raise OutputError(f"{self.path} is a folder. Give the name of a file.")
        if self.path.is_file() and not self._overwrite:
            raise self._exists()
        folder = self.path.parent
        if not folder.is_dir():
            raise OutputError(f"Cannot write {self.path}: there is no folder {folder}. Create it.")
        if not os.access(self.path if self.path.exists() else folder, os.W_OK):
            raise OutputError(f"Cannot write {self.path}: permission denied. Write elsewhere.")

    @property
    def started(self) -> bool:
        """Whether anything has been written."""
        return self._file is not None

    def write(self, data: bytes | memoryview, at: int | None = None) -> None:
        """Hand `data` to the system, at the end of the file or over the bytes from `at`."""
        try:
            if self._file is None:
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

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _exists(self) -> OutputError:
        return OutputError(f"{self.path} exists. Choose another name, or add --overwrite.")


class FileSink(Sink):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._output = OutputFile(request)

    def close(self) -> None:
        try:
            self._flush()
        finally:
            self._output.close()

    def _flush(self) -> None:
        """Write whatever has been held back."""
