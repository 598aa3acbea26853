"""A job's outcome: its result, or the error that it raised."""

from collections.abc import Callable
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


def attempt(function: Callable[[Job], Result], job: Job) -> Result | Exception:
    """`function(job)`, or what it raised."""
    try:
        return function(job)
    except Exception as error:
        return error
