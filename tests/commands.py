"""Runs the real `streamdoa` command in real processes."""

import itertools
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

COMMAND = [sys.executable, "-m", "streamdoa"]
_PORTS_EACH = 200
_FIRST_PORT = 10_000 + os.getpid() % 109 * _PORTS_EACH
_PORTS = itertools.cycle(range(_FIRST_PORT, _FIRST_PORT + _PORTS_EACH))


def streamdoa(*arguments, check=True, timeout=180, **options):
    """Run a command to its end. With `check`, it must exit with 0."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done


def refusal(*arguments, **options):
    """The message of a command that must fail."""
    done = streamdoa(*arguments, check=False, **options)
    assert done.returncode != 0, done.stdout + done.stderr
    return " ".join(done.stderr.split())


class Node(subprocess.Popen):
    """A command in the background, killed at the end of its `with` block."""

    def __init__(self, *arguments, **options):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        options = {"stdout": self._log, "stderr": self._log} | options
        super().__init__([*COMMAND, *map(str, arguments)], **options)

    @property
    def said(self):
        """All that it has printed so far."""
        return Path(self._log.name).read_text(errors="replace")

    def wait_to_say(self, text, times=1, timeout=90):
        wait_until(lambda: self.said.count(text) >= times, timeout, lambda: self.said)

    def __exit__(self, *error):
        self.kill()
        super().__exit__(*error)
        self._log.close()


def wait_until(condition, timeout=90, explain=lambda: ""):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out\n{explain()}"
        time.sleep(0.02)
    return value


def free_port():
    """From this process's own range, so that no other takes it before it is bound.

    The ranges lie below the ports that the system gives to whoever asks for any.
    """
    for port in itertools.islice(_PORTS, _PORTS_EACH):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("All of this process's ports are in use.")


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


def read_lines(path):
    """Every complete line of a track log, which may still be growing."""
    text = Path(path).read_text() if Path(path).exists() else ""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def read_records(path):
    """The lines of a track log that hold tracks."""
    return [line for line in read_lines(path) if "tracks" in line]
