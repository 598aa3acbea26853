import pytest

from streamdoa import SettingsError
from streamdoa._cli.main import build_app
from streamdoa._settings import GROUPS, Settings


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"Num-Sources": 2}, "Unknown setting 'Num-Sources'. Did you mean 'num_sources'"),
        ({"zzz": 1}, "Unknown setting 'zzz'. Choose from: allow, "),
        ({"num_sources": 0}, "num_sources cannot be 0. Valid values: at least 1 and at most 64"),
        ({"num_sources": 1.5}, "num_sources cannot be 1.5.*at least 1"),
        ({"num_sources": True}, "num_sources cannot be 'true'"),
        ({"huber_quantile": 1}, "above 0 and below 1"),
        ({"mvt_dof": float("nan")}, "mvt_dof cannot be nan"),
        ({"loss": "student"}, "Valid values: gauss, huber, mvt, tyler"),
        ({"band_hz": "300"}, "band_hz cannot be .*two numbers"),
        ({"elevation_range_deg": (40, 10)}, "elevation_range_deg: .*the lower first"),
    ],
)
def test_a_mistake_names_its_origin_the_key_and_what_is_valid(values, message):
    with pytest.raises(SettingsError, match=rf"^mine\.toml: .*{message}"):
        Settings.parse(values, "mine.toml")


@pytest.mark.parametrize("sector", ["170:-170", "170, -170", [170, -170], [(170, -170)]])
def test_a_range_reads_the_same_from_a_flag_a_file_and_python(sector):
    assert Settings.parse({"exclude_deg": sector}).exclude_deg == ((170.0, -170.0),)


def test_each_setting_is_in_one_group_has_help_and_is_a_flag_of_track():
    names = [name for group in GROUPS.values() for name in group.model_fields]
    assert sorted(names) == sorted(Settings.model_fields)
    assert all(field.description for field in Settings.model_fields.values())
    (track,) = (c for c in build_app("track").registered_commands if c.name == "track")
    assert set(names) <= set(track.callback.__annotations__)
