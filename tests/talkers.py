"""Two sources in free field whose sounds are known, and voices laid out on the stream's clock."""

from collections import defaultdict

import numpy as np

from tests.sounds import RATE_HZ, hiss, plane_wave


def duet(seconds=3.0):
    """The mixture, and each source at microphone 0. The one at −80° starts after a second."""
    time = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    first = hiss(seconds, seed=1) * np.sin(2 * np.pi * 2 * time) ** 4
    second = hiss(seconds, seed=2) * np.sin(2 * np.pi * 2.7 * (time - 1)) ** 4 * (time > 1)
    images = 0.1 * plane_wave(first, 40), 0.1 * plane_wave(second, -80)
    mixture = sum(images) + 0.001 * hiss(seconds, 6, seed=3)
    return mixture.astype(np.float32), [image[:, 0] for image in images]


def laid_out(voices, length):
    signals = defaultdict(lambda: np.zeros(length, np.float32))
    for voice in voices:
        signals[voice.id][voice.first_sample : voice.end_sample] += voice.samples
    return dict(signals)


def snr_db(truth, heard):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - heard) ** 2))
