"""All that the installed release offers, as plain values. Run it to print a golden file.

It must run under earlier releases too, so it imports as little as it can.
"""

import inspect
import json
from importlib import import_module
from importlib.metadata import distribution
from importlib.resources import files
from importlib.util import find_spec
from typing import get_args

import typer

from streamdoa._cli.main import _COMMANDS, build_app
from streamdoa._settings import Settings


def interface():
    """For each thing that is offered, what its users rely on."""
    found = {}
    for name in filter(find_spec, ["streamdoa", "streamdoa.plugins", "streamdoa.wire"]):
        module = import_module(name)
        for member in module.__all__:
            found |= _python(f"{name}.{member}", getattr(module, member))
    for name in _COMMANDS:
        for flag in typer.main.get_command(build_app(name)).commands[name].params:
            facts = {"required": flag.required, "repeats": flag.multiple or flag.nargs == -1}
            found |= {f"command {name} {word}": facts for word in flag.opts + flag.secondary_opts}
        found[f"command {name}"] = {}
    for name, field in Settings.model_fields.items():
        found[f"setting {name}"] = {}
        found |= {f"setting {name} = {choice}": {} for choice in _choices(field.annotation)}
    for kind in "arrays", "scenarios", "experiments", "pipelines":
        names = [file.name for file in (files("streamdoa.presets") / kind).iterdir()]
        found |= {f"preset {kind}/{name}": {} for name in names if name.endswith(".toml")}
    points = distribution("streamdoa").entry_points
    return found | {f"entry point {point.group} {point.name}": {} for point in points}


def _python(name, thing):
    """A name, with its parameters and, for a class, its bases and public members."""
    found = {name: {}}
    if inspect.isclass(thing):
        found |= {f"{name} extends {base.__name__}": {} for base in thing.__mro__[1:-1]}
        if issubclass(thing, Exception | Settings):
            return found
        for member in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}:
            if not member.startswith("_"):
                found |= _python(f"{name}.{member}", getattr(thing, member, None))
    if inspect.isclass(thing) or inspect.isroutine(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            facts = {"required": parameter.default is parameter.empty}
            if isinstance(parameter.default, str | float | int | tuple | None):
                facts["default"] = repr(parameter.default)
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                facts["place"] = place
            if not parameter.name.startswith("_"):
                stars = "*" * str(parameter).partition(parameter.name)[0].count("*")
                found[f"{name}({stars}{parameter.name})"] = {} if stars else facts
    return found


def _choices(annotation):
    if isinstance(annotation, str):
        return [annotation]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


if __name__ == "__main__":
    lines = (
        f"{json.dumps(key)}: {json.dumps(facts)}" for key, facts in sorted(interface().items())
    )
    print("{\n" + ",\n".join(lines) + "\n}")
