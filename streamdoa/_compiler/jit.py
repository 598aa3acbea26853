"""Compiles kernels with Numba: once, with a message, into a cache."""

import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

from .shortcuts import KernelCompiler, SubroutineCompiler, ignore_literals

Function = TypeVar("Function", bound=Callable[..., Any])

CHECKED = bool(numba.config.BOUNDSCHECK)

# All of fastmath but the assumption that no value is NaN or infinite.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}

# An import from within the package: the dots, the module, and the names.
_OWN_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (.*)", re.MULTILINE)

_log = logging.getLogger("streamdoa")


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit` with this project's options.

    Numba caches beside the source, or in the user's cache folder if that is read-only. The
    cache is renewed when the kernel's file changes, or any of ours that it imports. Under
    NUMBA_BOUNDSCHECK it is not used, since Numba would load the code that has no checks.
    """
    options = _OPTIONS | {"nogil": True, "pipeline_class": KernelCompiler} | options

    def compiled(function: Function) -> Function:
        if CHECKED:
            return cast(Function, numba.njit(**options)(function))
        try:
            dispatcher = numba.njit(cache=True, **options)(function)
        except RuntimeError:
            _notice.cached = False
            return cast(Function, numba.njit(**options)(function))
        # Numba stamps a cache with the kernel's own file alone, and has no public way to add more.
        # Older releases go by that file's time, which a container's layers round.
        with suppress(AttributeError):
            dispatcher._cache._cache_file._source_stamp = _digest(function.__code__.co_filename)
        return cast(Function, dispatcher)

    return compiled if function is None else compiled(function)


def subroutine(function: Function, /, **options: Any) -> Function:
    """A kernel that only kernels call. It allocates nothing, and is cached within its caller."""
    options |= {"no_cpython_wrapper": True, "_nrt": False, "pipeline_class": SubroutineCompiler}
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    ignore_literals(dispatcher)
    return cast(Function, dispatcher)


def inlined(function: Function, /) -> Function:
    """A `subroutine` that is copied into its caller."""
    return subroutine(function, forceinline=True)


def cache_folder() -> Path | None:
    """The folder under which kernels are kept. None if none can be written."""
    try:
        path = Path(numba.njit(cache=True)(cache_folder).stats.cache_path)
    except RuntimeError:
        return None
    return path.parents[1] if path.name == "__pycache__" else path.parent


@cache
def _digest(path: str) -> bytes:
    """Of a source file, and of all of ours that it imports, directly or not."""
    digest, files = hashlib.sha256(), [Path(path)]
    for file in files:
        if not file.is_file():
            continue
        text = file.read_bytes()
        digest.update(text)
        for dots, module, names in _OWN_IMPORT.findall(text):
            for name in [module] if module else re.findall(rb"\w+", names):
                other = file.parents[len(dots) - 1] / f"{name.decode().replace('.', '/')}.py"
                files += [other] * (other not in files)
    return digest.digest()


class NotCached(BaseException):
    """A kernel would have to be compiled. Numba would swallow an ordinary exception."""


@contextmanager
def cached_only() -> Iterator[None]:
    """Within it, a kernel that is not in the cache raises `NotCached`, and no notice is given."""
    _notice.refusing = True
    try:
        yield
    finally:
        _notice.refusing = False


class _CompileNotice(event.Listener):  # type: ignore[misc]
    cached = True
    refusing = _given = False

    def on_start(self, started: Any) -> None:
        if self.refusing:
            raise NotCached
        module = started.data["dispatcher"].__module__ or ""  # generated code has none
        if self._given or not module.startswith("streamdoa"):
            return
        self._given = True
        if self.cached:
            _log.info("Compiling the kernels for this machine. It happens once.")
        else:
            _log.warning(
                "Compiling the kernels, which takes a while. No folder can be written to keep "
                "them; set NUMBA_CACHE_DIR to one, and this happens only once."
            )

    def on_end(self, ended: Any) -> None:
        pass


_notice = _CompileNotice()
event.register("numba:compile", _notice)
