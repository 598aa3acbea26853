"""How well a geometry explains the coherence, as one plane wave in a diffuse field.

The wave's delays show where the sensors are along its way, and the diffuse field, whose coherence
is sinc(2 f d / c), shows how far apart they are. So a dead room and a live one both tell.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._arrays.response import FreeField
from .._types import Complexes64, Floats, Floats32
from .coherence import Coherence

# Sound takes longer around a housing than through air, so an array may seem this much larger.
_LONGEST = 1.4
_SCANNED_PAIRS = 120
_LAGS = 512


@dataclass(frozen=True, eq=False)
class Fit:
    """One value or row for each stretch.

    Attributes:
        misfits: The mean square of what is left of the coherence.
        directions: (stretches, 3): the part of the wave's unit vector that the array can see.
        strengths: The wave's share of the sound, from 0 to 1, beyond what chance would give.
        expected: The fitted coherence, shaped as the measured one.
    """

    misfits: Floats
    directions: Floats
    strengths: Floats
    expected: Complexes64

    @property
    def misfit(self) -> float:
        return float(self.misfits.mean())


class Fitter:
    """Fits any number of geometries, of one span, to one measurement.

    Args:
        span: (dimensions, 3): the axes along which the array extends.
    """

    def __init__(self, coherence: Coherence, span: Floats, wave_speed: float) -> None:
        self.coherence, self.span, self.wave_speed = coherence, span, wave_speed
        self._omega = (2 * np.pi * coherence.frequencies_hz).astype(np.float32)
        pairs = len(coherence.first)
        self._scanned = np.random.default_rng(0).permutation(pairs)[:_SCANNED_PAIRS]
        self._lag_step_s = 1 / (_LAGS * float(np.diff(coherence.frequencies_hz)[0]))
        lags_s = (np.arange(_LAGS) - _LAGS // 2) * self._lag_step_s
        self._turns = np.exp(-1j * lags_s[:, None] * self._omega).astype(np.complex64)
        scanned = coherence.values[:, :, self._scanned].transpose(2, 1, 0)
        self._correlations = np.ascontiguousarray(
            (self._turns @ scanned).real
        )  # pairs, lags, stretches

    def fit(self, places: Floats) -> Fit:
        """The fit with sensor i at `places[i]`."""
        measured, omega = self.coherence.values, self._omega[:, None]
        first, second, hz = (
            self.coherence.first,
            self.coherence.second,
            self.coherence.frequencies_hz,
        )
        baselines_s = (places[first] - places[second]) @ self.span.T / self.wave_speed
        response = FreeField(places @ self.span.T @ self.span, self.wave_speed)
        diffuse = response.diffuse_coherence(hz)[:, first, second].astype(np.float32, order="C")
        products = baselines_s.T @ baselines_s
        inverse = np.linalg.pinv(products, rcond=1e-6)
        directions = self._scan(baselines_s)
        # The scan cannot place a wave more finely than its lags, which are long for a small array.
        reach = max(0.1, self._lag_step_s / abs(baselines_s).max())
        for steps_left in (2, 1, 0):
            steering = response.steering_single(hz, directions @ self.span).transpose(2, 0, 1)
            wave = steering.take(first, axis=2) * steering.conj().take(second, axis=2)
            direct, spread = _shares(measured, wave, diffuse)
            expected = direct * wave + spread * diffuse
            rest = measured - expected
            if steps_left:  # a Gauss-Newton step
                slope = ((rest * wave.conj()).imag * (direct * omega)).sum(axis=1) @ baselines_s
                curvature = ((direct * omega) ** 2).sum(axis=1) + 1e-9
                directions = directions + (slope @ inverse / curvature).clip(-reach, reach)
                length = np.linalg.norm(directions, axis=1, keepdims=True)
                directions /= np.maximum(length / _LONGEST, 1)
        misfits = (rest.real**2 + rest.imag**2).mean(axis=(1, 2), dtype=np.float64)
        size = (diffuse**2).sum(axis=-1, keepdims=True) + 1e-9
        share = (measured.real * diffuse).sum(axis=-1, keepdims=True) / size
        only_diffuse = share.clip(0, 1) * diffuse
        gained = (np.abs(measured - only_diffuse) ** 2).mean(axis=(1, 2)) - misfits
        return Fit(misfits, directions @ self.span, np.sqrt(gained.clip(0)), expected)

    def delays_s(self) -> Floats:
        """(stretches, pairs): each pair's own best delay, in the clearest stretches."""
        values = self.coherence.values
        clearest = np.argsort(-(np.abs(values) ** 2).mean(axis=(1, 2)))[:9]
        peaks = [(self._turns @ values[stretch]).real.argmax(axis=0) for stretch in clearest]
        return np.asarray((np.array(peaks) - _LAGS // 2) * self._lag_step_s)

    def _scan(self, baselines_s: Floats) -> Floats:
        grid = _grid(len(self.span))
        lags = np.rint(baselines_s[self._scanned] @ grid.T / self._lag_step_s) + _LAGS // 2
        lags = lags.clip(0, _LAGS - 1).astype(np.intp)
        power = sum(table[lag] for table, lag in zip(self._correlations, lags, strict=True))
        return np.asarray(grid[np.argmax(power, axis=0)])


def evidence(worse: Fit, better: Fit, sensors: int) -> float:
    """How surely `better` is the truer, in nats.

    The gain must be steady from stretch to stretch, a fair part of the misfit, and about as large
    as the two predictions differ. A real array departs from any model a little, and that gives
    gains that are steady but small.
    """
    gains = worse.misfits - better.misfits
    gain = float(gains.mean())
    if gain <= 0:
        return 0.0
    steadiness = gain**2 / (gains.var() / max(len(gains) - 1, 1) + 1e-12) / 2
    # Two sensors that trade places touch about 4 / n of the pairs.
    size = 50 * gain / (better.misfit + 0.02) * max(sensors / 4, 1)
    expected = float(np.mean(np.abs(worse.expected - better.expected) ** 2))
    return float(min(steadiness, size, 60 * (gain / (expected + 1e-9)) ** 2))


def _shares(
    measured: Complexes64, wave: Complexes64, diffuse: Floats32
) -> tuple[Floats32, Floats32]:
    """The weights of the wave and the diffuse field in each band: least squares, from 0 to 1."""
    on_wave = (measured * wave.conj()).real.mean(axis=2, keepdims=True)
    overlap = (wave.real * diffuse).mean(axis=2, keepdims=True)
    on_diffuse = (measured.real * diffuse).mean(axis=2, keepdims=True)
    size = (diffuse**2).mean(axis=1, keepdims=True)
    spread = ((on_diffuse - overlap * on_wave) / (size - overlap**2 + 1e-4)).clip(0, 1)
    direct = (on_wave - overlap * spread).clip(0, 1)
    spread = ((on_diffuse - overlap * direct) / (size + 1e-6)).clip(0, 1 - direct)
    return direct, spread


@cache
def _grid(dimensions: int) -> Floats:
    """Points that fill a line or a disc, or cover a sphere: where a unit vector's part can lie."""
    axis = np.linspace(-_LONGEST, _LONGEST, {1: 281, 2: 47, 3: 21}[dimensions])
    points = np.stack(np.meshgrid(*[axis] * dimensions), axis=-1).reshape(-1, dimensions)
    length = np.linalg.norm(points, axis=1)
    return np.asarray(points[(length <= _LONGEST) & ((length > 0.85) | (dimensions < 3))])
