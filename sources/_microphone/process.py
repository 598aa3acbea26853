"""The parent's side of the PortAudio process, with the watchdog that kills it when it hangs."""

import contextlib
import json
import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO, Any, NamedTuple, Self, cast

from streamdoa import InputError

from . import child
from .devices import Device

_TICK_S = 0.1
_START_TIMEOUT_S = 15.0
_CAPTURE_TIMEOUT_S = 1.4
_ANNOUNCE_TICKS = 18

_log = logging.getLogger("streamdoa")


class DeviceError(InputError):
    """A device, or the sound system, failed."""


class Packet(NamedTuple):
    """One block from the device.

    Attributes:
        data: Interleaved float32 frames.
        dropped: Blocks just before this one that the parent was too slow to fetch.
        overflow: Whether PortAudio says that it lost input. It does not always know.
        steady_s: When the block arrived, on a clock that nobody sets.
        utc: The same moment, in seconds since 1970.
    """

    data: bytes
    frames: int
    dropped: int
    overflow: bool
    steady_s: float
    utc: float


class PortAudio:
    """A context in which the child runs. Call `inputs`, and then `check` or `capture` once.

    Setting `stop`, from any thread, kills the child, so that the call that waits for it raises.
    Unless it is `quiet`, it says so when the sound system is slow to answer.
    """

    def __init__(self, stop: threading.Event | None = None, *, quiet: bool = False) -> None:
        self._stop, self._quiet = stop or threading.Event(), quiet
        self._timeout_s, self._silent_ticks, self._hung = _START_TIMEOUT_S, 0, False
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", child.__file__],
                bufsize=1 << 20,  # one read empties the pipe, however long it waited for the GIL
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # ALSA lists there every device that it does not have
                start_new_session=True,  # out of reach of the terminal's Ctrl-C
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise DeviceError(f"Cannot start a process for PortAudio: {error.strerror}.") from None
        self._to_child = cast(IO[bytes], self._process.stdin)
        self._from_child = cast(IO[bytes], self._process.stdout)
        threading.Thread(target=self._watch, name="PortAudio watchdog", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._process.wait()
        self._from_child.close()
        with contextlib.suppress(OSError):
            self._to_child.close()

    def inputs(self) -> list[Device]:
        """The devices that can record, as they are now."""
        answer = self._answer()
        if "no_library" in answer:
            raise DeviceError(
                f"Microphones need the PortAudio library ({answer['no_library']}). Install it: "
                "`sudo apt install libportaudio2` on Debian, Ubuntu and Raspberry Pi OS, or "
                "`sudo dnf install portaudio` on Fedora."
            )
        if "error" in answer:
            raise DeviceError(
                f"PortAudio cannot start: {answer['error']}. Check that the sound server runs."
            )
        return [Device(**fields) for fields in answer["inputs"]]

    def check(self, device: Device, channels: int, rate_hz: float) -> None:
        """Raise unless the device can record so."""
        self._open(device, channels, rate_hz, start=False)

    def capture(self, device: Device, channels: int, rate_hz: float) -> Iterator[Packet]:
        """Record until the device fails or falls silent, and then raise `DeviceError`."""
        self._open(device, channels, rate_hz, start=True)
        while True:
            frames, *rest = child.PACKET.unpack(self._read(child.PACKET.size))
            self._timeout_s = _CAPTURE_TIMEOUT_S
            yield Packet(self._read(4 * channels * frames), frames, *rest)

    def _open(self, device: Device, channels: int, rate_hz: float, start: bool) -> None:
        request = {"index": device.index, "channels": channels, "rate_hz": rate_hz, "start": start}
        with contextlib.suppress(OSError):  # a dead child shows in its answer
            self._to_child.write(json.dumps(request).encode() + b"\n")
            self._to_child.flush()
        answer = self._answer()
        if "error" in answer:
            rates = ", ".join(map(str, answer.get("rates_hz", ())))
            raise DeviceError(
                f"'{device.name}' cannot record {channels} channels at {rate_hz:g} Hz "
                f"({answer['error']}). "
                + (
                    f"Give --rate with one that it takes: {rates}."
                    if rates
                    else f"It has {device.channels} channels. Give their number with --channels, "
                    "and close any other program that uses it."
                )
            )

    def _answer(self) -> dict[str, Any]:
        while (line := self._from_child.readline()).endswith(b"\n"):
            self._silent_ticks = 0
            if line.startswith(b"{"):  # Python's start-up hooks may print before the child runs
                return cast(dict[str, Any], json.loads(line))
        if self._hung:
            raise DeviceError(
                f"The sound system did not answer within {_START_TIMEOUT_S:g} s. "
                "Restart the sound server, or plug the device in again."
            )
        raise DeviceError(
            "PortAudio crashed on this machine's sound devices. "
            f"`{sys.executable} -m sounddevice` shows its own messages."
        )

    def _read(self, size: int) -> bytes:
        data = self._from_child.read(size)
        if len(data) < size:
            raise DeviceError(
                f"It sent nothing for {self._timeout_s:g} s."
                if self._hung
                else "It was unplugged, or the sound server stopped."
            )
        self._silent_ticks = 0
        return data

    def _watch(self) -> None:
        # Counts ticks, not time: if this process is itself held up, the child is not to blame.
        while not self._stop.wait(_TICK_S) and self._process.returncode is None:
            self._silent_ticks += 1
            if self._silent_ticks == _ANNOUNCE_TICKS and not self._quiet:
                _log.info("Waiting for the sound system to answer.")
            if self._silent_ticks * _TICK_S > self._timeout_s:
                self._hung = True
                break
        self._process.kill()
