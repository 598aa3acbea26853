import math

import numpy as np
import pytest

from streamdoa import Array, SettingsError, cramer_rao_bound_deg, simulate

LINE, CIRCLE = Array.linear(8, 0.5), Array.circular(7, 0.6)
SOLID = Array(np.random.default_rng(0).uniform(-0.6, 0.6, (7, 3)))


def steering(array, azimuth, elevation, wavelength=1.0):
    level = np.cos(elevation)
    toward = np.array(
        [level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation) + 0 * azimuth]
    )
    centred = array.positions - array.positions.mean(axis=0)
    return np.exp(2j * np.pi / wavelength * centred @ toward)


def derivatives(function, point, step=1e-6):
    shifts = step * np.eye(len(point))
    return [(function(point + shift) - function(point - shift)) / (2 * step) for shift in shifts]


@pytest.mark.parametrize(
    ("array", "elevation_deg"),
    [(LINE, None), (CIRCLE, None), (CIRCLE, [25, 50]), (SOLID, [-30, 10])],
)
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_gaussian_bound_inverts_the_numerical_fisher_matrix(array, elevation_deg, correlation):
    elevation = np.radians(elevation_deg or [0, 0])
    angles = np.radians([70, 85, *(elevation_deg or [])])

    def scatter(unknowns):
        *directions, first, second, real, imaginary, noise = unknowns
        a = steering(array, np.array(directions[:2]), np.array(directions[2:] or elevation))
        sources = np.array([[first, real + 1j * imaginary], [real - 1j * imaginary, second]])
        return a @ sources @ a.conj().T + noise * np.eye(len(array))

    point = np.array([*angles, 0.8, 0.2, 0.4 * correlation, 0, len(array) / 10])
    slopes = [np.linalg.solve(scatter(point), slope) for slope in derivatives(scatter, point)]
    fisher = 25 * np.array([[np.trace(i @ j).real for i in slopes] for j in slopes])
    variance = np.linalg.inv(fisher).diagonal()[: len(angles)]
    on_sphere = variance[:2] @ np.cos(elevation) ** 2 + variance[2:].sum()
    bound = cramer_rao_bound_deg(
        array,
        [70, 85],
        elevation_deg,
        wavelength=1,
        asnr_db=10,
        power_db=[10 * math.log10(4), 0],
        correlation=correlation,
    )
    assert bound == pytest.approx(math.degrees(math.sqrt(on_sphere / 2)), rel=1e-6)


@pytest.mark.parametrize(
    ("array", "wavelengths"), [(Array.linear(3, 0.5), [1.0]), (CIRCLE, [1.0]), (LINE, [1.0, 1.6])]
)
def test_the_mvt_bound_inverts_the_covariance_of_the_score(array, wavelengths):
    arguments = {"frequencies_hz": 343 / np.array(wavelengths), "model": "mvt", "asnr_db": 15}
    data = simulate(array, [65, 90], snapshots=200_000, seed=0, **arguments)
    size, dof = len(array) * len(wavelengths), 2.1

    def log_density(azimuth):
        distance = log_det = 0
        for wavelength, y in zip(wavelengths, data, strict=True):
            a = steering(array, azimuth, 0.0, wavelength)
            scatter = a @ a.conj().T / 2 + len(array) / 10**1.5 * np.eye(len(array))
            distance += np.sum(y.conj() * (np.linalg.inv(scatter) @ y), axis=0).real
            log_det += np.linalg.slogdet(scatter).logabsdet
        return -log_det - (size + dof / 2) * np.log1p(2 * distance / dof)

    fisher = 25 * np.cov(derivatives(log_density, np.radians([65.0, 90.0])))
    expected = math.degrees(math.sqrt(np.linalg.inv(fisher).trace() / 2))
    assert cramer_rao_bound_deg(array, [65, 90], **arguments) == pytest.approx(expected, rel=0.008)


def test_the_bound_for_one_source_is_the_textbook_formula():
    sensors, snr, slope = 20, 100 / 20, math.pi * math.sin(math.radians(80))
    variance = 6 / (25 * sensors * (sensors**2 - 1) * snr) * (1 + 1 / (sensors * snr)) / slope**2
    bound = cramer_rao_bound_deg(Array.linear(sensors, 0.5), 80, wavelength=1, asnr_db=20)
    assert bound == pytest.approx(math.degrees(math.sqrt(variance)))


def test_contaminated_data_get_the_bound_of_their_background():
    contaminated = cramer_rao_bound_deg(LINE, 80, wavelength=1, model="contaminated", asnr_db=20)
    background = cramer_rao_bound_deg(LINE, 80, wavelength=1, asnr_db=20 + 10 * math.log10(5.95))
    assert contaminated == pytest.approx(background)


def test_a_line_has_one_unknown_whatever_the_elevation():
    raised = cramer_rao_bound_deg(LINE, 45, 45, wavelength=1)
    assert raised == pytest.approx(cramer_rao_bound_deg(LINE, 60, wavelength=1))


@pytest.mark.parametrize("model", ["gaussian", "mvt"])
@pytest.mark.parametrize(
    ("array", "angles"), [(LINE, [0]), (LINE, [0, 0]), (LINE, [[80, 80]]), (CIRCLE, [30, 0])]
)
def test_the_bound_is_infinite_where_the_array_has_no_information(array, angles, model):
    assert cramer_rao_bound_deg(array, *angles, wavelength=1, model=model) == math.inf


@pytest.mark.parametrize("azimuth_deg", [[], range(10, 90, 10)])
def test_no_sources_or_too_many_are_refused(azimuth_deg):
    with pytest.raises(SettingsError, match="from 1 to 7 sources"):
        cramer_rao_bound_deg(LINE, azimuth_deg, wavelength=1)
