"""Free-field audio with a known answer, and a way to read that answer off the tracks."""

import json
import tempfile
from pathlib import Path

import numpy as np

import streamdoa
from streamdoa import Array, AudioBlock
from streamdoa._arrays.angles import unit_vectors
from tests.recordings import replay

RATE_HZ = 16_000
CIRCLE = Array.circular(6, 0.045)


def scene(*sources, array=CIRCLE, **keys):
    """(frames, microphones) from the simulator. Each source is a table of a scenario."""
    keys = {"kind": "audio", "duration_s": 3, "rate_hz": RATE_HZ, "snr_db": 20} | keys
    tables = [keys, *sources]
    text = "\n[[sources]]\n".join(
        "\n".join(f"{key} = {json.dumps(value)}" for key, value in table.items())
        for table in tables
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scene.toml").write_text(text)
        messages = replay(f"sim:{Path(folder, 'scene.toml')}", array)
    return np.concatenate([block.samples for block in messages if isinstance(block, AudioBlock)])


def plane_wave(sound, azimuth_deg, elevation_deg=0.0, array=CIRCLE):
    """(frames, microphones): `sound` as it comes from one direction."""
    leads_s = array.positions @ unit_vectors(azimuth_deg, elevation_deg) / array.wave_speed
    turns = np.outer(np.fft.rfftfreq(len(sound), 1 / RATE_HZ), leads_s)
    return np.fft.irfft(np.fft.rfft(sound)[:, None] * np.exp(2j * np.pi * turns), len(sound), 0)


def hiss(seconds, channels=None, seed=0):
    shape = round(seconds * RATE_HZ), *([channels] if channels else [])
    return np.random.default_rng(seed).normal(size=shape)


def frames_of(audio, array=CIRCLE, **settings):
    return list(streamdoa.track(audio, array, **{"rate_hz": RATE_HZ} | settings))


def paths(frames):
    """For each id, the (times, azimuths) at which it was active."""
    points = {}
    for frame in frames:
        for track in frame.tracks:
            if track.active:
                points.setdefault(track.id, []).append((frame.time, track.azimuth_deg))
    return {number: tuple(np.transpose(path)) for number, path in points.items()}


def azimuths(frames):
    """The median azimuth of each track, in rising order."""
    return sorted(float(np.median(path[1])) for path in paths(frames).values())
