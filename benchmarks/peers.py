"""SRP-PHAT and NormMUSIC from pyroomacoustics, told the true number of sources and smoothed."""

import time
from collections.abc import Iterator
from itertools import count

import numpy as np
import pyroomacoustics as pra
import soundfile
from scipy import signal

from .scoring import Clip, Records

RATE_HZ, FRAME, WINDOW, HOP = 16_000, 512, 20, 4
BINS = np.arange(13, 224, 3)
STEP_S = HOP * FRAME / 2 / RATE_HZ


def peer_records(clip: Clip, algorithm: str) -> tuple[Records, float]:
    """The track log, and the CPU seconds that the algorithm alone took."""
    array = clip.array
    audio, rate_hz = soundfile.read(clip.path)
    audio = signal.resample_poly(audio[:, array.channels or slice(None)], RATE_HZ, rate_hz)
    frames = np.lib.stride_tricks.sliding_window_view(audio, FRAME, axis=0)[:: FRAME // 2]
    spectra = np.fft.rfft(frames * np.hanning(FRAME)).transpose(1, 2, 0)
    line = not array.positions[:, 1].any()
    azimuths = np.radians(np.arange(180) * (1 if line else 2))
    finder = pra.doa.algorithms[algorithm](
        array.positions[:, :2].T, RATE_HZ, FRAME, azimuth=azimuths
    )
    truth = clip.truth() if clip.labels is None else []
    records, tracks, ids, spent = [], [], count(1), 0.0
    for end in range(WINDOW, spectra.shape[2] + 1, HOP):
        now = (end + 1) * FRAME / 2 / RATE_HZ
        sounding = {
            r["source"] for r in truth if r["active"] and now - 0.35 < r["time"] < now + 0.05
        }
        wanted = len(clip.labels or sounding)
        if algorithm != "SRP":
            wanted = min(wanted, len(array) - 1)
        start = time.process_time()
        finder.locate_sources(spectra[..., end - WINDOW : end], max(wanted, 1), freq_bins=BINS)
        spent += time.process_time() - start
        tracks = _smoothed(tracks, np.degrees(finder.azimuth_recon[:wanted]), now, ids)
        shown = [t | {"active": t["hits"] > 2 and now - t["seen"] < 0.3} for t in tracks]
        records.append({"time": now, "tracks": shown})
    return records, spent


def _smoothed(tracks: Records, azimuths: np.ndarray, now: float, ids: Iterator[int]) -> Records:
    """One step of an alpha-beta tracker."""
    tracks = [track for track in tracks if now - track["seen"] < 0.6]
    for track in tracks:
        track["azimuth_deg"] += track["rate"] * STEP_S
    for azimuth in azimuths:
        free = [track for track in tracks if track["seen"] < now]
        misses = [(azimuth - track["azimuth_deg"] + 180) % 360 - 180 for track in free]
        if free and abs(miss := min(misses, key=abs)) < 20:
            track = free[misses.index(miss)]
            track["azimuth_deg"] += 0.4 * miss
            track["rate"] += 0.02 * miss / STEP_S
            track["seen"], track["hits"] = now, track["hits"] + 1
        else:
            tracks.append(
                {"id": next(ids), "azimuth_deg": azimuth, "rate": 0, "seen": now, "hits": 1}
            )
    return tracks
