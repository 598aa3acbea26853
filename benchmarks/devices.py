"""A device's own loudspeaker, and broken microphones. A number gives other seeds than the usual."""

import logging
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits

import streamdoa
from streamdoa import Array, AudioBlock, Stream
from streamdoa._frontend.frontends import AudioFrontEnd
from streamdoa._settings import Settings

from . import scoring
from .hardware import Case, square
from .hardware import render as render_case
from .microphone_faults import FAULTS, HARMLESS, broken
from .playback_scenes import RATE_HZ, SECONDS, TALKS_FROM_S, Playback, Scene, render

ROOMS = 3
PLAYBACKS = {
    "speech, 10 dB": Playback(),
    "speech, 20 dB": Playback(over_db=20),
    "music, 20 dB": Playback("music", 20),
    "noise, 20 dB": Playback("noise", 20),
    "stereo music, 15 dB": Playback("music", 15, stereo=True),
    "noise that starts and stops, 15 dB": Playback("noise", 15, pauses=True),
    "speech 60 ms late, 15 dB": Playback("speech", 15, delay_ms=60),
    "speech turned up by 6 dB, 15 dB": Playback("speech", 15, turned_up_db=6),
    "speech, 1% clipped, 15 dB": Playback("speech", 15, clipped=0.01),
    "music, 2% clipped, 15 dB": Playback("music", 15, clipped=0.02),
    "noise, 3% clipped, 15 dB": Playback("noise", 15, clipped=0.03),
}


def reports(scene: Scene, audio: np.ndarray, array: Array) -> tuple[np.ndarray, np.ndarray]:
    """For each window, whether the talker is reported within 15°, and whether anything else is."""
    right, wrong = [], []
    for frame in streamdoa.track(audio, array, rate_hz=RATE_HZ):
        errors = [(t.azimuth_deg - scene.azimuth_deg) % 360 for t in frame.tracks if t.active]
        right.append(frame.time > TALKS_FROM_S and any(min(e, 360 - e) < 15 for e in errors))
        wrong.append(len(errors) > right[-1])
    return np.array(right), np.array(wrong)


def print_playback(seed: int) -> None:
    print(f"{'Playback, over the talker':36}{'ignored':>16}{'cancelled':>16}{'CPU':>7}")
    for row, (name, playback) in enumerate(PLAYBACKS.items()):
        tally: Counter[str] = Counter()
        for room in range(ROOMS):
            scene = render(playback, seed + ROOMS * row + room)
            talks, _ = reports(scene, scene.talker_alone, scene.array)
            tally.update(talks=talks.sum(), windows=len(talks))
            ignoring = replace(scene.array, playback_channels=())
            for way, array in ("ignored", ignoring), ("cancelled", scene.array):
                start = time.process_time()
                right, wrong = reports(scene, scene.audio, array)
                tally[f"{way} s"] += time.process_time() - start
                tally.update({f"{way} right": (right & talks).sum(), f"{way} wrong": wrong.sum()})
        cells = (
            f"{tally[f'{way} right'] / tally['talks']:10.0%}"
            f"{tally[f'{way} wrong'] / tally['windows']:6.1%}".rjust(16)
            for way in ("ignored", "cancelled")
        )
        print(f"{name:36}{''.join(cells)}{tally['cancelled s'] / ROOMS / SECONDS:7.1%}", flush=True)
    print("Windows with the talker, of those without playback; windows with a false track.\n")


def left_out(audio: np.ndarray, array: Array, rate_hz: int) -> list[tuple[int, ...]]:
    """The sensors that each window leaves out."""
    stream = Stream(array, rate_hz)
    front_end = AudioFrontEnd(stream, Settings())
    watch, end, dead = front_end.sensor_watch(), 0, []
    for window in front_end.windows([AudioBlock(stream, 0, audio.astype(np.float32))]):
        watch.see(window.snapshots[..., max(end - window.first_sample, 0) :])
        end = window.end_sample
        dead.append(watch.dead)
    return dead


def recordings() -> Iterator[tuple[np.ndarray, Array, int]]:
    """All with three microphones or more, up to their tenth second, and one with sixteen."""
    for kind in "real", "field", "rooms":
        for path in sorted(Path(scoring.SHARED, "data", kind).glob("*/*.flac")):
            array = Array.load(path.parent / "array.json")
            audio, rate_hz = soundfile.read(path)
            if len(array) > 2 and path.stem != "empty":
                yield audio[: 10 * rate_hz], array, rate_hz
    case = Case(square(4, 0.042))
    yield render_case(case, seed=0)[0], case.array, case.rate_hz


def print_faults(seed: int) -> None:
    rng = np.random.default_rng(seed)
    shares: dict[str, list[float]] = defaultdict(list)
    blamed = 0
    for audio, array, rate_hz in recordings():
        shares["none"].append(float(any(left_out(audio, array, rate_hz))))
        for name in *FAULTS, *HARMLESS:
            sensor, changed = int(rng.integers(len(array))), audio.copy()
            channel = changed[:, array.channels[sensor] if array.channels else sensor]
            given = channel, rate_hz, rng
            channel[:] = broken(name, *given) if name in FAULTS else HARMLESS[name](*given)
            dead = left_out(changed, array, rate_hz)
            shares[name].append(float(np.mean([sensor in sensors for sensors in dead])))
            blamed += any({*sensors} - {sensor} for sensors in dead)
    print(f"{'On one microphone':20}{'reported':>12}{'median share of the time':>28}")
    for name, own in shares.items():
        print(f"{name:20}{f'{np.count_nonzero(own)} of {len(own)}':>12}{np.median(own):28.0%}")
    print(f"Runs in which another microphone was blamed: {blamed}.")


def main() -> None:
    scoring.require_shared()
    logging.disable(logging.WARNING)
    seed = int(sys.argv[1]) if sys.argv[1:] else 1000
    with threadpool_limits(1):
        print_playback(seed)
        print_faults(seed)


if __name__ == "__main__":
    main()
