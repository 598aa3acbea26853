"""Runs the nodes of a pipeline as processes, and stops them all if one fails."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..._errors import StreamdoaError
from ..._text import system_text
from .lifeline import Lifeline
from .plan import NodePlan
from .variables import LIFELINE_VARIABLE, READY_VARIABLE

_STOP_S = 1.5


class Pipeline:
    """Its nodes run in `folder`, so that their paths are relative to it."""

    def __init__(self, plans: Sequence[NodePlan], folder: Path) -> None:
        self._plans, self._folder = plans, folder
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    @property
    def clean(self) -> bool:
        """Whether no node failed, or was stopped in the middle of a file."""
        return not any(process.returncode for process in self._processes.values())

    def run(self) -> None:
        """Return when every node has finished. However it ends, no node is left running."""
        with tempfile.TemporaryDirectory(prefix="streamdoa-") as signs:
            ready = {plan.name: Path(signs, str(i)) for i, plan in enumerate(self._plans)}
            lifeline = Lifeline(len(self._plans))
            try:
                # A live stream waits for nobody, so its readers go first.
                for live in False, True:
                    for plan in self._plans:
                        if plan.starts_live is live:
                            self._start(plan, ready[plan.name], lifeline)
                    while (running := self._running()) and (
                        live or not all(ready[name].exists() for name in running)
                    ):
                        lifeline.accept()
                        time.sleep(0.02)
            finally:
                self._stop(lifeline)

    def _start(self, plan: NodePlan, ready: Path, lifeline: Lifeline) -> None:
        arguments = [system_text(argument) for argument in plan.arguments]
        variables = {READY_VARIABLE: str(ready), LIFELINE_VARIABLE: str(lifeline.port)}
        if arguments != plan.arguments:
            variables["PYTHONUTF8"] = "1"
        self._processes[plan.name] = subprocess.Popen(
            [sys.executable, "-P", "-m", "streamdoa", *arguments],
            cwd=self._folder,
            env=os.environ | variables,
        )

    def _running(self) -> list[str]:
        for name, process in self._processes.items():
            if code := process.poll():
                cause = f"was killed: {signal.strsignal(-code)}" if code < 0 else "failed"
                raise StreamdoaError(
                    f"The node '{name}' {cause} (exit code {code}), so the pipeline was stopped. "
                    "Any message of its own is above."
                )
        return [name for name, process in self._processes.items() if process.returncode is None]

    def _stop(self, lifeline: Lifeline) -> None:
        deadline = time.monotonic() + _STOP_S
        try:
            lifeline.close()
            for process in self._processes.values():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(deadline - time.monotonic())
        finally:
            for process in self._processes.values():
                process.kill()
                process.wait()
