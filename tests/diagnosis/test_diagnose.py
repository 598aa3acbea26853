"""The array check, on reference scenes that are spoilt and on real recordings that are right."""

import numpy as np
import pytest
import soundfile

from benchmarks import scoring
from benchmarks.check import array_outcome, channel_outcome, scene
from benchmarks.check_faults import (
    ARRAY_FAULTS,
    CHANNEL_FAULTS,
    with_array_fault,
    with_channel_fault,
)
from streamdoa import Array
from streamdoa._diagnosis.clip import Clip
from streamdoa._diagnosis.diagnose import diagnose
from tests import sounds


@pytest.fixture(params=["circle4", "circle8"])
def folder(shared, request):
    return shared / "data/rooms" / request.param


@pytest.mark.parametrize("fault", CHANNEL_FAULTS)
def test_a_fault_of_one_channel_is_named(folder, fault):
    clip = scene(folder, "two")
    samples = with_channel_fault(fault, clip.samples, 2, np.random.default_rng(0))
    found = diagnose([Clip("two", samples, clip.rate_hz)], Array.load(folder / "array.json"))
    assert channel_outcome(found, CHANNEL_FAULTS[fault][0], 2) == "right"


@pytest.mark.parametrize("fault", ARRAY_FAULTS)
def test_two_directions_mend_a_fault_of_the_array(folder, fault):
    true = Array.load(folder / "array.json")
    given = with_array_fault(fault, true, np.random.default_rng(0))
    found = diagnose([scene(folder, "turns", talker) for talker in (0, 1)], given)
    assert array_outcome(found, true) == "right"


def test_with_no_direction_a_wrong_order_is_mended_or_reported(folder):
    true, rng = Array.load(folder / "array.json"), np.random.default_rng(0)
    clips = [scene(folder, "two")]
    assert array_outcome(diagnose(clips, true), true) == "right"
    for fault in "two swapped", "shuffled":
        found = diagnose(clips, with_array_fault(fault, true, rng))
        assert array_outcome(found, true) in ("right", "reported")


def test_centimetres_for_metres_are_found_without_a_direction(folder):
    true = Array.load(folder / "array.json")
    found = diagnose([scene(folder, "two")], Array(100 * true.positions))
    assert "centimetres were given as metres" in found.findings[1].text
    assert array_outcome(found, true) == "right"


def test_an_array_that_really_is_large_keeps_its_size():
    wide = Array.circular(6, 1.2)
    audio = sounds.scene({"azimuth_deg": 40}, array=wide, duration_s=8)
    found = diagnose([Clip("wide", audio / abs(audio).max(), sounds.RATE_HZ)], wide)
    assert array_outcome(found, wide) == "right"


def test_no_new_order_is_proposed_for_real_arrays(shared):
    for clip in scoring.real_clips():
        samples, rate_hz = soundfile.read(clip.path, dtype="float32")
        found = diagnose([Clip(clip.path.name, samples, rate_hz)], clip.array)
        assert not [finding for finding in found.findings if finding.mended], clip.path
        assert not [f for f in found.findings if f.kind == "order" and f.level != "ok"], clip.path
