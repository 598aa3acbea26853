"""Arrays with a response, and files that hold one."""

from pathlib import Path

import numpy as np
import sofar

from streamdoa import Array

# The ears sit a little behind the middle, so this head tells front from back.
EARS = 0.09 * np.array([[-0.34, 0.94, 0], [-0.34, -0.94, 0]])
CUBE = 0.05 * np.array([[x, y, z] for x in (1, -1) for y in (1, -1) for z in (1, -1)])
RATE_HZ = 16000


def sphere() -> Array:
    return Array(CUBE, response="rigid-sphere")


def robot() -> Array:
    """Those ears, and a microphone on the forehead and another at the back."""
    return Array([*EARS, [0.072, 0, 0.054], [-0.072, 0, -0.054]], response="rigid-sphere")


def everywhere(step_deg: float = 10, lowest_deg: float = -80) -> tuple[np.ndarray, np.ndarray]:
    grid = np.meshgrid(np.arange(0, 360, step_deg), np.arange(lowest_deg, 81, step_deg))
    return grid[0].ravel(), grid[1].ravel()


def tabulated(array: Array, path: Path, azimuth, elevation=0, hz=None) -> Array:
    """The array as an .npz table, in which each vector has a shared phase of its own."""
    hz = np.arange(0, 8001, 125.0) if hz is None else hz
    steering = array.steering(hz, azimuth, elevation)
    steering *= np.exp(2j * np.pi * np.random.default_rng(0).random((*steering.shape[:2], 1)))
    np.savez(
        path, frequencies_hz=hz, azimuth_deg=azimuth, elevation_deg=elevation, steering=steering
    )
    return Array(array.positions, response=path)


def write_sofa(array: Array, path: Path, azimuth, **variables) -> Path:
    """Its impulse responses along the horizon, 5 ms late."""
    steering = array.steering(np.fft.rfftfreq(256, 1 / RATE_HZ), azimuth)
    sofa = sofar.Sofa("GeneralFIR")
    sofa.Data_IR = np.roll(np.fft.irfft(steering, axis=0), 80, axis=0).transpose(1, 2, 0)
    sofa.Data_SamplingRate, sofa.Data_Delay = RATE_HZ, np.zeros((1, len(array)))
    sofa.ReceiverPosition = np.array(array.positions)
    sofa.SourcePosition = np.column_stack(np.broadcast_arrays(azimuth, 0.0, 1.5))
    for name, value in variables.items():
        setattr(sofa, name, value)
    sofar.write_sofa(str(path), sofa)
    return path


def recording(array: Array, *directions: tuple[float, float], seconds: float = 1.5) -> np.ndarray:
    """(frames, channels): bursts of noise that come from each direction in turn."""
    rng, size = np.random.default_rng(1), round(seconds * RATE_HZ)
    turn = np.arange(size) // 1200 % (2 * len(directions))
    hz, total = np.fft.rfftfreq(size, 1 / RATE_HZ), 0
    for index, direction in enumerate(directions):
        sound = np.fft.rfft(rng.standard_normal(size) * (turn == 2 * index + 1))
        total = total + array.steering(hz, *direction)[:, 0] * sound[:, None]
    return 0.05 * np.fft.irfft(total, axis=0) + 1e-3 * rng.standard_normal((size, len(array)))
