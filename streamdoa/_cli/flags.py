"""Turns settings into the flags of a command."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from pydantic.fields import FieldInfo

from .._settings import GROUPS, Settings
from .._settings.model import Model, valid_values

ArrayFlag = Annotated[
    str | None,
    typer.Option("--array", "-a", metavar="A", help="An array file, or the name of a preset."),
]

# Short spellings beside the name with its unit.
ALIASES = {
    "rate_hz": "--rate",
    "input_channels": "--channels",
    "sample_format": "--format",
    "start_s": "--start",
    "duration_s": "--duration",
    "frequencies_hz": "--frequency",
    "exclude_deg": "--exclude",
    "beam_deg": "--beam",
    "quiet": "-q",
}

Command = Callable[..., None]


def with_settings(*wanted: type[Model] | str) -> Callable[[Command], Command]:
    """Give a command a flag for each named setting, and for each setting of a group.

    The command gets them, checked, as its argument `settings`.
    """
    names = [
        name for item in wanted for name in ([item] if isinstance(item, str) else item.model_fields)
    ]

    def decorate(command: Command) -> Command:
        def run(**arguments: Any) -> None:
            flags = {name: arguments.pop(name) for name in names}
            given = {name: value for name, value in flags.items() if value not in (None, [], ())}
            command(**arguments, settings=Settings.parse(given))

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        parameters = [*own, *map(_parameter, names)]
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        vars(run)["__signature__"] = inspect.Signature(parameters)
        return run

    return decorate


def out_flag(help: str, metavar: str = "FILE") -> Any:
    return typer.Option("--out", "-o", metavar=metavar, help=help)


def flag_name(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def _parameter(name: str) -> inspect.Parameter:
    field = Settings.model_fields[name]
    group = next(title for title, model in GROUPS.items() if name in model.model_fields)
    spellings = [flag_name(name), *([ALIASES[name]] if name in ALIASES else [])]
    help_text = field.description or ""
    kind: Any
    if field.annotation is bool:
        kind, metavar = bool | None, None
    else:
        kind, metavar = list[str] | None if Settings.repeats(name) else str | None, _metavar(field)
        if metavar == "CHOICE":
            help_text += f" One of: {valid_values(field)}."
        if field.default not in (None, ()):
            help_text += f" Default: {field.default}."
    option = typer.Option(
        *spellings, help=help_text, metavar=metavar, rich_help_panel=group, show_default=False
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _metavar(field: FieldInfo) -> str:
    described = str(field.annotation)
    kinds = {
        "Literal": "CHOICE",
        "_angles": "AZ[:EL]",
        "float, float": "FROM:TO",
        "Path": "PATH",
        "int": "N",
    }
    return next(
        (metavar for word, metavar in (kinds | {"float": "X"}).items() if word in described), "TEXT"
    )
