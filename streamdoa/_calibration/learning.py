"""The whole calibration: the fit, the choice of its model, and its test on unseen recordings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from scipy.optimize import least_squares

from .._arrays.angles import unit_vectors
from .._arrays.array import Array, response_of
from .._arrays.calibration import MAX_GAINS, MAX_KNOTS, Calibration
from .._arrays.response import FreeField, Response
from .._diagnosis.clip import Clip, Direction, SnapshotClip
from .._diagnosis.wavefronts import Wavefront, compared, direction_of, explained
from .._errors import InputError, SettingsError
from .._estimators.problem import DIFFUSE_LOADING
from .._types import Complexes, Floats, Ints
from .models import Evidence, Model, fit_gains
from .recordings import Recording, hearing_sensors, recordings_of

_BETTER = 0.95  # A richer model must leave this share of the held-out misfit, or less.
_APART_DEG, _MOST_ERROR_DEG = 10.0, 12.0
_LEAST_FIT_IN_A_ROOM, _LEAST_FIT = 0.5, 0.8
# The prior on elevations that were not stated: how far from each other, and from level.
_ELEVATION_SPREAD_DEG, _ELEVATION_DEG = 10.0, 45.0
_STEEPEST_DEG = 60.0  # Overhead, all azimuths are one, and any recordings would agree.


@dataclass(frozen=True)
class Trial:
    """How one recording fits, with ideal sensors and with the gains learned from the others.

    Attributes:
        fit: The share of its wavefront that the stated direction explains.
        error_deg: How far from that direction it is found.
        near: Whether that is near enough to believe the direction.
    """

    name: str
    direction: Direction
    fit_before: float
    fit: float
    error_before_deg: float
    error_deg: float
    near: bool


@dataclass(frozen=True, eq=False)
class Learned:
    """A calibrated array, and how far to trust it.

    Attributes:
        left_out: The sensors that did not hear the source, or too seldom faced it.
        middle_hz: The frequency at which the standard errors hold.
        gain_std_db: The jackknife's standard error over recordings, as an RMS over sensors.
    """

    array: Array
    model: Model
    trials: list[Trial]
    left_out: list[int]
    middle_hz: float
    gain_std_db: float
    phase_std_deg: float


def learn(clips: Sequence[Clip | SnapshotClip], array: Array) -> Learned:
    """Calibrate from one clip for each stated direction, or raise an error that says why not."""
    require_directions([clip.direction for clip in clips if clip.direction], array)
    recordings = recordings_of(clips, array)
    sensors = hearing_sensors(recordings, response_of(array))
    recordings = [replace(one, snapshots=one.snapshots[:, sensors]) for one in recordings]
    response, frequencies = response_of(array).subset(sensors), recordings[0].frequencies_hz
    audio = isinstance(clips[0], Clip)
    top_hz = clips[0].rate_hz / 2 if isinstance(clips[0], Clip) else float(frequencies[-1])
    models = _models(audio, len(frequencies), len(array))
    guide = models[min(2, len(models) - 1)] if audio else models[-1]
    gains = np.ones((len(frequencies), len(sensors), 1), complex)
    # Reverberation pulls a wavefront toward no delay. Whitening undoes that, but needs the gains.
    for again in range(1 + audio):
        noise = _diffuse(response, frequencies, gains) if again else None
        fronts = [Wavefront.of(one.snapshots, one.shares, noise) for one in recordings]
        vectors, weights = (
            np.array([getattr(f, k) for f in fronts]) for k in ("vectors", "weights")
        )
        evidence = Evidence(vectors, vectors, weights, frequencies, top_hz)
        directions = _directions(recordings, evidence, response, guide)
        evidence = _toward(evidence, response, directions)
        gains = fit_gains(evidence, guide).gains(frequencies)
    for one, front in zip(recordings, fronts, strict=True):
        if not front.clear:
            raise InputError(
                f"No single source stands out in {one.name}, so nothing was learned. Record one "
                "source at a time, well above the noise and the reverberation, or record longer."
            )
    model, held_out = _chosen(evidence, models)
    trials = [
        _trial(one, front, others, response, direction)
        for one, front, others, direction in zip(
            recordings, fronts, held_out, directions, strict=True
        )
    ]
    middle_hz = float(frequencies[len(frequencies) // 2])
    return Learned(
        replace(array, calibration=_for_all(fit_gains(evidence, model), sensors, len(array))),
        model,
        _agreeing(trials, _LEAST_FIT_IN_A_ROOM if audio else _LEAST_FIT),
        np.setdiff1d(np.arange(len(array)), sensors).tolist(),
        middle_hz,
        *_standard_errors(held_out, middle_hz),
    )


def require_directions(directions: Sequence[Direction], array: Array) -> None:
    """From one direction, a reflection or a misstated angle would pass for sensor errors."""
    vectors = np.reshape([direction.vector for direction in directions], (-1, 3))
    seen = response_of(array).region().as_reported(vectors)
    if (seen @ seen.T).min(initial=1) > np.cos(np.radians(_APART_DEG)) + 1e-9:
        raise SettingsError(
            f"Calibration needs at least two directions that this array hears {_APART_DEG:g}° or "
            "more apart, so that each can test the other, and three are better. Give a recording "
            "and a --direction for each: a.wav b.wav c.wav --direction 30 --direction 90 "
            "--direction 150."
        )


def _models(audio: bool, frequencies: int, sensors: int) -> list[Model]:
    gain, phase, delay, both, smooth, each = get_args(Model)
    if audio:
        return [gain, delay, both, smooth]
    fits = 1 < frequencies <= min(MAX_KNOTS, MAX_GAINS // sensors)
    return [phase, *[both] * (frequencies > 2), *[smooth] * (frequencies > 12), *[each] * fits]


def _diffuse(response: Response, frequencies: Floats, gains: Complexes) -> Complexes:
    coherence = response.diffuse_coherence(frequencies)
    power = np.einsum("fnn->f", coherence).real[:, None, None] / gains.shape[1]
    loaded = coherence + 3 * DIFFUSE_LOADING * power * np.eye(gains.shape[1])
    return np.asarray(gains * loaded * gains.conj().mT)


def _toward(evidence: Evidence, response: Response, directions: Floats) -> Evidence:
    steering = response.steering(evidence.frequencies_hz, directions)
    return replace(evidence, steering=steering.transpose(2, 0, 1))


def _directions(
    recordings: Sequence[Recording], evidence: Evidence, response: Response, model: Model
) -> Floats:
    """(recordings, 3): the stated directions, with the elevations that were left out fitted."""
    azimuths = np.array([one.direction.azimuth_deg for one in recordings])
    stated = np.array([one.direction.elevation_deg for one in recordings], dtype=float)
    free, region = np.isnan(stated), response.region()

    def at(elevations: Floats) -> Floats:
        stated[free] = elevations
        return unit_vectors(azimuths, stated)

    def misfits(elevations: Floats) -> Floats:
        trial = _toward(evidence, response, at(elevations))
        gains = fit_gains(trial, model).gains(trial.frequencies_hz)[..., 0]
        residuals = trial.residuals(gains)
        parts = [2 * np.sin(residuals.imag / 2)]
        if not isinstance(response, FreeField):  # whose levels say nothing of the direction
            parts.append(np.tanh(residuals.real))
        return np.ravel(parts * np.sqrt(trial.weights[..., None] * trial.strengths))

    level = np.zeros(free.sum())
    if not free.any() or region.dimensions == 1 or not region.has_elevation:
        return at(level)
    starts = np.arange(5.0, _STEEPEST_DEG, 10)
    if region.dimensions == 3 or abs(region.basis[2, 2]) < 0.99:
        starts = np.concatenate([starts, -starts])
    sizes = [np.linalg.norm(misfits(level + start)) for start in starts]
    # Neighbouring frequencies share their errors, so that a recording makes only a few tests.
    recorded, bins, sensors = evidence.vectors.shape
    scale = np.sqrt(recorded * (sensors - 1) * min(bins, 8)) / (min(sizes) + 1e-9)

    def with_prior(elevations: Floats) -> Floats:
        spread = (elevations - elevations.mean()) / _ELEVATION_SPREAD_DEG
        return np.concatenate([scale * misfits(elevations), spread, elevations / _ELEVATION_DEG])

    start = level + starts[np.argmin(sizes)]
    return at(
        least_squares(
            with_prior, start, bounds=(-_STEEPEST_DEG, _STEEPEST_DEG), xtol=1e-2, max_nfev=12
        ).x
    )


def _chosen(evidence: Evidence, models: Sequence[Model]) -> tuple[Model, list[Calibration]]:
    """By leave-one-out cross-validation: the model, and its fit without each recording."""
    least = np.inf
    for model in models:
        fits = [fit_gains(evidence.without(r), model) for r in range(len(evidence.vectors))]
        misfit = 1e-9
        for r, fit in enumerate(fits):
            corrected = evidence.vectors[r] / fit.gains(evidence.frequencies_hz)[..., 0]
            misfit += (
                1 - explained(corrected, evidence.weights[r], evidence.steering[r, ..., None])[0]
            )
        if misfit < _BETTER * least:
            least, best = misfit, (model, fits)
    return best


def _trial(
    one: Recording, front: Wavefront, others: Calibration, response: Response, stated: Floats
) -> Trial:
    frequencies, fits, errors = one.frequencies_hz, [], []
    steering = response.steering(frequencies, stated[None])
    for vectors in front.vectors, front.vectors / others.gains(frequencies)[..., 0]:
        fits.append(float(explained(vectors, front.weights, steering)[0]))
        heard = direction_of(vectors, front.weights, response, frequencies, stated)
        errors.append(compared(response, heard, stated))
    agrees = errors[1][1] <= _MOST_ERROR_DEG
    return Trial(one.name, one.direction, fits[0], fits[1], errors[0][0], errors[1][0], agrees)


def _agreeing(trials: list[Trial], least_fit: float) -> list[Trial]:
    if all(trial.near and trial.fit >= least_fit for trial in trials):
        return trials
    worst = min(trials, key=lambda trial: trial.fit)
    raise InputError(
        "The recordings do not agree on the sensors' errors, so nothing was learned. With the "
        f"gains from the rest, {worst.name} is found {worst.error_deg:.1f}° from {worst.direction}"
        f", which explains {worst.fit:.0%} of its wavefront. Check each --direction and their "
        "order, and the geometry with `streamdoa check`. Keep a loudspeaker or talker "
        "a metre or two away, and clear of walls."
    )


def _standard_errors(held_out: Sequence[Calibration], frequency_hz: float) -> tuple[float, float]:
    gains = np.array([fit.gains(np.array([frequency_hz]))[0, :, 0] for fit in held_out])
    ratios = gains / gains[0]
    logs = np.log(ratios / ratios.mean(axis=1, keepdims=True))
    gain, phase = (np.sqrt((len(logs) - 1) * x.var(axis=0).mean()) for x in (logs.real, logs.imag))
    return float(gain * 20 / np.log(10)), float(np.degrees(phase))


def _for_all(fitted: Calibration, sensors: Ints, count: int) -> Calibration:
    gain_db, phase_deg = np.zeros((2, len(fitted.gain_db), count))
    gain_db[:, sensors], phase_deg[:, sensors] = fitted.gain_db, fitted.phase_deg
    return replace(fitted, gain_db=gain_db.round(3) + 0.0, phase_deg=phase_deg.round(3) + 0.0)
