"""`sim:`, measured with plain signal processing and not with the project's own estimators."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from streamdoa import Array, Request
from streamdoa._plugins import open_source
from streamdoa._settings import Settings

PAIR = "array = { positions = [[0, 0], [0.1, 0]] }\n"
AUDIO = 'kind = "audio"\nduration_s = 4\n'


def read(target, array=None, **values):
    """The stream, its first sample, and its data with time on the last axis."""
    blocks = list(open_source(Request(target, array, Settings.parse(values))))
    assert [b.first_sample for b in blocks[1:]] == [b.end_sample for b in blocks[:-1]]
    parts = [b.samples.T if hasattr(b, "samples") else b.snapshots for b in blocks]
    return blocks[0].stream, blocks[0].first_sample, np.concatenate(parts, axis=-1)


@pytest.fixture
def scene(tmp_path):
    def play(text, *sources, **values):
        tables = "".join("\n[[sources]]\n" + source.replace(", ", "\n") for source in sources)
        (tmp_path / "s.toml").write_text(text + tables)
        stream, _, data = read(f"sim:{tmp_path / 's.toml'}", **values)
        return stream, data

    return play


def toward(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    level = np.cos(elevation)
    return np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])


def decibels(samples):
    return 10 * np.log10(np.mean(samples**2) / 0.02**2)


@pytest.mark.parametrize("name", ["sim:demo", "sim:talkers"])
def test_the_seed_alone_decides_the_data(name):
    first, again, other = (read(name, duration_s=1, **seed)[2] for seed in ({}, {}, {"seed": 1}))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@settings(max_examples=8)
@given(st.sampled_from(["sim:demo", "sim:talkers"]), st.floats(0, 3), st.booleans())
def test_the_data_do_not_depend_on_where_reading_starts(name, start_s, realtime):
    _, first, part = read(name, start_s=start_s, duration_s=0.5, realtime=realtime)
    stream, _, whole = read(name, duration_s=start_s + 0.5)
    assert first == int(start_s * stream.rate_hz)
    assert np.array_equal(part, whole[..., first:])


def test_each_snapshot_comes_from_where_the_truth_says(scene):
    stream, data = scene(
        "array = { positions = [[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0], [0, 0, 0.1]] }\n"
        "wavelength = 1\nasnr_db = 200\nduration_s = 8\nrate_hz = 100",
        "id = 7, azimuth_deg = 170, azimuth_deg_per_s = 10, start_s = 1, stop_s = 3",
        "id = 7, azimuth_deg = -40, elevation_deg = 60, elevation_deg_per_s = 15, start_s = 4",
    )
    assert {path.source for path in stream.truth} == {7}
    places = [[at for path in stream.truth if (at := path.at(n / 100))] for n in range(1, 801)]
    assert [len(place) for place in places] == [0] * 100 + [1] * 200 + [0] * 100 + [1] * 400
    assert places[299] == [pytest.approx((-170, 0))]
    assert places[-1] == [pytest.approx((-40, 90))]
    for snapshot, place in zip(data[0].T, places, strict=True):
        if place:
            seen = np.angle(snapshot[1:] / snapshot[0]) / (0.2 * np.pi)
            assert seen == pytest.approx(toward(*place[0]), abs=1e-6)
        else:
            assert np.abs(snapshot).max() < 1e-8


def test_a_source_keeps_its_power_when_another_stops(scene):
    text = PAIR + "asnr_db = 100\nrate_hz = 5000\nduration_s = 4"
    _, data = scene(text, "azimuth_deg = 60", "azimuth_deg = 100, stop_s = 2")
    assert np.mean(np.abs(data.reshape(2, 2, -1)) ** 2, (0, 2)) == pytest.approx([1, 0.5], rel=0.05)


def test_flags_take_the_place_of_the_files_array_band_rate_and_length():
    values = {"frequencies_hz": [300, 500], "rate_hz": 100, "duration_s": 7}
    stream, _, data = read("sim:one-source", Array.circular(5, 0.2), **values)
    assert (data.shape, stream.frequencies_hz, stream.length) == ((2, 5, 700), (300, 500), 700)
    assert stream.truth[0].stop_s == 7


def test_the_wavelength_is_twice_the_smallest_spacing(scene):
    stream, _ = scene("array = { positions = [[0, 0], [3, 0], [4, 0]], wave_speed = 1500 }")
    assert stream.frequencies_hz == (750,)


@pytest.mark.parametrize("rate_hz", [8000, 44_100])
def test_audio_arrives_with_the_delay_of_a_plane_wave(scene, rate_hz):
    source = 'azimuth_deg = 40, elevation_deg = 20, sound = "noise"'
    _, audio = scene(AUDIO + PAIR + "snr_db = 100", source, rate_hz=rate_hz)
    frequency_hz, cross = signal.csd(*audio, rate_hz, nperseg=1024)
    lead_s = 0.1 * toward(40, 20)[0] / 343
    assert np.abs(np.angle(cross * np.exp(-2j * np.pi * frequency_hz * lead_s)))[2:-8].max() < 0.02
    assert decibels(audio) == pytest.approx(0, abs=0.2)


def test_a_talker_walks_as_the_truth_says_and_is_silent_outside_it(scene):
    source = "azimuth_deg = 30, azimuth_deg_per_s = 50, start_s = 1, stop_s = 3"
    stream, audio = scene(AUDIO + PAIR + "snr_db = 100", source)
    frequency_hz, time_s, spectra = signal.stft(audio, 16_000, nperseg=512)
    band = (frequency_hz > 300) & (frequency_hz < 1500)
    cross = (spectra[1] * spectra[0].conj())[band]
    loud = np.abs(cross).sum(axis=0) > 0.1 * np.abs(cross).sum(axis=0).max()
    along = np.angle(cross) * 343 / (2 * np.pi * 0.1 * frequency_hz[band, None])
    seen = np.degrees(np.arccos(np.average(along[:, loud], 0, np.abs(cross[:, loud]))))
    assert loud.sum() > 30
    assert np.median(np.abs(seen - (30 + 50 * (time_s[loud] - 1)))) < 0.5
    assert stream.truth[0].at(2) == (80, 0)
    assert max(decibels(audio[:, :15_000]), decibels(audio[:, 49_000:])) < -90


@pytest.mark.parametrize("share", [1, 0])
def test_noise_has_its_level_and_the_coherence_of_its_field(scene, share):
    _, audio = scene(AUDIO + PAIR + f"snr_db = 10\ndiffuse_share = {share}", duration_s=20)
    frequency_hz, cross = signal.csd(*audio, 16_000)
    coherence = cross / np.sqrt(signal.welch(audio, 16_000)[1].prod(axis=0))
    assert np.abs(coherence - share * np.sinc(2 * frequency_hz * 0.1 / 343)).max() < 0.08
    assert decibels(audio) == pytest.approx(-10, abs=0.2)


def test_bursts_come_at_their_rate_and_have_no_direction(scene):
    _, audio = scene(AUDIO + PAIR + "snr_db = 200\nbursts_per_s = 2", duration_s=50)
    sounding = np.abs(audio[0]).reshape(-1, 32).max(axis=1) > 1e-6
    assert 70 <= np.count_nonzero(np.diff(sounding.astype(int)) == 1) <= 130
    assert np.abs(signal.correlate(*audio)).max() < 0.1 * np.sum(audio[0] ** 2)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_correlated_sounds_from_one_place_add_up_to_more(scene, correlation):
    source = 'azimuth_deg = 90, sound = "noise"'
    _, audio = scene(AUDIO + PAIR + f"snr_db = 100\ncorrelation = {correlation}", source, source)
    assert decibels(audio) == pytest.approx(10 * np.log10(2 + 2 * correlation), abs=0.2)


def test_audio_comes_on_the_channels_of_the_device():
    _, _, audio = read("sim:talkers", Array.load("respeaker-usb-4"), duration_s=1)
    assert audio.any(axis=1).tolist() == [False, True, True, True, True, False]
