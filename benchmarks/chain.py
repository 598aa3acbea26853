"""Rate, delay and memory of three processes over ZeroMQ, beside one process.

The producer and the estimator are the real commands. This process is the third node: it writes the
track log, and notes when each frame gets there.
"""

import argparse
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import soundfile

import streamdoa as sd
from streamdoa._arrays.saving import save_array
from streamdoa._plugins import open_source
from streamdoa._runtime.nodes.node import run_node
from streamdoa._settings import Settings

AUDIO_RATE_HZ = 16_000
SNAPSHOT_RATE_HZ = 3_125  # a live block of 8 ms is then one window of 25

Watch = Callable[[sd.TrackFrame], None]
Nodes = list[subprocess.Popen[bytes]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live-s", type=float, default=30, help="length of each live run")
    parser.add_argument("--hours", type=float, default=2, help="audio for the memory run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        snapshots, audio = write_snapshots(folder), write_audio(folder)
        report_rates(snapshots)
        report_delays("20 sensors, 125 windows a second", snapshots, arguments.live_s)
        report_delays("8 channels of audio", audio, arguments.live_s)
        report_memory(audio, arguments.hours)


class Input:
    """A file with its array and settings, which can be tracked in either way."""

    def __init__(self, path: Path, array: sd.Array, **settings: Any) -> None:
        self.path, self.array, self.settings = path, array, settings
        self.array_file = path.with_suffix(".json")
        save_array(array, self.array_file)

    def in_one_process(self, watch: Watch, **more: Any) -> None:
        self.log(str(self.path), watch, self.array, **self.settings, **more)

    def in_three_processes(self, watch: Watch, **more: Any) -> None:
        with self.nodes(str(self.path), **more) as (endpoint, _):
            self.log(endpoint, watch)

    @contextmanager
    def nodes(self, input: str, **more: Any) -> Iterator[tuple[str, Nodes]]:
        """The estimator's endpoint, and the producer and the estimator."""
        blocks, tracks = free_endpoint(), free_endpoint()
        flags = [
            f"--{key.replace('_', '-')}" + ("" if value is True else f"={value}")
            for key, value in (self.settings | more).items()
        ]
        commands = [
            ["publish", input, "--array", str(self.array_file), "--bind", blocks, *flags],
            ["track", blocks, "--bind", tracks],
        ]
        with ExitStack() as stack:
            nodes: Nodes = []
            for command in reversed(commands):
                line = [sys.executable, "-m", "streamdoa", *command, "--quiet"]
                nodes.insert(0, stack.enter_context(subprocess.Popen(line, stdin=subprocess.PIPE)))
                stack.callback(nodes[0].kill)
                time.sleep(2)  # a live producer would not wait for the estimator to load
            yield tracks, nodes

    def log(self, input: str, watch: Watch, array: sd.Array | None = None, **settings: Any) -> None:
        run_node(
            input,
            array,
            [str(self.path.with_suffix(".jsonl"))],
            Settings.parse(settings | {"overwrite": True}),
            estimate=array is not None,
            watch=lambda message: watch(message) if isinstance(message, sd.TrackFrame) else None,
        )


def write_snapshots(folder: Path) -> Input:
    array = sd.Array.linear(20, 0.5)
    data = sd.simulate(array, [87, 92, 165], wavelength=1, snapshots=500_000, model="mvt", seed=0)
    np.save(folder / "snapshots.npy", data.astype(np.complex64))
    return Input(folder / "snapshots.npy", array, wavelength=1, rate_hz=SNAPSHOT_RATE_HZ)


def write_audio(folder: Path) -> Input:
    blocks = [m for m in open_source(sd.Request("sim:talkers")) if isinstance(m, sd.AudioBlock)]
    scene = np.concatenate([block.samples for block in blocks])
    soundfile.write(folder / "audio.wav", np.tile(scene / abs(scene).max(), (4, 1)), AUDIO_RATE_HZ)
    return Input(folder / "audio.wav", blocks[0].stream.array)


def report_rates(input: Input) -> None:
    def rate(run: Callable[[Watch], None]) -> float:
        arrivals: list[float] = []
        run(lambda frame: arrivals.append(time.perf_counter()))
        return (len(arrivals) - 1001) / (arrivals[-1] - arrivals[1000])

    one, three = rate(input.in_one_process), rate(input.in_three_processes)
    print("Windows a second at full speed (20 sensors, 25 snapshots, 3 sources, counted)")
    print(f"  one process {one:,.0f}, three processes {three:,.0f}: {three / one:.2f}×")


def report_delays(title: str, input: Input, seconds: float) -> None:
    def delays_ms(run: Callable[..., None]) -> np.ndarray:
        ages: list[float] = []
        run(
            lambda frame: ages.append(time.time() - frame.utc) if frame.time > 1 else None,
            realtime=True,
            duration_s=seconds,
        )
        return 1000 * np.percentile(ages, [50, 99])

    psutil.cpu_times_percent()
    one, three = delays_ms(input.in_one_process), delays_ms(input.in_three_processes)
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
    print(f"Delay from a window's last sample to its track at the sink ({title})")
    print(f"  one process      p50 {one[0]:5.2f} ms   p99 {one[1]:5.2f} ms")
    print(f"  three processes  p50 {three[0]:5.2f} ms   p99 {three[1]:5.2f} ms")
    print(f"  the chain adds {three[0] - one[0]:.2f} ms at the median")
    print(f"  a virtual machine's host took {stolen:.1f}% of the time, which adds to all of these")


def report_memory(input: Input, hours: float) -> None:
    audio = soundfile.read(input.path, dtype="int16")[0]
    repeats = round(3600 * hours * AUDIO_RATE_HZ / len(audio))
    sizes: list[list[int]] = []
    with input.nodes("-", rate_hz=AUDIO_RATE_HZ, input_channels=8) as (endpoint, nodes):
        processes = [*(psutil.Process(node.pid) for node in nodes), psutil.Process()]

        def feed() -> None:
            assert nodes[0].stdin is not None
            with nodes[0].stdin as pipe:
                for _ in range(repeats):
                    pipe.write(audio.data)
                    sizes.append([process.memory_info().rss for process in processes])

        started = time.perf_counter()
        threading.Thread(target=feed, daemon=True).start()
        input.log(endpoint, lambda frame: None)
        speed = 3600 * hours / (time.perf_counter() - started)
    print(f"Peak resident memory in {hours:g} hours of 8 channels, at {speed:.0f}× real time")
    for name, size in zip(("producer", "estimator", "log"), np.transpose(sizes) / 1e6, strict=True):
        early, late = size[: max(len(size) // 10, 1)].max(), size.max()
        print(f"  {name:<10} first tenth {early:4.0f} MB, all {late:4.0f} MB: {late / early:.2f}×")


def free_endpoint() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


if __name__ == "__main__":
    main()
