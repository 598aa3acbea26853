import json

import numpy as np
import pytest

from streamdoa import Array, GeometryError, OutputError
from streamdoa._arrays.saving import save_array
from tests.environment import ROOT

GOLDEN = ROOT / "tests" / "golden"
POSITIONS = [[0.032, 0, 0.01], [0, 0.0455, 0], [-0.032, 0.005, 0]]
JSON = json.dumps({"positions": POSITIONS})
TOML = f"positions = {POSITIONS}\n"
XML = """<?xml version="1.0" encoding="utf-8"?>
<MicArray name="trépied">
  <pos Name="Point 1" x="0.032 " y="0" z="1e-2"/>
  <!-- <pos Name="spare" x="1" y="1" z="1"/> -->
  <pos Name="Point 2" x="\t0" y="0.0455" z="0"/>
  <pos Name="Point 3" x="-0.032" y="+0.005" z="0"/>
</MicArray>
"""
ODAS = """# Three of six channels
version = "2.1";
raw: { fS = 44100; nChannels = 6; interface: { type = "soundcard"; card = 1; } }
mapping: { map: (2, 5, 3); }
general:
{
    epsilon = 1E-20;
    samplerate: { mu = 16000; sigma2 = 0.01; };
    speedofsound: { mu = 340.0; sigma2 = 25.0; };
    mics = (
        { mu = ( +0.032, +0.000, +0.010 ); direction = ( +0.000, +0.000, +1.000 ); },
        # { mu = ( +1.000, +1.000, +1.000 ); },
        { mu = ( +0.000, +0.0455, +0.000 ); angle = ( 80.0, 100.0 ); },
        { mu = ( -0.032, +0.005, 0 ); }
    );
};
sst: { target: (); dds: { }; }
"""
TEXTS = {"json": JSON, "toml": TOML, "xml": XML, "cfg": ODAS}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["a.{}", "A.{}.txt", "no extension"])
@pytest.mark.parametrize("kind", TEXTS)
def test_each_format_is_read_in_any_encoding_and_under_any_name(load, kind, name, encoding):
    content = TEXTS[kind].replace("\n", "\r\n").encode(encoding)
    assert load(content, name.format(kind.upper())).positions.tolist() == POSITIONS


def test_odas_channels_count_from_1_and_the_rate_is_the_devices(load):
    array = load(ODAS, "odas.cfg")
    assert (array.channels, array.input_channels) == ((1, 4, 2), 6)
    assert (array.rate_hz, array.wave_speed) == (44100, 340)


@pytest.mark.parametrize("name", ["array-v1.json", "array-v1.toml", "array-v1-simplest.json"])
def test_version_1_files_are_read(name):
    array = Array.load(GOLDEN / name)
    expected = [[0, 0, 0.2], [0.25, 0, 0], [-0.125, 0.2165, 0], [-0.125, -0.2165, 0]]
    np.testing.assert_allclose(array.positions, expected)
    assert array.channels == (4, 1, 2, 3)
    rest = array.name, array.wave_speed, array.rate_hz, array.input_channels
    assert rest == (
        (name, 343, None, None) if "simplest" in name else ("tetrahedron", 1480, 96e3, 6)
    )


@pytest.mark.parametrize("name", ["a.json", "a.toml"])
def test_a_saved_array_comes_back_and_is_not_replaced_unasked(tmp_path, name):
    array = Array([[0, 0], [40, 1 / 3]], [3, 1], name='the "big" é', rate_hz=8e3, input_channels=4)
    save_array(array, tmp_path / name)
    with pytest.raises(OutputError, match="exists"):
        save_array(Array.linear(2, 0.1), tmp_path / name)
    np.testing.assert_equal(vars(Array.load(tmp_path / name)), vars(array))


@pytest.mark.parametrize(
    ("name", "text", "cure"),
    [
        ("a.json", '{{{}"positions": [[0, 0], [32, 0]]}}', '"units": "mm"'),
        ("a.toml", "{}positions = [[0, 0], [32, 0]]", 'units = "mm"'),
        ("a.xml", '<a {}><pos x="0" y="0"/><pos x="32" y="0"/></a>', 'units="mm"'),
        (
            "a.cfg",
            "{}mapping: {{map: (1, 2)}} general: {{mics = ({{mu = (0,0,0)}}, {{mu = (32,0,0)}})}}",
            'units = "mm";',
        ),
    ],
)
def test_the_question_about_units_offers_a_cure_that_works(load, refusal, name, text, cure):
    message = refusal(text.format(""), name)
    assert "32 m apart. Are the positions in millimetres" in message
    assert cure in message
    cure += ", " if name == "a.json" else "\n"
    assert load(text.format(cure), name).positions[1, 0] == 0.032
    assert load(text.format(cure.replace("mm", "m")), name).positions[1, 0] == 32


def test_hydrophones_may_be_metres_apart(load):
    assert len(load('{"positions": [[0, 0], [3, 0]], "wave_speed": 1500}', "a.json")) == 2


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", JSON.replace("positions", "postions"), "Did you mean 'positions'?"),
        ("a.json", JSON.replace("]]", "],]"), "no comma before a closing bracket"),
        ("a.json", JSON.replace('"', "“"), "plain quotes"),
        ("a.json", JSON.replace("0.0455", "null"), "Sensor 1 (counting from 0) is at [0.0, nan"),
        ("a.json", JSON.replace("0.0455", "true"), "true or false"),
        ("a.json", JSON.replace("0.0455, ", ""), "not a table of numbers"),
        ("a.json", JSON[:-1] + ', "Positions": []}', "comes twice"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.toml", TOML + "version = 2", "Upgrade streamdoa"),
        ("a.toml", TOML + "channels = [0, 1, 1]", "Give 3 different whole numbers"),
        ("a.toml", TOML + "wave_speed = 343,5", "decimals with a point"),
        ("a.toml", TOML + "units = mm", "Put text in quotes"),
        ("a.toml", TOML + 'units = "yards"', "Use m, cm, mm"),
        ("a.xml", XML.replace(' y="0.0455"', ""), "<pos> number 2 has y=''"),
        ("a.xml", XML[:-5], "not valid XML"),
        ("a.xml", "<Calib/>", "no <pos"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        ("a.cfg", ODAS.replace("(2, 5, 3)", "(0, 1, 2)"), "counting from 1"),
        ("a.cfg", ODAS.replace("(2, 5, 3)", "(1, 2)"), "Give 3 different channels"),
        ("a.cfg", ODAS.replace("+0.005, 0", "+0.005"), "Microphone 3 of general.mics needs mu"),
        ("a.cfg", ODAS.replace("+0.0455", "+0,0455"), "Write decimals with a point"),
        ("a.cfg", ODAS.replace("-0.032", "\u22120.032"), "special space or dash"),
        ("a.cfg", ODAS[:-9], "not a valid ODAS configuration"),
        ("a.cfg", '@include "other.cfg"\n' + ODAS, "Paste the included settings"),
        ("a.xlsx", "PK\x03\x04\x14\0\0\0", "Save it as plain text or CSV"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_file_gets_its_cause(refusal, name, text, cause):
    assert cause in refusal(text, name)


def test_a_code_page_or_a_stray_byte_gets_a_warning(load, caplog):
    text = TOML + 'name = "Café"\n'
    assert load(text.encode("cp1252"), "a.toml").name == "Café"
    assert "not valid UTF-8 at line 2, and is read as Windows-1252" in caplog.text
    assert load(text.encode() + b"# \xff", "a.toml").name == "Café"
    assert "not valid UTF-8 at line 3" in caplog.text


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    with pytest.raises(GeometryError, match=r"There is no file .*mine\.json"):
        Array.load(tmp_path / "mine.json")
    with pytest.raises(GeometryError, match="is a folder"):
        Array.load(tmp_path)


def test_sizes_past_the_limits_are_refused(load, refusal):
    line = [f"{index / 100},0\n" for index in range(5000)]
    assert len(load("".join(line[:512]))) == 512
    assert "sensors is 513, past the limit of 512" in refusal("".join(line[:513]))
    assert "lines is 5,000, past the limit" in refusal("".join(line))
    assert "past the limit of 1,048,576 bytes" in refusal(JSON + " " * 2**20, "a.json")
