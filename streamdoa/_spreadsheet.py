"""Keeps text as text in a CSV file that a spreadsheet opens."""

import re

# Words that each start with a letter, as in one-source or room.toml. Jan-5 would become a date.
_PLAIN = re.compile(r"([^\W\d_]\w*([-./ ][^\W\d_]\w*)*)?")


def as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading text as a formula, a number or a date."""
    return text if _PLAIN.fullmatch(text) else f"'{in_one_cell(text)}"


def in_one_cell(text: str) -> str:
    """In some languages a spreadsheet splits at semicolons or tabs, which CSV does not quote."""
    return text.replace(";", " ").replace("\t", " ")
