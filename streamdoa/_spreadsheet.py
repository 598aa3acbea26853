"""Keeps text as text in a CSV file that a spreadsheet opens."""

import re

# Words that each start with a letter, as in one-source or room.toml. Jan-5 would become a date.
_PLAIN = re.compile(r"([^\W\d_]\w*([-./ ][^\W\d_]\w*)*)?")


def spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading text as a formula, a number or a date."""
    # In some languages a spreadsheet splits at semicolons or tabs, which CSV does not quote.
    return text if _PLAIN.fullmatch(text) else "'" + re.sub("[;\t]", " ", text)
