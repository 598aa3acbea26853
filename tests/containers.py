"""Writes recordings as FFmpeg does."""

import av
import numpy as np


def write_container(path, samples, codec, rate_hz=48_000, tracks=1, layout=None, **options):
    """(frames, channels), shared out between `tracks` audio tracks."""
    with av.open(str(path), "w") as file:
        parts = np.split(samples.astype(np.float32), tracks, axis=1)
        count = parts[0].shape[1]
        layout = layout or (f"{count}c" if count <= 8 else f"{count} channels")
        streams = [file.add_stream(codec, rate_hz, options, layout=layout) for _ in parts]
        for first in range(0, len(samples), 4800):
            for stream, part in zip(streams, parts, strict=True):
                block = np.ascontiguousarray(part[first : first + 4800]).reshape(1, -1)
                frame = av.AudioFrame.from_ndarray(block, "flt", layout)
                frame.rate, frame.pts = rate_hz, first
                file.mux(stream.encode(frame))
        for stream in streams:
            file.mux(stream.encode(None))
    return path
