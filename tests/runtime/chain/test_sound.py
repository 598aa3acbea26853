"""Sound of many kinds, through all the stages."""

import numpy as np
import pytest
import soundfile

from streamdoa import Array, InputError, SettingsError
from tests.sounds import CIRCLE, RATE_HZ, azimuths, frames_of, hiss, paths, plane_wave, scene

TALKER = {"azimuth_deg": 50, "elevation_deg": 20}
CUBE = Array([[x, y, z] for x in (0, 0.08) for y in (0, 0.08) for z in (0, 0.08)])


@pytest.fixture(scope="module")
def talker():
    return scene(TALKER)


@pytest.mark.parametrize("rate_hz", [8_000, 22_050, 44_100, 96_000])
def test_any_rate_gives_the_direction_at_least_15_times_a_second(rate_hz):
    frames = frames_of(scene(TALKER, rate_hz=rate_hz, duration_s=1.5), rate_hz=rate_hz)
    assert azimuths(frames) == pytest.approx([50], abs=1)
    assert frames[1].time - frames[0].time <= 1 / 15


@pytest.mark.parametrize(
    ("array", "elevation"),
    [(CIRCLE, 40), (CUBE, -35), (Array.linear(4, 0.05), None), (Array.circular(40, 0.1), 40)],
)
def test_elevation_is_reported_where_the_geometry_allows(array, elevation):
    audio = scene(
        {"azimuth_deg": 120, "elevation_deg": elevation or 0}, array=array, duration_s=1.5
    )
    (track,) = frames_of(audio, array)[-1].tracks
    assert track.azimuth_deg == pytest.approx(120, abs=1.5)
    assert track.elevation_deg == pytest.approx(elevation, abs=3)


def test_three_microphones_find_four_talkers():
    triangle, true = Array.circular(3, 0.08), [-150, -60, 30, 120]
    audio = scene(*({"azimuth_deg": azimuth} for azimuth in true), array=triangle, duration_s=4)
    assert azimuths(frames_of(audio, triangle)) == pytest.approx(true, abs=3)


def test_an_array_that_is_larger_than_stated_still_gives_the_azimuth():
    audio = scene({"azimuth_deg": 75}, array=Array.circular(3, 0.12))
    assert azimuths(frames_of(audio, Array.circular(3, 0.1))) == pytest.approx([75], abs=1)


def test_noise_and_thumps_alone_give_no_track():
    frames = frames_of(scene(bursts_per_s=4, duration_s=8))
    assert not any(frame.tracks for frame in frames)
    assert max(frame.downweighted for frame in frames) > 0


@pytest.mark.parametrize(
    "sound",
    [hiss(4), np.sin(2 * np.pi * 1010 * np.arange(4 * RATE_HZ) / RATE_HZ)],
    ids=["hiss", "tone"],
)
def test_a_steady_source_is_never_learned_away(sound):
    frames = frames_of(0.1 * plane_wave(sound, -70) + 0.003 * hiss(4, 6, seed=1))
    assert azimuths(frames) == pytest.approx([-70], abs=2)
    assert all(track.active for frame in frames[-30:] for track in frame.tracks)
    assert frames[-1].tracks[0].power_db == pytest.approx(-24, abs=7)


def test_a_clap_is_reported_only_if_asked_for():
    clap = hiss(2) * np.exp(-abs(np.arange(2 * RATE_HZ) - RATE_HZ) / 30)
    audio = 0.3 * plane_wave(clap, 140) + 0.001 * hiss(2, 6, seed=1)
    assert azimuths(frames_of(audio)) == []
    assert azimuths(frames_of(audio, confirm_s=0)) == pytest.approx([140], abs=1)


def test_a_talker_keeps_the_id_through_pauses_up_to_memory_s():
    spans = [(0.5, 2), (4, 5.5), (10, 11.5)]
    audio = scene(*(TALKER | {"start_s": a, "stop_s": b} for a, b in spans), duration_s=12)
    assert len(paths(frames_of(audio))) == 1
    (first, _), (second, _) = paths(frames_of(audio, memory_s=3)).values()
    assert first[0] < 0.5 + 0.25
    assert not ((first > 2.8) & (first < 4)).any()
    assert first[-1] > 5
    assert second[0] > 10


@pytest.mark.parametrize("rates", [(0, 30, -40, 0), (0, 55, 0, -55)])
def test_a_talker_is_followed_through_starting_turning_back_and_stopping(rates):
    places = (150 + 2 * np.cumsum([0, *rates])).tolist()
    legs = zip((0, 2, 4, 6), places, rates, strict=False)
    sources = (
        {"id": 1, "start_s": t, "stop_s": t + 2, "azimuth_deg": a, "azimuth_deg_per_s": rate}
        for t, a, rate in legs
    )
    ((times, found),) = paths(frames_of(scene(*sources, duration_s=8))).values()
    errors = abs((found - np.interp(times, [0, 2, 4, 6, 8], places) + 180) % 360 - 180)
    assert errors.mean() < 4


class TestBesideAFan:
    @pytest.fixture
    def sounds(self):
        talker = scene(TALKER | {"start_s": 1.5}, duration_s=5, snr_db=40)
        return talker, plane_wave(hiss(5), -100) * talker[2 * RATE_HZ :].std()

    def test_both_are_tracked_and_the_talker_ranks_first(self, sounds):
        talker, fan = sounds
        assert azimuths(frames_of(talker + fan / 2)) == pytest.approx([-100, 50], abs=2)
        late = [frame for frame in frames_of(talker + fan / 2, num_sources=1) if frame.time > 2]
        active = [track.azimuth_deg for frame in late for track in frame.tracks if track.active]
        assert len(active) == len(late)
        assert np.mean(np.array(active) > 0) > 0.9

    @pytest.mark.parametrize("limit", [{"exclude_deg": "-120:-80"}, {"azimuth_range_deg": "0:180"}])
    def test_its_sector_can_be_left_out(self, sounds, limit):
        assert azimuths(frames_of(sounds[0] + sounds[1] / 2, **limit)) == pytest.approx([50], abs=2)

    def test_it_is_learned_from_the_first_seconds(self, sounds):
        frames = frames_of(sounds[0] + 3 * sounds[1], background_s=1)
        assert azimuths(frames) == pytest.approx([50], abs=2)

    def test_it_is_learned_from_a_recording(self, sounds, tmp_path):
        talker, fan = sounds
        soundfile.write(tmp_path / "fan.wav", 3 * fan[-RATE_HZ:], RATE_HZ, "FLOAT")
        frames = frames_of(talker + 3 * fan, background=tmp_path / "fan.wav")
        assert azimuths(frames) == pytest.approx([50], abs=2)

    @pytest.mark.parametrize(
        ("seconds", "rate_hz", "words"), [(0.1, RATE_HZ, "too short"), (1, 8000, "one rate")]
    )
    def test_a_recording_that_cannot_serve_says_why(
        self, talker, tmp_path, seconds, rate_hz, words
    ):
        soundfile.write(tmp_path / "fan.wav", 0.1 * hiss(seconds, 6), rate_hz)
        with pytest.raises(InputError, match=words):
            frames_of(talker, background=tmp_path / "fan.wav")

    @pytest.mark.parametrize("solver", ["sbl", "paper"])
    def test_the_other_solvers_cannot_learn_it(self, talker, solver):
        with pytest.raises(SettingsError, match="only from audio, with the fast solver"):
            frames_of(talker, background_s=1, solver=solver)


def test_the_paper_solver_takes_audio_too(talker):
    frames = frames_of(talker[:RATE_HZ], solver="paper", num_sources=1, band_hz="1000:2500", hop=20)
    assert azimuths(frames) == pytest.approx([50], abs=4)


def test_a_band_outside_the_audio_is_refused(talker):
    with pytest.raises(SettingsError, match=r"holds no frequency .* up to 8000 Hz"):
        frames_of(talker, band_hz="9000:12000")
