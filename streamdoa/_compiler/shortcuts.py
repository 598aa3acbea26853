"""Spares Numba the work that it repeats while it compiles.

These lean on Numba's internals, and change nothing in what a kernel computes.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler, errors
from numba.core.types.functions import BaseFunction
from numba.core.types.misc import unliteral

# These serve closures and whole-array expressions, which a subroutine does not have.
_IDLE_PASSES = {"inline_closure_likes", "nopython_rewrites"}

_sizes: dict[str, int] = {}


class _LinkedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    """The pipeline for a kernel, within which its subroutines are compiled."""

    def compile_extra(self, function: Any) -> Any:
        with _hurried():
            return _with_room(super().compile_extra, function)


class SubroutineCompiler(compiler.Compiler):  # type: ignore[misc]
    """The pipeline for a function that is only ever linked into a kernel.

    Numba would optimise it and make machine code of it, and then do both again in each function
    that calls it, directly or not.
    """

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        context = self.state.targetctx
        context.get_abi_sizeof = partial(_size_of, partial(type(context).get_abi_sizeof, context))
        return super().compile_extra(function)


def _size_of(measure: Callable[[Any], int], kind: Any) -> int:
    """Numba has LLVM parse a module to learn each variable's size."""
    if (name := str(kind)) not in _sizes:
        _sizes[name] = measure(kind)
    return _sizes[name]


def ignore_literals(dispatcher: Any) -> None:
    """Numba would compile the function again for each constant that it is called with."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template((*map(unliteral, kinds),), named)


def _with_room(function: Callable[[Any], Any], argument: Any) -> Any:
    """Call it with a large chunk of CPython's stack of frames.

    The usual chunk is 16 kB, and is unmapped as soon as it is left. Numba's deep calls cross from
    one to the next some 300,000 times. A frame of just over 512 kB gets a chunk of twice that.
    """
    return function(argument)


_with_room.__code__ = _with_room.__code__.replace(co_stacksize=1 << 16)


@contextmanager
def _hurried() -> Iterator[None]:
    """Collect only young garbage, and resolve each operator or built-in once for any types.

    Numba would try all its templates at every use, in each round of inference and in lowering.
    """
    resolve, thresholds = BaseFunction.get_call_type, gc.get_threshold()
    resolved: dict[Any, Any] = {}

    def remembered(function: Any, context: Any, kinds: Any, named: Any) -> Any:
        key = function, tuple(kinds), *dict(named).items()
        if key not in resolved:
            try:
                resolved[key] = resolve(function, context, kinds, named)
            except errors.TypingError as error:
                resolved[key] = error
        if isinstance(found := resolved[key], Exception):
            raise found.with_traceback(None)
        return found

    gc.set_threshold(20_000, 1 << 30)
    BaseFunction.get_call_type = remembered  # type: ignore[method-assign,assignment]
    try:
        yield
    finally:
        BaseFunction.get_call_type = resolve  # type: ignore[method-assign]
        gc.set_threshold(*thresholds)
