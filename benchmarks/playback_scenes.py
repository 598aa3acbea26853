"""Rooms in which a device plays sound from its own loudspeakers while somebody talks."""

from dataclasses import dataclass

import numpy as np
import pyroomacoustics
import soundfile
from scipy import signal

from streamdoa import Array

from .scoring import SHARED

RATE_HZ, SECONDS, TALKS_FROM_S = 16_000, 10, 4
_LENGTH = RATE_HZ * SECONDS


@dataclass(frozen=True)
class Playback:
    """What is played, and what happens to it on its way to the microphones.

    Attributes:
        over_db: The echo's level over the talker's.
        clipped: The share of the samples that the loudspeaker clips.
        turned_up_db: A change of volume at 2.5 s, which the reference does not show.
    """

    sound: str = "speech"
    over_db: float = 10
    stereo: bool = False
    pauses: bool = False
    clipped: float = 0
    delay_ms: float = 0
    turned_up_db: float = 0


@dataclass(frozen=True)
class Scene:
    """(samples, channels) with and without the playback, and where the talker is."""

    array: Array
    audio: np.ndarray
    talker_alone: np.ndarray
    azimuth_deg: float


def speech(rng: np.random.Generator, voice: int) -> np.ndarray:
    paths = sorted((SHARED / "data/voices").glob("*.flac"))
    sound = soundfile.read(paths[voice % len(paths)])[0]
    return np.resize(np.roll(sound, -rng.integers(len(sound))), _LENGTH)


def music(rng: np.random.Generator) -> np.ndarray:
    """Plucked chords and a drum."""
    sound, time = np.zeros(_LENGTH + RATE_HZ), np.arange(RATE_HZ) / RATE_HZ
    for beat, start in enumerate(range(0, _LENGTH, RATE_HZ // 4)):
        for note in rng.integers(0, 36, 3):
            pitch = 110 * 2 ** (note / 12)
            for k in range(1, 9):
                sound[start:][:RATE_HZ] += (
                    np.sin(2 * np.pi * k * pitch * time) * np.exp(-5 * time) / k
                )
        sound[start:][:RATE_HZ] += beat % 2 * rng.normal(size=RATE_HZ) * np.exp(-40 * time)
    return sound[:_LENGTH]


def _played(playback: Playback, rng: np.random.Generator, voice: int) -> np.ndarray:
    make = {
        "speech": lambda n: speech(rng, voice + n),
        "music": lambda _: music(rng),
        "noise": lambda _: signal.lfilter([1], [1, -0.8], rng.normal(size=_LENGTH)),
    }[playback.sound]
    sounds = np.array([make(n) for n in range(1 + playback.stereo)])
    sounds /= sounds.std(axis=1, keepdims=True)
    if playback.stereo:
        sounds = [[0.8, 0.3], [0.3, 0.8]] @ sounds
    time = np.arange(_LENGTH) / RATE_HZ
    return 0.05 * sounds * (time > 0.7) * ((time % 2.3 < 1.5) | (not playback.pauses))


def render(playback: Playback, seed: int) -> Scene:
    """A random room. The loudspeakers are 6 to 30 cm from the middle of the array."""
    rng = np.random.default_rng(seed)
    array = Array.load("respeaker-hat-6" if playback.stereo else "respeaker-usb-4")
    size = rng.uniform([4.5, 4.5, 2.5], [7, 6, 3.2])
    absorption, order = pyroomacoustics.inverse_sabine(rng.uniform(0.25, 0.55), size)
    room = pyroomacoustics.ShoeBox(
        size, RATE_HZ, materials=pyroomacoustics.Material(absorption), max_order=min(order, 35)
    )
    middle = np.array([*(size[:2] / 2 + rng.uniform(-0.4, 0.4, 2)), 0.9])
    room.add_microphone_array((middle + array.positions).T)
    azimuth, reach = rng.uniform(-np.pi, np.pi), rng.uniform(0.06, 0.3)
    side = azimuth + rng.choice([-1, 1]) * rng.uniform(0.7, 2.4)
    for angle, metres, height in [
        (azimuth, 1.5, 0.4),
        (side, reach, -0.03),
        (side + np.pi, reach, -0.03),
    ][: 2 + playback.stereo]:
        room.add_source(middle + np.array([metres * np.cos(angle), metres * np.sin(angle), height]))
    room.compute_rir()

    def heard(source: int, sound: np.ndarray) -> np.ndarray:
        return np.transpose([signal.fftconvolve(sound, of[source])[:_LENGTH] for of in room.rir])

    voice, start = int(rng.integers(100)), TALKS_FROM_S * RATE_HZ
    talker = heard(0, np.pad(speech(rng, voice), (start, 0))[:_LENGTH])
    talker *= 0.01 / talker[start:].std()
    played = _played(playback, rng, voice + 1)
    limit = np.quantile(abs(played), 1 - playback.clipped)
    emitted = np.pad(
        played.clip(-limit, limit), [(0, 0), (round(playback.delay_ms * RATE_HZ / 1000), 0)]
    )
    emitted[:, int(2.5 * RATE_HZ) :] *= 10 ** (playback.turned_up_db / 20)
    echo = sum(heard(1 + n, sound) for n, sound in enumerate(emitted))
    echo *= 0.01 * 10 ** (playback.over_db / 20) / echo.std()
    alone = np.zeros((_LENGTH, array.input_channels), np.float32)
    alone[:, array.channels] = talker + rng.normal(0, 3e-4, talker.shape)
    audio = alone.copy()
    audio[:, array.channels] += echo
    audio[:, array.playback_channels] = played.T
    return Scene(array, audio, alone, float(np.degrees(azimuth)))
