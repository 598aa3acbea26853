"""Writes settings.md, beside this file, from the settings themselves."""

from collections.abc import Iterator
from pathlib import Path

from streamdoa._cli.flags import ALIASES
from streamdoa._settings import GROUPS
from streamdoa._settings.model import valid_values

_INTRODUCTION = """\
# Settings

<!-- `make settings` writes this page from streamdoa/_settings. -->

None is needed to start. A setting has one name: `mvt_dof = 3` in a
[pipeline file](nodes.md#pipeline-files), `mvt_dof=3` in [Python](python.md) and `--mvt-dof 3` as a
flag. A range is `[FROM, TO]` in a file or in Python, and `FROM:TO` as a flag. A flag that repeats
is a list elsewhere. `streamdoa COMMAND --help` lists those that a command takes.
"""


def page() -> str:
    return "\n".join([_INTRODUCTION, *(line for title in GROUPS for line in _section(title))])


def _section(title: str) -> Iterator[str]:
    yield from (f"## {title}", "", "| Setting | Meaning | Values |", "| --- | --- | --- |")
    for name, field in GROUPS[title].model_fields.items():
        alias = f", `{ALIASES[name]}`" if name in ALIASES else ""
        default = "" if field.default in (None, ()) else f" Default: {str(field.default).lower()}."
        yield f"| `{name}`{alias} | {field.description}{default} | {valid_values(field)} |"
    yield ""


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
