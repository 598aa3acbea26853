"""Draws an experiment: a panel for each combination, and a line for each method."""

import io
import math
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .experiment import ExperimentKeys, Value
from .monte_carlo import Row

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ["#D55E00", "#E69F00", "#0072B2", "#009E73", "#CC79A7", "#56B4E9", "#000000"]
_MARKERS = "osD^vP*"
_LOSSES = ["gauss", "huber", "mvt", "tyler"]
_RIVALS = {
    "beamformer": ("#999999", "x"),
    "music": ("#CC79A7", "+"),
    "g-music": ("#56B4E9", "v"),
    "robust-g-music": ("#882255", "P"),
    "dai-so": ("#555555", "*"),
}
_AXIS_NAMES = {
    "asnr_db": "ASNR (dB)",
    "outlier_strength": "outlier strength λ",
    "correlation": "source correlation ρ",
}
_MOST_PANELS = 48


def draw(rows: list[Row], keys: ExperimentKeys, file_format: str) -> bytes:
    """The plot's file. The same rows give the same picture."""
    x_key = next(reversed(keys.vary), None)
    panel_keys = [key for key in keys.vary if key not in (x_key, keys.lines)]
    panels: dict[tuple[Value, ...], list[Row]] = {}
    for row in rows:
        panels.setdefault(tuple(row.labels[key] for key in panel_keys), []).append(row)
    shown = list(panels.items())[:_MOST_PANELS]
    across = min(len(keys.vary[panel_keys[-1]]), 4) if panel_keys else 1
    down = math.ceil(len(shown) / across)
    # Names and descriptions are the user's text, and a dollar sign in them is not mathematics.
    with rc_context({"font.size": 9, "svg.hashsalt": "streamdoa"}):
        size = (max(3.7 * across, 7), 2.8 * down + (1.0 if len(shown) > 1 else 2.0))
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False)
        for axes in grid.flat[len(shown) :]:
            axes.set_visible(False)
        for axes, (values, members) in zip(grid.flat, shown, strict=False):
            _draw_panel(axes, members, keys, x_key)
            title = ", ".join(map(_named, panel_keys, values))
            axes.set_title(title, fontsize=9, parse_math=False)
            axes.label_outer()
        note = f"{rows[0].runs} runs a point"
        if len(panels) > len(shown):
            note += f"; the first {len(shown)} of {len(panels)} panels"
        title = f"{keys.description.rstrip('.')} ({note})" if keys.description else note
        figure.suptitle(title.replace("$", r"\$"), fontsize=10, wrap=True)
        entries = {str(line.get_label()): line for axes in grid.flat for line in axes.get_lines()}
        legend = figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=min(len(entries), max(2 * across, 4) - bool(keys.lines)),
            frameon=False,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        file = io.BytesIO()
        figure.savefig(file, format=file_format, dpi=100)
    return file.getvalue()


def _draw_panel(axes: Axes, rows: list[Row], keys: ExperimentKeys, x_key: str | None) -> None:
    series: dict[tuple[str, Value | None], list[Row]] = {}
    for row in rows:
        series.setdefault((row.method, row.labels.get(keys.lines or "")), []).append(row)
    values = keys.vary[x_key] if x_key else ("",)
    numeric = not any(isinstance(value, str) for value in values)
    order = sorted(range(len(values)), key=values.__getitem__) if numeric else range(len(values))
    x = [values[index] if numeric else index for index in order]
    for number, ((method, value), members) in enumerate(series.items()):
        members = [members[index] for index in order]
        name = method if value is None else _named(keys.lines or "", value)
        if value is not None and len(keys.methods) > 1:
            name = f"{method}, {name}"
        style = _style(method, number if keys.lines else None)
        if keys.plot == "iterations":
            axes.plot(x, [row.mean_iterations for row in members], label=name, **style)
            continue
        # An estimate on the grid can be exact, and a logarithmic axis has no place for that.
        rmse = [row.rmse_deg if row.rmse_deg > 1e-9 else math.nan for row in members]
        axes.plot(x, rmse, label=name, **style)
        if method == keys.methods[-1]:
            _draw_bounds(axes, x, members)
    if keys.plot == "rmse":
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    if not numeric:
        axes.set_xticks(x, list(map(str, values)), parse_math=False)
    elif min(x) > 0 and max(x) >= 100 * min(x):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel(_AXIS_NAMES.get(x_key or "", x_key or ""))
    axes.set_ylabel("RMSE (°)" if keys.plot == "rmse" else "mean iterations")
    axes.grid(alpha=0.25)


def _draw_bounds(axes: Axes, x: list[Any], rows: list[Row]) -> None:
    bound = [row.bound_deg for row in rows]
    gaussian = [row.gaussian_bound_deg for row in rows]
    if any(map(math.isfinite, bound)):
        axes.plot(x, bound, "k-", linewidth=1, label="Cramér-Rao bound", zorder=1)
    if any(shifted > 1.2 * own for own, shifted in zip(bound, gaussian, strict=True)):
        axes.plot(x, gaussian, "k:", linewidth=1, label="Gaussian bound, total noise", zorder=1)


def _style(method: str, number: int | None) -> dict[str, Any]:
    solver, _, loss = method.partition("-")
    if number is None and method in _RIVALS:
        colour, marker = _RIVALS[method]
    else:
        index = (_LOSSES.index(loss) if number is None else number) % len(_COLOURS)
        colour, marker = _COLOURS[index], _MARKERS[index]
    return {
        "color": colour,
        "marker": marker,
        "markersize": 4,
        "markerfacecolor": "white" if solver in ("fast", "sbl") else colour,
        "linewidth": 1.1,
        "linestyle": "--" if solver in ("fast", "sbl") else "-",
    }


def _named(key: str, value: Value) -> str:
    return str(value) if key in ("scenario", "model") else f"{key} = {value}"
