"""Small messages of every kind."""

import numpy as np

import streamdoa as sd

ARRAY = sd.Array([[0.04, 0], [0, 0.04], [-0.04, 0], [0, -0.04]], [1, 2, 3, 4], name="square")


def audio_stream(**changes):
    return sd.Stream(ARRAY, 16_000.0, **{"name": "hall.wav"} | changes)


def audio_block(stream, first=0, frames=160, **more):
    samples = np.arange(first * 5, (first + frames) * 5, dtype=np.float32).reshape(frames, 5)
    return sd.AudioBlock(stream, first, samples / 2**20, **more)


def track_frame(stream, end_sample=1600, **more):
    tracks = (
        sd.Track(id=1, azimuth_deg=-42.5, elevation_deg=12.25, active=True, azimuth_std_deg=0.5),
        sd.Track(id=3, azimuth_deg=180.0, elevation_deg=None, active=False, power_db=-31.5),
    )
    return sd.TrackFrame(stream, end_sample, tracks, **{"run": "xrun"} | more)


def one_of_each():
    truth = (sd.Truth(source=0, start_s=0, stop_s=2, azimuth_deg=30, azimuth_deg_per_s=-1.5),)
    audio = audio_stream(id="xaudio", live=True, length=32_000, truth=truth)
    line = sd.Array.linear(3, 0.5, wave_speed=1500)
    snapshots = sd.Stream(line, 100.0, frequencies_hz=(1000.0, 1500.0), id="xsnapshots")
    values = np.arange(12).reshape(2, 3, 2) * (1 - 0.5j)
    health = {"messages_per_s": 15.5, "delay_ms": 1.25, "drops": 3, "gaps": 2, "rejected": 1}
    return [
        audio_block(audio, 320, 4, utc=1.7e9),
        sd.SnapshotBlock(snapshots, 0, values),
        sd.SnapshotBlock(snapshots, 2, values.astype(np.complex64)),
        track_frame(
            audio,
            utc=1.7e9 + 0.25,
            spectrum=np.linspace(0, 1, 5, dtype=np.float32),
            levels_db=(-20.0, -21.0, -200.0, -22.0),
            downweighted=0.25,
            dead_sensors=(2,),
        ),
        sd.Gap(audio, 1600, 4800, "the device was unplugged"),
        sd.Status(stream=audio, node="track", **health),
        sd.End(audio),
    ]


def plain(value):
    """A message as values that compare by their content."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.tolist()
    if hasattr(value, "__dataclass_fields__"):
        return type(value), {key: plain(part) for key, part in vars(value).items()}
    return value
