import pytest

from streamdoa._spreadsheet import spreadsheet_text


@pytest.mark.parametrize("text", ["", "mvt", "one-source", "scenes/küche_2.toml", "a41f"])
def test_names_are_left_as_they_are(text):
    assert spreadsheet_text(text) == text


@pytest.mark.parametrize("text", ["=A1", "+1", "-x.toml", "@A1", "1e5", "007", "Jan-5", "\r=1"])
def test_what_would_be_a_formula_a_number_or_a_date_gets_an_apostrophe(text):
    assert spreadsheet_text(text) == f"'{text}"


def test_text_cannot_start_a_second_cell():
    assert spreadsheet_text("a;=1\t=2") == "'a =1 =2"
