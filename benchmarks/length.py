"""Time and memory of `streamdoa track` on a recording of 10 minutes and on one of 100."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import soundfile

from streamdoa import Array, AudioBlock, Request
from streamdoa._plugins import open_source

PRESET, RATE_HZ = "respeaker-hat-4", 16_000


def track(path: Path) -> tuple[float, float]:
    """The seconds that the command takes, and its most megabytes."""
    command = [sys.executable, "-m", "streamdoa", "track", path, "--array", PRESET, "--quiet"]
    start, most = time.perf_counter(), 0
    with psutil.Popen(
        [*command, "--out", path.with_suffix(".jsonl")], stdout=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                most = max(most, run.memory_info().rss)
            time.sleep(0.05)
    if run.returncode:
        sys.exit("streamdoa track failed.")
    return time.perf_counter() - start, most / 1e6


def main() -> None:
    messages = open_source(Request("sim:talkers", Array.load(PRESET)))
    scene = np.concatenate([block.samples for block in messages if isinstance(block, AudioBlock)])
    minute = np.resize(scene / abs(scene).max(), (60 * RATE_HZ, scene.shape[1]))
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for minutes in 1, 10, 100:  # the first compiles the kernels
            path = Path(folder, f"{minutes}.wav")
            with soundfile.SoundFile(path, "w", RATE_HZ, minute.shape[1]) as file:
                for _ in range(minutes):
                    file.write(minute)
            figures[minutes] = track(path)
    print("Three talkers, 4 channels at 16 kHz, start-up included")
    for minutes in 10, 100:
        print("{:3} minutes:{:7.1f} s{:6.0f} MB".format(minutes, *figures[minutes]))
    longer, larger = np.divide(figures[100], figures[10])
    print(f"Ten times the length takes {longer:.1f}× the time and {larger:.2f}× the memory.")


if __name__ == "__main__":
    main()
