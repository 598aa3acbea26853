"""Array files of HARK and ODAS give the directions that those tools would."""

import numpy as np
import pytest

import streamdoa
from streamdoa import Array, GeometryError
from streamdoa._arrays.saving import save_array
from streamdoa._runtime.transport.wire import Decoder, Encoder
from tests.sounds import CIRCLE, RATE_HZ, frames_of, hiss, plane_wave


def hark(tmp_path, points, kind="microphone", coordinate="cartesian"):
    body = "".join(f'<position {point} path=""/>' for point in points)
    path = tmp_path / "mics.xml"
    path.write_text(
        f'<hark_xml version="1.3"><positions type="{kind}" coordinate="{coordinate}">{body}'
        "</positions></hark_xml>"
    )
    return Array.load(path)


@pytest.mark.parametrize("scale", [1, 1000])
def test_harks_microphones_are_in_the_order_of_their_ids(tmp_path, scale):
    places = enumerate(scale * CIRCLE.positions)
    cartesian = [f'x="{x}" y="{y}" z="{z}" id="{n}"' for n, (x, y, z) in places]
    polar = [f'azimuth="{60 * n}" elevation="0" radius="{0.045 * scale}"' for n in range(6)]
    for array in hark(tmp_path, cartesian[::-1]), hark(tmp_path, polar, coordinate="polar"):
        np.testing.assert_allclose(array.positions, CIRCLE.positions, atol=1e-12)


@pytest.mark.parametrize(
    ("points", "kind", "message"),
    [
        (['x="1" y="0" z="0"', 'x="0" y="1" z="0"'], "tsp", "positions of type tsp"),
        (['x="1" y="0" id="0"', 'x="0" y="1" id="0"'], "microphone", "the same id"),
        (['x="1" y="0"', 'x="0"'], "microphone", "number 2 has y=''"),
    ],
)
def test_a_hark_file_that_is_no_array_is_refused(tmp_path, points, kind, message):
    with pytest.raises(GeometryError, match=message):
        hark(tmp_path, points, kind)


def odas(tmp_path, direction, rest=""):
    mics = ",".join(f"{{ mu = ({x:f}, {y:f}, 0.0); {direction} }}" for x, y, _ in CIRCLE.positions)
    path = tmp_path / "ceiling.cfg"
    path.write_text(f"mapping: {{ map: (1,2,3,4,5,6); }}; general: {{ mics = ({mics}); {rest} }};")
    return Array.load(path)


DOWN = "direction = (0.0, 0.0, -1.0);"


@pytest.mark.parametrize("dead", [[], [2]])
def test_microphones_that_face_down_hear_what_is_below(tmp_path, dead):
    audio = 0.1 * plane_wave(hiss(1.5), 40, -40) + 0.003 * hiss(1.5, 6, seed=1)
    audio[:, dead] = 0
    (track,) = frames_of(audio, odas(tmp_path, DOWN))[-1].tracks
    assert (track.azimuth_deg, track.elevation_deg) == pytest.approx((40, -40), abs=3)


def test_the_side_is_kept_in_a_file_and_in_a_message(tmp_path):
    array = odas(tmp_path, "", f"spatialfilters = ({{ {DOWN} }});")
    save_array(array, tmp_path / "saved.toml")
    assert Array.load(tmp_path / "saved.toml").facing == (0, 0, -1)
    message = streamdoa.End(streamdoa.Stream(array, RATE_HZ))
    assert Decoder().decode(Encoder().encode(message)).stream.array.facing == (0, 0, -1)


def test_a_line_looks_to_the_side_that_it_faces():
    line = Array(Array.linear(4, 0.04).positions, facing=(0, -1, 0))
    audio = 0.1 * plane_wave(hiss(1.5), -60, 0, line) + 0.003 * hiss(1.5, 4, seed=1)
    (track,) = frames_of(audio, line)[-1].tracks
    assert track.azimuth_deg == pytest.approx(-60, abs=3)


@pytest.mark.parametrize("facing", ["down", (0, 0, 0), (0, 1), (0, 0, np.nan), (True, True, True)])
def test_facing_must_be_a_vector(facing):
    with pytest.raises(GeometryError, match="Give a vector toward the sound"):
        Array(CIRCLE.positions, facing=facing)
