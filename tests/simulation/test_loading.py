"""Scenario files, as people write them."""

import json

import pytest

from streamdoa import StreamdoaError
from streamdoa._arrays.loading import shipped
from streamdoa._simulation.loading import array_of, load_scenario

ARRAY = "array = { sensors = 8, spacing = 0.5 }\n"
SOURCE = "[[sources]]\nazimuth_deg = 80\n"


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.toml").write_text(text, encoding)
    scenario = load_scenario(str(tmp_path / "s.toml"))
    return scenario, array_of(scenario, "s.toml")


@pytest.mark.parametrize("name", shipped("scenario"))
def test_each_shipped_scenario_has_a_description_an_array_and_fewer_sources(name):
    scenario = load_scenario(name)
    assert scenario.description
    assert 0 < len(scenario.sources) < len(array_of(scenario, name))


@pytest.mark.parametrize(
    ("name", "theta_deg"),
    [("one-source", [-10]), ("two-sources", [-10, 10]), ("three-sources", [-3, 2, 75])],
)
def test_the_papers_scenarios_have_its_angles_and_array(name, theta_deg):
    scenario = load_scenario(name)
    assert [source.azimuth_deg - 90 for source in scenario.sources] == theta_deg
    assert len(array_of(scenario, name)) == 20


@pytest.mark.parametrize(
    ("array", "sensors"),
    [
        ("{ sensors = 6, radius = 0.05 }", 6),
        ("{ positions = [[0, 0], [1, 0], [0, 1]], wave_speed = 1500 }", 3),
        ('"respeaker-usb-4"', 4),
        ('"mine.json"', 2),
    ],
)
def test_an_array_is_a_shape_a_preset_or_a_file_beside_the_scenario(tmp_path, array, sensors):
    (tmp_path / "mine.json").write_text(json.dumps({"positions": [[0, 0, 0], [0.1, 0, 0]]}))
    assert len(load(tmp_path, f"array = {array}")[1]) == sensors


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_are_read(tmp_path, encoding):
    scenario, _ = load(tmp_path, f'description = "80°"\r\n{ARRAY}{SOURCE}', encoding)
    assert (scenario.description, scenario.sources[0].azimuth_deg) == ("80°", 80)


def test_sources_with_no_id_take_the_lowest_that_are_free(tmp_path):
    scenario, _ = load(tmp_path, f"{ARRAY}{SOURCE}{SOURCE}id = 1\n{SOURCE}")
    assert scenario.source_ids() == [2, 1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOURCE, "does not say where its sensors are"),
        ("array = { sensors = 8 }", "sensors and spacing for a line"),
        ('array = "absent.json"', "absent.json"),
        (ARRAY + "asnr = 3", "Did you mean 'asnr_db'"),
        (ARRAY + "snr_db = 3", 'snr_db needs kind = "audio"'),
        (ARRAY + SOURCE + 'sound = "noise"', 'sound needs kind = "audio"'),
        (ARRAY + SOURCE + "asnr_db = 3", r"Move asnr_db above the first \[\[sources\]\]"),
        (ARRAY + "[sources]\nazimuth_deg = 80", r"\[\[sources\]\]"),
        (ARRAY + "[[sources]]\nazimuth = 80", "azimuth_deg"),
        (ARRAY + 'kind = "video"', "snapshots, audio"),
        (ARRAY + "version = 2", "version cannot be 2"),
        (ARRAY + "wavelength = 1\nfrequencies_hz = [100]", "not both"),
        (ARRAY + SOURCE + "start_s = 2\nstop_s = 1", "a time after start_s"),
        (ARRAY + 2 * (SOURCE + "id = 4\n"), "Source 4 is in two places at 0 s"),
        (ARRAY + 65 * SOURCE, "at most 64"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_the_way_out(tmp_path, text, message):
    with pytest.raises(StreamdoaError, match=rf"s\.toml.*{message}"):
        load(tmp_path, text)


def test_a_misspelt_name_gets_the_nearest_and_the_list():
    with pytest.raises(StreamdoaError, match=r"Did you mean 'two-sources'.*talkers"):
        load_scenario("two_source")
