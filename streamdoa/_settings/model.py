"""The base of all settings, and errors that name the nearest valid key or the valid range."""

import difflib
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo

from .._errors import SettingsError


def _pair(value: Any) -> Any:
    return value.replace(":", ",").split(",") if isinstance(value, str) else value


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and [isinstance(x, Real) for x in value] == [True, True]


# [from, to] in a file or in Python, and FROM:TO as a flag.
Range = Annotated[tuple[float, float], BeforeValidator(_pair)]


class Model(BaseModel):
    """Frozen, checked values. Give each field a default, bounds and a description."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def repeats(cls, name: str) -> bool:
        """Whether a setting holds any number of values."""
        annotation = cls.model_fields[name].annotation
        return get_origin(annotation) is tuple and ... in get_args(annotation)

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, values: Any) -> Any:
        """One value stands for a list of one, and true is no number."""
        if not isinstance(values, dict):
            return values
        values = dict(values)
        for name in values.keys() & cls.model_fields.keys():
            value, kinds = values[name], _parts(cls.model_fields[name].annotation)
            single = isinstance(value, str | int | float | os.PathLike)
            if isinstance(value, bool) and bool not in kinds and (int in kinds or float in kinds):
                values[name] = str(value).lower()
            elif cls.repeats(name) and (single or (Range in kinds and _is_pair(value))):
                values[name] = (value,)
        return values

    @classmethod
    def parse(cls, values: Mapping[str, Any], origin: str = "") -> Self:
        """Check `values`, or raise a `SettingsError` that starts with `origin`, such as a file."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            # A misspelt key makes the right one missing too, but it is the cause.
            first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
            problem = _explain(cls, first)
            raise SettingsError(f"{origin}: {problem}" if origin else problem) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or all of them if none is near."""
    names = sorted(known)
    plain = word.lower().replace("-", "_").replace(" ", "_")
    near = difflib.get_close_matches(plain, names, n=1, cutoff=0.5)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(names)}."


def valid_values(field: FieldInfo) -> str:
    """A field's choices or bounds in words, or nothing if it has neither."""
    for kind in _parts(field.annotation):
        if get_origin(kind) is Literal:
            return ", ".join(map(str, get_args(kind)))
    words = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
    return " and ".join(
        f"{word} {getattr(bound, name):,.15g}"
        for bound in field.metadata
        for name, word in words.items()
        if hasattr(bound, name)
    )


def _parts(annotation: Any) -> list[Any]:
    return [annotation, *(part for inner in get_args(annotation) for part in _parts(inner))]


def _explain(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    field, path = None, ""
    for step in error["loc"]:
        if step in model.model_fields:
            field, path = model.model_fields[step], f"{path}.{step}".lstrip(".")
            parts = _parts(field.annotation)
            model = next((p for p in parts if isinstance(p, type) and issubclass(p, Model)), model)
        elif isinstance(step, int) and field and model in _parts(field.annotation):
            path += f"[{step}]"
    if error["type"] == "extra_forbidden":
        key, where = str(error["loc"][-1]), f" in {path}" if path else ""
        return f"Unknown setting '{key}'{where}. {suggestion(key, model.model_fields)}"
    if error["type"] == "value_error":
        return f"{path}: {error['ctx']['error']}" if path else str(error["ctx"]["error"])
    help_text = (field and field.description) or ""
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        return f"'{path}' is missing. {help_text}".strip()
    valid = valid_values(field) if field else ""
    cause = "It needs two numbers" if error["type"] in ("missing", "too_long") else error["msg"]
    way_out = f"Valid values: {valid}." if valid else help_text
    if error["type"].startswith(("greater", "less", "literal")) and valid:
        return f"{path} cannot be {error['input']!r:.80}. {way_out}"
    return f"{path} cannot be {error['input']!r:.80}. {cause}. {way_out}".strip()
