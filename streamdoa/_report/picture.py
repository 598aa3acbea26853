"""Draws a timeline: azimuth against time, and elevation beneath if the array sees it."""

import io
import math
import warnings
from collections import defaultdict

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._text import printable
from .._types import Floats
from .curves import Curve, FieldOfView, broken_at_seam, track_curves, truth_curves
from .summary import clock
from .timeline import Timeline

# The live view's colours, after Okabe and Ito's for colour-blind readers.
_COLOURS = ["#0072b2", "#c85200", "#008765", "#b4508a", "#8f7400", "#2b3440"]
_INK, _MUTED, _GRID, _GAP = "#16202e", "#566377", "#e2e7ee", "#ffe0b0"
_TIME_STEPS_S = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400]
_MOST_LABELS = 40
_STYLE = {
    "font.size": 10,
    "text.parse_math": False,  # a dollar sign in a file's name is not mathematics
    "text.usetex": False,
    "text.color": _INK,
    "axes.edgecolor": _GRID,
    "axes.labelcolor": _MUTED,
    "xtick.labelcolor": _MUTED,
    "ytick.labelcolor": _MUTED,
    "xtick.color": _GRID,
    "ytick.color": _GRID,
    "agg.path.chunksize": 10_000,
    "svg.fonttype": "none",
    "svg.hashsalt": "streamdoa",
}


def draw(timeline: Timeline, file_format: str) -> bytes:
    """The picture's file."""
    file = io.BytesIO()
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure_of(timeline).savefig(file, format=file_format, dpi=130)
    return file.getvalue()


def figure_of(timeline: Timeline) -> Figure:
    """Each kind of line has a `gid`, such as `active-0`, which also names it in an SVG."""
    curves = track_curves(timeline)
    view = FieldOfView(timeline.array, curves)
    truths = truth_curves(timeline, view)
    raised = any(np.isfinite(curve.angles_deg[1]).any() for curve in curves)
    figure = Figure(figsize=(10, 6.2 if raised else 4.8), layout="constrained")
    panels = figure.subplots(
        1 + raised, sharex=True, squeeze=False, height_ratios=[3, 1][: 1 + raised]
    )[:, 0]
    for angle, axes in enumerate(panels):
        _draw_tracks(axes, curves, angle)
        for truth in truths:
            line = broken_at_seam(truth.time_s, truth.angles_deg[angle])
            axes.plot(*line, color=_INK, linewidth=0.8, dashes=(4, 3), gid="truth", zorder=4)
        _draw_breaks(axes, timeline)
        axes.grid(color=_GRID, linewidth=0.7)
        axes.set_axisbelow(True)
        axes.yaxis.set_major_formatter(lambda value, _: _degrees(value))
    _scale(panels[0], "Azimuth", *view.sector_deg)
    if raised:
        below = any((curve.angles_deg[1] < -1).any() for curve in curves + truths)
        _scale(panels[1], "Elevation", -90 if below else 0, 90)
    _scale_time(panels[-1], timeline)
    _label_tracks(panels[0], curves)
    name = printable(timeline.name)
    panels[0].set_title(name if len(name) < 70 else f"…{name[-68:]}", loc="left", weight="bold")
    if curves or truths:
        keys = _keys(timeline, curves, bool(truths))
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    if not curves:
        panels[0].text(
            0.5, 0.55, "No source was heard.", transform=panels[0].transAxes, ha="center"
        )
    return figure


def _draw_tracks(axes: Axes, curves: list[Curve], angle: int) -> None:
    """All the tracks of one colour are one line, since a long log has thousands."""
    by_colour: dict[int, list[Curve]] = defaultdict(list)
    for curve in curves:
        by_colour[_colour_index(curve)].append(curve)
    for index, members in by_colour.items():
        colour, joined = _COLOURS[index], Curve.joined(members)
        time_s, values, active = joined.time_s, joined.angles_deg[angle], joined.active
        heard = np.where(active, values, np.nan)
        solid = broken_at_seam(time_s, heard)
        quiet = ~active | ~np.roll(active, 1) | ~np.roll(active, -1)
        dotted = broken_at_seam(time_s, np.where(quiet, values, np.nan))
        axes.plot(*dotted, color=colour, linewidth=1.2, dashes=(1, 2), gid=f"silent-{index}")
        axes.plot(*solid, color=colour, lw=2.4, solid_capstyle="round", gid=f"active-{index}")
        axes.plot(*_lone(*solid), "o", color=colour, markersize=2.4, markeredgewidth=0)
        if len(curves) <= _MOST_LABELS:
            time_s, middle, std = broken_at_seam(time_s, heard, joined.stds_deg[angle])
            axes.fill_between(
                time_s, middle - 2 * std, middle + 2 * std, color=colour, alpha=0.17, linewidth=0
            )


def _lone(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The points without a neighbour, of which a line shows nothing."""
    lone = np.isfinite(values) & np.isnan(np.roll(values, 1)) & np.isnan(np.roll(values, -1))
    return time_s[lone], values[lone]


def _draw_breaks(axes: Axes, timeline: Timeline) -> None:
    height = axes.get_xaxis_transform()
    if timeline.gaps:
        spans = [(start_s, stop_s - start_s) for start_s, stop_s in timeline.gaps]
        axes.broken_barh(spans, (0, 1), transform=height, color=_GAP, zorder=0, gid="gaps")
    if timeline.restarts_s:
        axes.vlines(timeline.restarts_s, 0, 1, transform=height, color=_MUTED, linewidth=0.8)


def _label_tracks(axes: Axes, curves: list[Curve]) -> None:
    """An id at the start of each track, the longest first, wherever there is room."""
    taken: list[Floats] = []
    to_axes = axes.transData + axes.transAxes.inverted()
    for curve in sorted(curves, key=lambda curve: -int(curve.active.sum()))[:_MOST_LABELS]:
        first = int(curve.active.argmax())
        place = curve.time_s[first], curve.angles_deg[0, first]
        spot = to_axes.transform(place)
        if any(
            (abs(spot - other) < (0.008 + 0.008 * len(str(curve.id)), 0.04)).all()
            for other in taken
        ):
            continue
        taken.append(spot)
        badge = {"boxstyle": "round,pad=0.28,rounding_size=0.7", "linewidth": 0}
        axes.annotate(
            str(curve.id),
            place,
            bbox=badge | {"facecolor": _COLOURS[_colour_index(curve)]},
            color="white",
            size=8,
            weight="bold",
            ha="center",
            va="center_baseline",
            zorder=5,
        ).set_in_layout(False)


def _scale(axes: Axes, name: str, low: float, high: float) -> None:
    step = 45 if high - low > 180 or (name == "Elevation" and low < 0) else 30
    axes.set_yticks(range(step * math.ceil(low / step - 1e-6), math.floor(high + 1e-6) + 1, step))
    margin = (0.015 if name == "Azimuth" else 0.04) * (high - low)
    axes.set(ylim=(low - margin, high + margin), ylabel=name)


def _scale_time(axes: Axes, timeline: Timeline) -> None:
    start_s, stop_s = timeline.start_s, max(timeline.stop_s, timeline.start_s + 1e-6)
    unit = "s"
    if stop_s > 180 and stop_s - start_s > 30:
        least_s = (stop_s - start_s) / 10
        step_s = next((s for s in _TIME_STEPS_S if s >= least_s), 86_400 * (least_s // 86_400 + 1))
        ticks = step_s * np.arange(math.ceil(start_s / step_s), stop_s // step_s + 1)
        unit = "h:min:s" if ticks[-1] >= 3600 else "min:s"
        labels = [clock(tick).removesuffix(".0") for tick in ticks]
        if unit == "h:min:s":
            labels = [text if text.count(":") == 2 else f"0:{text:0>5}" for text in labels]
        axes.set_xticks(ticks, labels)
    axes.set_xlim(start_s, stop_s)
    axes.set_xlabel(f"Time ({unit})" + ", with the streams end to end" * timeline.end_to_end)


def _keys(timeline: Timeline, curves: list[Curve], truth: bool) -> list[Line2D | Patch]:
    blue = _COLOURS[0]
    doubts = len(curves) <= _MOST_LABELS and any((curve.stds_deg > 0).any() for curve in curves)
    keys: dict[Line2D | Patch, bool] = {
        Line2D([], [], color=blue, linewidth=2.4, label="active"): bool(curves),
        Line2D([], [], color=blue, linewidth=1.2, dashes=(1, 2), label="silent"): bool(curves),
        Patch(color=blue, alpha=0.17, linewidth=0, label="±2 standard deviations"): doubts,
        Line2D([], [], color=_INK, linewidth=0.8, dashes=(4, 3), label="truth"): truth,
        Patch(color=_GAP, label="gap"): bool(timeline.gaps),
        Line2D([], [], color=_MUTED, marker="|", ms=11, ls="", label="restart"): bool(
            timeline.restarts_s
        ),
    }
    return [key for key, shown in keys.items() if shown]


def _colour_index(curve: Curve) -> int:
    return (curve.id - 1) % len(_COLOURS)


def _degrees(value: float) -> str:
    wrapped = value if abs(value) <= 180 else 180 - (180 - value) % 360
    return f"{wrapped:z.0f}°".replace("-", "−")
