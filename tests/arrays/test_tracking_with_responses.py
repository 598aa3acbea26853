"""Every solver finds sources on arrays that are more than bare points."""

from dataclasses import replace

import numpy as np
import pytest

from streamdoa import Array, Estimator, SettingsError, cramer_rao_bound_deg, simulate, track
from streamdoa._arrays.angles import east_north, unit_vectors
from streamdoa._estimators.audio.solver import AudioSolver
from streamdoa._estimators.problem import Problem
from streamdoa._settings.estimation import EstimatorSettings
from tests.estimators.audio.tables import steered
from tests.heads import RATE_HZ, everywhere, recording, robot, sphere, tabulated

RING = np.arange(0.0, 360, 10)
EQUATOR = Array(Array.circular(6, 0.06).positions, response="rigid-sphere")
PAIR = Array([[0, 0.09], [0, -0.09]], response="rigid-sphere")
TILTED = Array(np.array([[-4, -2.5, -3], [4, -2.5, -3], [4, 2.5, 3], [-4, 2.5, 3]]) / 100)


def found(audio, array, **settings):
    *_, last = track(audio, array, rate_hz=RATE_HZ, **settings)
    return np.array(sorted((t.azimuth_deg, t.elevation_deg or 0.0) for t in last.tracks))


@pytest.mark.parametrize(
    ("array", "directions"),
    [
        (sphere(), [(-112, -23), (47, 18)]),
        (EQUATOR, [(-112, 40), (47, 25)]),
        (PAIR, [(-23, 0), (52, 0)]),
        (Array.load("ambix"), [(-112, -23), (180 - 2, 62)]),
        (Array.load("fuma"), [(0, 0)]),
    ],
)
def test_talkers_are_tracked(array, directions):
    assert found(recording(array, *directions), array) == pytest.approx(
        np.array(directions), abs=1.5
    )


def test_b_format_with_silent_channels_is_heard():
    audio = recording(Array.load("ambix"), (0, 0)) * [1, 0, 0, 1]
    assert found(audio, "ambix") == pytest.approx(np.zeros((1, 2)), abs=1)


def test_tracks_lie_between_the_measured_directions(tmp_path):
    ring = tabulated(robot(), tmp_path / "ring.npz", RING)
    level, raised = np.array([(-175, 0), (34, 0)]), np.array([(-105, -15), (34, 25)])
    assert found(recording(robot(), *level), ring) == pytest.approx(level, abs=0.7)
    cap = tabulated(robot(), tmp_path / "cap.npz", *everywhere(lowest_deg=-30))
    assert found(recording(robot(), *raised), cap) == pytest.approx(raised, abs=1)


def test_only_what_was_measured_is_searched(tmp_path):
    front = tabulated(robot(), tmp_path / "t.npz", np.arange(-60.0, 61, 10))
    frames = list(track(recording(robot(), (66, 0)), front, rate_hz=RATE_HZ))
    assert [t.azimuth_deg for t in frames[-1].tracks] == pytest.approx([60], abs=0.5)
    assert frames[-1].tracks[0].elevation_deg is None
    with pytest.raises(SettingsError, match="covers 0 to 8000 Hz"):
        list(track(np.zeros((9000, 4)), front, rate_hz=48000, band_hz=(500, 12000)))


def test_a_response_combines_with_a_calibration_and_outlasts_a_dead_microphone():
    gains = {"gain_db": [3, -3, 0, 2, -2, 1, 0, -1], "phase_deg": [50, -40, 0, 30, -60, 20, 0, 45]}
    array = replace(sphere(), calibration=gains)
    audio = recording(array, (47, 18)) * (np.arange(8) != 2)
    assert found(audio, array) == pytest.approx(np.array([(47, 18)]), abs=0.7)


def test_a_tilted_board_hears_the_whole_horizon():
    directions = np.array([(-100, 0), (60, 0)])
    audio = recording(TILTED, *directions)
    assert found(audio, TILTED, elevation_range_deg=(-5, 5)) == pytest.approx(directions, abs=1.5)
    for solver in "fast", "paper":
        given = {"wavelength": 0.2, "elevation_range_deg": (-5, 5), "num_sources": 2}
        window = simulate(TILTED, [-100, 60], wavelength=0.2, asnr_db=40, seed=0)
        estimate = Estimator(TILTED, solver=solver, **given).estimate(window)
        assert estimate.azimuth_deg == pytest.approx([-100, 60], abs=2)


@pytest.mark.parametrize("solver", ["fast", "paper"])
@pytest.mark.parametrize("kind", ["sphere", "ambix", "ring", "mesh"])
def test_snapshots_are_solved_in_diffuse_noise(tmp_path, solver, kind):
    true = array = {"sphere": sphere(), "ambix": Array.load("ambix")}.get(kind, robot())
    if kind in ("ring", "mesh"):
        where = [RING] if kind == "ring" else everywhere()
        array = tabulated(true, tmp_path / "t.npz", *where, hz=np.array([1500.0]))
    window = simulate(true, [-104, 33], frequencies_hz=1500, asnr_db=35, snapshots=100, seed=0)
    settings = {"num_sources": 2, "grid_step_deg": 2} if solver == "paper" else {}
    estimator = Estimator(array, frequencies_hz=1500, solver=solver, noise="diffuse", **settings)
    assert estimator.estimate(window).azimuth_deg == pytest.approx([-104, 33], abs=2)


def test_errors_on_a_table_are_near_its_bound(tmp_path):
    array = tabulated(robot(), tmp_path / "t.npz", RING, hz=np.array([1500.0]))
    given = {"frequencies_hz": 1500, "asnr_db": 20}
    estimator = Estimator(array, frequencies_hz=1500, num_sources=1)
    errors = [
        estimator.estimate(simulate(array, [34], seed=seed, **given)).azimuth_deg[0] - 34
        for seed in range(40)
    ]
    bound = cramer_rao_bound_deg(array, [34], **given)
    assert bound == pytest.approx(cramer_rao_bound_deg(robot(), [34], **given), rel=0.02)
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) / bound < 1.4


def test_the_simulator_sounds_through_a_table(tmp_path):
    array = tabulated(robot(), tmp_path / "t.npz", RING)
    np.savez(
        tmp_path / "t.npz",
        **{
            **np.load(tmp_path / "t.npz"),
            "steering": robot().steering(array.response.frequencies_hz, RING),
        },
    )
    scene = tmp_path / "scene.toml"
    scene.write_text('kind = "audio"\nduration_s = 2\n[[sources]]\nazimuth_deg = 124\n')
    frames = track(f"sim:{scene}", Array(array.positions, response=tmp_path / "t.npz"))
    azimuths = [t.azimuth_deg for frame in frames for t in frame.tracks]
    assert np.median(azimuths) == pytest.approx(124, abs=1)


@pytest.mark.parametrize("array", [sphere(), EQUATOR, PAIR, Array.load("fuma")])
def test_the_kernels_table_agrees_with_the_response(array):
    hz = np.array([400.0, 1500.0, 4000.0])
    problem = Problem.of(array, hz, EstimatorSettings.parse({"noise": "white"}))
    solver, dimensions = AudioSolver(problem, 4, 0.016), problem.region.dimensions
    toward = unit_vectors([62.6], [22.4 * (dimensions > 1)])
    place = np.append(toward[0] * (np.arange(3) < dimensions), 0)
    vector, *slopes = steered(solver, place)
    steering = problem.steering(toward)[..., 0]
    size = np.linalg.norm(steering, axis=1, keepdims=True)
    shared = np.vecdot(steering / size, vector)[:, None]
    assert np.abs(shared).min() > 0.9995
    axes = east_north(toward)[0] if dimensions == 3 else np.eye(3)[:dimensions]
    for slope, along in zip(slopes, axes, strict=True):
        true = problem.response.derivatives(hz, toward, along[None])[..., 0] * shared / size
        true -= np.vecdot(vector, true)[:, None] * vector
        assert np.linalg.norm(slope - true) < 0.08 * np.linalg.norm(true)
