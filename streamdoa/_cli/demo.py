"""The `demo` command."""

import json
import logging
import socket
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._settings import Settings
from .flags import with_settings

if TYPE_CHECKING:
    from .._messages import Stream

_SCENARIO = "sim:demo"

_log = logging.getLogger("streamdoa")


@with_settings("web_address", "duration_s")
def demo(*, settings: Settings) -> None:
    """Watch three processes follow simulated sources through outliers. It takes about 15 s."""
    from .._api import track
    from .._runtime.pipelines.plan import plan_nodes
    from .._runtime.pipelines.supervisor import Pipeline

    length = settings.model_dump(include={"duration_s"}, exclude_none=True)
    # This comes first because it compiles the kernels, before any clock is running.
    gauss = list(track(_SCENARIO, loss="gauss", **length))
    _log.info(
        "Three processes over ZeroMQ: a simulated line of %d sensors, robust SBL, and this view.\n"
        "The sources move, and the data hold strong outliers.",
        len(gauss[0].stream.array),
    )
    nodes: dict[str, dict[str, Any]] = {
        "simulator": {"command": "publish", "input": _SCENARIO, "realtime": True, "quiet": True},
        "estimator": {"command": "track", "from": "simulator", "loss": "mvt", "quiet": True},
        "view": {"command": "log", "from": "estimator", "out": ["terminal:", "tracks.jsonl"]},
    }
    nodes["simulator"] |= length
    nodes["view"] |= {"web": True, "web_address": _web_address(settings)}
    with tempfile.TemporaryDirectory(prefix="streamdoa-") as folder:
        Pipeline(plan_nodes(nodes, "The demo"), Path(folder)).run()
        lines = Path(folder, "tracks.jsonl").read_text().splitlines()
    robust = {line["time"]: line["tracks"] for line in map(json.loads, lines) if "tracks" in line}
    plain = {frame.time: map(vars, frame.tracks) for frame in gauss if frame.time in robust}
    print(f"\nError against the truth, in the same {len(robust)} windows:")
    print(f"  {'':<18}{'RMS error':>10}{'missed':>9}{'phantoms':>10}")
    for title, windows in ("robust (MVT) loss", robust), ("Gauss loss", plain):
        print(f"  {title:<18}{_score(windows.items(), gauss[0].stream)}")
    print("A missed source counts as an error of 10°.")
    print("For audio, try: streamdoa track sim:talkers --realtime --web")


def _web_address(settings: Settings) -> str:
    """The usual address if it is free, or else any free port."""
    if "web_address" in settings.model_fields_set:
        return settings.web_address
    host, port = settings.web_address.split(":")
    try:
        socket.create_server((host, int(port))).close()
    except OSError:
        return f"{host}:0"
    return settings.web_address


def _score(windows: Iterable[tuple[float, Iterable[dict[str, Any]]]], stream: "Stream") -> str:
    import numpy as np

    from .._arrays.angles import unit_vectors
    from .._evaluation.scores import CAP_DEG, matched_errors_deg

    errors: list[float] = []
    reported = 0
    for time, tracks in windows:
        true = [place[0] for stretch in stream.truth if (place := stretch.at(time))]
        found = [track["azimuth_deg"] for track in tracks if track["active"]]
        errors.extend(matched_errors_deg(unit_vectors(found), unit_vectors(true)))
        reported += len(found)
    hits = sum(error < CAP_DEG for error in errors)
    rms = np.sqrt(np.mean(np.square(errors)))
    return f"{rms:>9.2f}°{1 - hits / len(errors):>9.1%}{1 - hits / max(reported, 1):>10.1%}"
