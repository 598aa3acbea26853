"""A node: one source, the stages, and any number of sinks."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from ..._arrays.array import Array
from ..._errors import OutputError, StreamdoaError
from ..._faults import Faults, LoggedFaults
from ..._ledger import AlreadyComplete, Ledger
from ..._messages import End, Message
from ..._plugins import Request, open_source
from ..._settings import Settings
from ..hints import Hints
from .checkpoints import Checkpoints
from .fan_out import FanOut
from .flow import Flow
from .health import Health
from .naming import is_view, location, role_of

_log = logging.getLogger("streamdoa")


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
    shown = bool(outs) and all(map(is_view, outs))
    ledger = Ledger(managed=True, role=role_of(outs), needed=not shown)
    request = Request(input, array, settings, _ledger=ledger)
    faults = request.faults
    name = settings.name or ("track" if estimate else "relay")
    health = Health(name, request.counters, Hints(settings, faults, estimate), faults)
    checkpoints = Checkpoints(ledger, settings.start_s)
    with ExitStack() as stack:
        stack.enter_context(LoggedFaults(faults))
        stack.callback(health.close)
        source = open_source(request)
        sinks = [replace(request, target=out) for out in outs]
        fan_out = stack.enter_context(FanOut(sinks, request.counters))
        if isinstance(source, Generator):
            stack.callback(source.close)
        stack.enter_context(_parting(ledger, faults))
        flow = Flow(
            request,
            estimate=estimate,
            need_tracks=fan_out.want_tracks,
            spectrum=fan_out.want_spectrum,
            voices=fan_out.want_voices,
            fixed_id=fixed_id,
        )
        flow.get_ready()
        on_ready()

        def tap(message: Message) -> None:
            health.see_input(message)
            checkpoints.see_input(message)
            fan_out.write_input(message)

        for message in flow.messages(source, tap):
            checkpoints.before_output(message)
            if status := health.see_output(message):
                fan_out.write_output(status)
            fan_out.write_output(message)
            checkpoints.after_output(message)
            watch(message)
            if isinstance(message, End):
                if ledger.upstream is not None:
                    ledger.upstream.confirm_end()
                ledger.finished = True


@contextmanager
def _parting(ledger: Ledger, faults: Faults) -> Iterator[None]:
    """However a node ends, its neighbours learn why, and whether to wait for it."""
    try:
        yield
    except AlreadyComplete:
        ledger.finished = True
        _log.info("The replay was complete already.")
    except (StreamdoaError, OSError) as error:
        faults._note("fatal", str(error), error=True)
        ledger.leaving = ledger.released is None
        raise
    except KeyboardInterrupt:
        if ledger.released is not None and ledger.needed and ledger.began is not None:
            _log.warning(
                "Stopped before the end of the replay. To carry on, start this node again, "
                "with --resume if it writes a log."
            )
        raise
    finally:
        if ledger.upstream is not None:
            ledger.upstream.close()


def _refuse_clashes(input: str, outs: Sequence[str]) -> None:
    places = [location(out) for out in outs]
    for out, where in zip(outs, places, strict=True):
        if places.count(where) > 1:
            raise OutputError(f"{out} is given twice as an output. Give each output once.")
        if out != "-" and where == location(input):
            raise OutputError(f"{out} is the input too. Give the output another name.")
