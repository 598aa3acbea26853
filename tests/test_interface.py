"""All that an earlier release offered is still offered."""

import json
from importlib.metadata import distribution

import pytest

from tests.environment import ROOT
from tests.interface import interface


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/golden/interface-*.json")))
def test_names_signatures_flags_settings_presets_and_entry_points_are_kept(path):
    then, now = json.loads(path.read_text()), interface()
    assert sorted(then.keys() - now.keys()) == []
    for name, facts in then.items():
        # What was required may become optional, and what was optional keeps its default.
        relied_on = {fact for fact in facts.items() if fact != ("required", True)}
        assert relied_on <= now[name].items(), name
    for name in now.keys() - then.keys():
        owner = name.partition("(")[0] if "(" in name else name.rpartition(" ")[0]
        assert not (owner in then and now[name].get("required")), f"{name} is new, and required"


def test_every_entry_point_loads():
    for point in distribution("streamdoa").entry_points:
        assert callable(point.load()), point
