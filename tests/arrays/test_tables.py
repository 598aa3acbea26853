import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamdoa import GeometryError
from streamdoa._arrays.formats.table import read_table

SOLID = np.array([[0.032, 0, 0.01], [0, 0.0455, 0], [-0.032, 0.005, 0], [0.002, -0.0325, 0.02]])
FLAT = SOLID * [1, 1, 0]


def rows(pattern, scale=1.0, mark="."):
    """SOLID with a line for each sensor. In `pattern`, i counts from 0 and n from 1."""
    spelt = [[f"{value * scale:g}".replace(".", mark) for value in row] for row in SOLID]
    return "".join(
        pattern.format(x=x, y=y, z=z, i=i, n=i + 1) + "\n" for i, (x, y, z) in enumerate(spelt)
    )


def savetxt(values, **options):
    np.savetxt(text := io.StringIO(), values, **options)
    return text.getvalue()


PLAIN = rows("{x},{y},{z}")
SOLID_TABLES = {
    "bare": PLAIN,
    "header": "x,y,z\n" + PLAIN,
    "upper case": "X, Y, Z\n" + rows("{x}, {y}, {z}"),
    "other order": "z,x,y\n" + rows("{z},{x},{y}"),
    "tabs": "x\ty\tz\n" + rows("{x}\t{y}\t{z}"),
    "semicolons and decimal commas": "x;y;z\n" + rows("{x};{y};{z}", mark=","),
    "the same with no header": rows("{x};{y};{z}", mark=","),
    "spaces and decimal commas": rows("{x} {y} {z}", mark=","),
    "quoted decimal commas": "x,y,z\n" + rows('"{x}","{y}","{z}"', mark=","),
    "a sep line": "sep=;\nx;y;z\n" + rows("{x};{y};{z}"),
    "a title": "Array of 4, made 2024,,\n,,\nx,y,z\n" + PLAIN,
    "a title and no header": "Our array\n" + PLAIN,
    "a footnote": "x,y,z\n" + PLAIN + ",,\nMeasured with calipers,,\n",
    "empty columns": ",x,y,z,,\n" + rows(",{x},{y},{z},,"),
    "names": "Name,x,y,z\n" + rows("Mic {n},{x},{y},{z}"),
    "names last": "x,y,z,name\n" + rows("{x},{y},{z},M{n}"),
    "names and no header": rows("M{n} {x} {y} {z}"),
    "names like comments": "#,x,y,z\n" + rows("#{n},{x},{y},{z}"),
    "numbers and no header": rows("{n},{x},{y},{z}"),
    "pandas": ",x,y,z\n" + rows("{i},{x},{y},{z}"),
    "R": '"","x","y","z"\n' + rows('"{n}",{x},{y},{z}'),
    "savetxt": savetxt(SOLID),
    "savetxt with a header": savetxt(SOLID * 100, header="x_cm y_cm z_cm", delimiter=","),
    "a row for each axis": savetxt(SOLID.T, delimiter=","),
    "named rows for the axes": "".join(
        f"{axis} (mm),{savetxt([row], delimiter=',')}"
        for axis, row in zip("xyz", SOLID.T * 1e3, strict=True)
    ),
    "a sensor commented out": "x,y,z\n#0.5,0.5,0.5\n" + PLAIN + "# 1,1,1\n",
    "comments on lines": rows("{x} {y} {z}  # microphone {n}"),
    "mm in brackets": "x (mm),y (mm),z (mm)\n" + rows("{x},{y},{z}", 1e3),
    "cm in square brackets": "X [cm];Y [cm];Z [cm]\n" + rows("{x};{y};{z}", 100, ","),
    "mm after a slash": "x/mm y/mm z/mm\n" + rows("{x} {y} {z}", 1e3),
    "long headings": "X position in mm,Y position in mm,Height in mm\n" + rows("{x},{y},{z}", 1e3),
    "wrapped headings": '"x\n(mm)","y\n(mm)","z\n(mm)"\n' + rows("{x},{y},{z}", 1e3),
    "a row of units": "x,y,z\nmm,mm,mm\n" + rows("{x},{y},{z}", 1e3),
    "a column of units": "x,y,z,unit\n" + rows("{x},{y},{z},cm", 100),
    "units in the title": "Positions in mm\nx,y,z\n" + rows("{x},{y},{z}", 1e3),
    "units in the cells": "x,y,z\n" + rows("{x} mm,{y} mm,{z} mm", 1e3),
    "a typographic minus": "x,y,z\n" + PLAIN.replace("-", "\u2212"),
}


@pytest.mark.parametrize("form", SOLID_TABLES)
def test_each_form_of_table_gives_the_same_positions(load, form):
    array = load(SOLID_TABLES[form])
    np.testing.assert_allclose(array.positions, SOLID, atol=1e-12)
    assert array.channels is None


@pytest.mark.parametrize(
    "text", [rows("{x},{y}"), "x;y\n" + rows("{x};{y}", mark=","), "x,y,z\n" + rows("{x},{y},")]
)
def test_x_and_y_alone_give_a_flat_array(load, text):
    np.testing.assert_allclose(load(text).positions, FLAT)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_ending_is_read(load, encoding, newline):
    text = "x (µm);y (µm);z (µm);Größe\n" + rows("{x};{y};{z};groß", 1e6)
    array = load(text.replace("\n", newline).encode(encoding), "Array été.TXT")
    np.testing.assert_allclose(array.positions, SOLID)


def test_each_column_may_have_its_own_unit(load):
    array = load("x (cm),y (in)\n1,0\n0,2\n")
    np.testing.assert_allclose(array.positions, [[0.01, 0, 0], [0, 0.0508, 0]])


@pytest.mark.parametrize(
    ("heading", "numbers", "channels"),
    [
        ("channel", "0 2 3 5", (0, 2, 3, 5)),
        ("Channel (from 1)", "2 3 4 5", (1, 2, 3, 4)),
        ("ch (0-based)", "4 3 2 1", (4, 3, 2, 1)),
    ],
)
def test_a_column_gives_the_channels(load, heading, numbers, channels):
    text = rows("{x},{y},{z},{{}}").format(*numbers.split())
    assert load(f"x,y,z,{heading}\n{text}").channels == channels


def test_channels_from_1_to_n_put_the_sensors_in_order(load):
    array = load("channel,x,y,z\n" + rows("{{}},{x},{y},{z}").format(2, 1, 4, 3))
    np.testing.assert_allclose(array.positions, SOLID[[1, 0, 3, 2]])
    assert array.channels is None


@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!", "#NAME?", "#N/A", "#NV", "#¡VALOR!", "####"])
@pytest.mark.parametrize("header", ["", "x,y,z\n"])
def test_a_spreadsheets_error_is_not_taken_for_a_comment(refusal, header, error):
    assert f"has '{error}' for x" in refusal(f"{header}{error},0.1,0\n{PLAIN}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z\n" + rows("{x},{y},{z}", 1e3), "millimetres or centimetres? "),
        ("x,y,z\n" + rows("{x},{y},{z}", 100), "head the columns x (mm)"),
        ("x (mm),y (mm),z (mm)\n" + PLAIN, "Are its units right?"),
        ("x,y,z\n" + PLAIN + "0,0.0455,0\n", "Sensors 1 and 4 (counting from 0) coincide"),
        ("x,y,z\n" + rows("{x},{y},{z}", mark=","), "separate the cells with semicolons"),
        ("x (mm);y (mm)\n1.200;0\n0;1.500\n", "may group thousands"),
        ('x (mm),y (mm)\n"1,200",0\n0,32.5\n', "may group thousands"),
        ("x,y,z\n" + PLAIN + "0.1,,0\n", "Line 6 has '' for y"),
        ("x,y,z\n" + PLAIN + "0.1,O.2,0\n", "Line 6 has 'O.2' for y"),
        ("name,x,y,z\n" + rows("M,{x},{y},{z}") + "Total,1,1,1\n", "'Total', is not a sensor"),
        ("radius,angle\n0.1,0\n0.1,90\n", "must be Cartesian"),
        ("x (deg),y (deg)\n0.1,0\n0.1,0.2\n", "'x (deg)' is unclear"),
        ("x,y,x\n" + PLAIN, "Two columns are headed x"),
        ("x,y,z\n" + PLAIN + "x,y,z\n" + PLAIN, "second table"),
        (rows("{n},{x},{y}"), "may be x or may number the sensors"),
        ("0,1,2\n" + PLAIN, "may number the columns"),
        ("0.1,0.2,0.3\n0.3,0.1,0.2\n0,0,0\n", "rows or the columns"),
        ("ch,x,y,z\n" + rows("{{}},{x},{y},{z}").format(2, 3, 4, 5), "from 0 or from 1"),
        ("mic,x,y,z\n" + rows("{{}},{x},{y},{z}").format(1, 10, 2, 3), "order of their channels"),
        ("mic,x,y,z\n" + rows("{n},{x},{y},{z}") + "#5,0.1,0.1,0\n", "a comment or a sensor"),
        ("x,y\n", "no table of positions"),
        ("\ufeff\r\n", "is empty"),
    ],
)
def test_a_table_that_is_wrong_or_ambiguous_gets_its_cause(refusal, text, cause):
    assert cause in refusal(text)


def test_a_column_that_may_be_the_height_gets_a_warning(load, caplog):
    np.testing.assert_allclose(load("x,y,Höhe\n" + PLAIN).positions, FLAT)
    assert "'Höhe' is ignored" in caplog.text


@given(
    st.lists(st.tuples(*[st.integers(-9999, 9999)] * 3), min_size=2, max_size=9, unique=True),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    st.sampled_from([1, 10, 100, 1000, 10_000]),
    st.booleans(),
)
def test_a_table_with_a_header_is_read_rightly_or_refused(places, marks, divisor, named):
    separator, mark = marks
    values = (np.array(places) / divisor).tolist()
    lines = [["name"] * named + ["x", "y", "z"]]
    lines += [["M"] * named + [f"{v:g}".replace(".", mark) for v in row] for row in values]
    try:
        keys = read_table("\n".join(map(separator.join, lines)))
    except GeometryError as error:
        assert "may group thousands" in str(error)
    else:
        assert keys["positions"] == values
