"""A node: one source, the stages, and any number of sinks."""

import os
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from dataclasses import replace

from ..._arrays.array import Array
from ..._errors import OutputError
from ..._messages import Message
from ..._plugins import Request, open_source, scheme_of
from ..._settings import Settings
from ..hints import Hints
from .fan_out import FanOut
from .flow import Flow
from .health import Health


def run_node(
    input: str,
    array: Array | None,
    outs: Sequence[str],
    settings: Settings,
    *,
    estimate: bool = True,
    fixed_id: str | None = None,
    on_ready: Callable[[], None] = lambda: None,
    watch: Callable[[Message], None] = lambda message: None,
) -> None:
    """Run until the input ends. Whatever ends it, the sinks are flushed and closed.

    Args:
        estimate: Whether blocks become tracks, or go to the sinks as they are.
        fixed_id: Names the stream and the run, so that a rerun writes the very same log.
        on_ready: Called when all is open and loaded, just before the first message is read.
        watch: Gets each message that the node puts out.
    """
    _refuse_clashes(input, outs)
    request = Request(input, array, settings)
    hints = Hints(settings, estimate)
    health = Health(settings.name or ("track" if estimate else "relay"), request.counters, hints)
    with ExitStack() as stack:
        stack.callback(health.close)
        source = open_source(request)
        sinks = [replace(request, target=out) for out in outs]
        fan_out = stack.enter_context(FanOut(sinks, request.counters))
        if isinstance(source, Generator):
            stack.callback(source.close)
        flow = Flow(
            request,
            estimate=estimate,
            need_tracks=fan_out.want_tracks,
            spectrum=fan_out.want_spectrum,
            fixed_id=fixed_id,
        )
        flow.get_ready()
        on_ready()

        def tap(message: Message) -> None:
            health.see_input(message)
            fan_out.write_input(message)

        for message in flow.messages(source, tap):
            if status := health.see_output(message):
                fan_out.write_output(status)
            fan_out.write_output(message)
            watch(message)


def _refuse_clashes(input: str, outs: Sequence[str]) -> None:
    def place(target: str) -> str:
        is_file = target != "-" and scheme_of(target) is None
        return os.path.realpath(os.path.expanduser(target)) if is_file else target

    places = [place(out) for out in outs]
    for out, where in zip(outs, places, strict=True):
        if places.count(where) > 1:
            raise OutputError(f"{out} is given twice as an output. Give each output once.")
        if out != "-" and where == place(input):
            raise OutputError(f"{out} is the input too. Give the output another name.")
