"""Figures of results: error rates, throughput and other means with their confidence bands."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from ..studies.axes import common_axis, definition
from .curves import Curve
from .point import METRICS, RATES

FORMATS = (".png", ".svg", ".pdf")
MAX_CURVES = 60
# Okabe and Ito's colours, which colour-blind readers can tell apart; markers and dashes serve in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DPX<>"
_DASHES = ("-", "--", "-.", ":")
_STYLE: Any = {"font.size": 9, "legend.fontsize": 8, "pdf.fonttype": 42, "svg.hashsalt": "nbpc"}
_UNDATED: dict[str, Any] = {".png": None, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def checked_path(path: str | os.PathLike[str]) -> Path:
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"a plot's file name must end in {', '.join(FORMATS)}, got {str(path)!r}")
    return path


def checked_metrics(metrics: str | Sequence[str]) -> list[str]:
    names = [name.strip() for name in metrics.split(",")] if isinstance(metrics, str) else metrics
    names = [name.replace("-", "_") if isinstance(name, str) else name for name in names]
    return list(dict.fromkeys(_checks.choice("metric", name, METRICS) for name in names or [""]))


def plot(
    curves: Iterable[Curve],
    path: str | os.PathLike[str] | None = None,
    *,
    metrics: str | Sequence[str] = "ber",
    title: str | None = None,
    confidence: float = 0.95,
    axis: str | None = None,
) -> Any:
    """Draw one panel per metric, save it as PNG, SVG or PDF if `path` is given, and return the Figure.

    `metrics` are those of `Point.value`. A rate of 0 is drawn as an open triangle at its upper bound.
    `axis` is "ebno", "snr" or "total_snr"; by default the one that the curves were swept along.
    """
    import matplotlib
    from matplotlib.figure import Figure

    metrics, target = checked_metrics(metrics), None if path is None else checked_path(path)
    curves = [curve for curve in curves if curve.points]
    if not curves:
        raise ValueError("there are no results to plot")
    _checks.integer("the number of curves in a plot", len(curves), 1, MAX_CURVES)
    axis = common_axis(curves, axis)
    for metric in metrics:
        if np.isnan([point.value(metric) for curve in curves for point in curve.points]).all():
            raise ValueError(f"these results hold nothing that the metric {metric!r} could come from")
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(max(4.6, 3.5 * len(metrics)), 3.5), layout="constrained")
        for axes, metric in zip(figure.subplots(1, len(metrics), squeeze=False)[0], metrics, strict=True):
            lines = [
                _draw(axes, curve, axis, metric, index, confidence) for index, curve in enumerate(curves)
            ]
            _dress(axes, curves, axis, metric)
        _legend(figure, curves, lines, axis, metrics, confidence)
        if title:
            figure.suptitle(title, parse_math=False, fontsize=10, wrap=False)
        if target:
            target.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(target, dpi=200, bbox_inches="tight", metadata=_UNDATED[target.suffix.lower()])
    return figure


def _draw(axes: Any, curve: Curve, axis: str, metric: str, index: int, confidence: float) -> Any:
    colour = _COLOURS[index % len(_COLOURS)]
    places = np.array([point.db(axis) for point in curve.points])
    values = np.array([point.value(metric) for point in curve.points])
    low, high = np.array([point.interval(metric, confidence) for point in curve.points]).T
    clean = (values == 0) & (metric in RATES)
    seen = ~clean & ~np.isnan(values)
    (line,) = axes.plot(
        places[seen],
        values[seen],
        color=colour,
        marker=_MARKERS[index % len(_MARKERS)],
        linestyle=_DASHES[index // len(_COLOURS) % len(_DASHES)],
        markersize=4,
        linewidth=1.2,
    )
    if seen.sum() == 1:
        axes.vlines(places[seen], low[seen], high[seen], color=colour, alpha=0.3, linewidth=4)
    else:
        axes.fill_between(places[seen], low[seen], high[seen], color=colour, alpha=0.18, linewidth=0)
    axes.plot(places[clean], high[clean], "v", color=colour, markerfacecolor="none", markersize=6)
    return line


def _dress(axes: Any, curves: Sequence[Curve], axis: str, metric: str) -> None:
    meanings = {definition(axis, curve.options) for curve in curves}
    meaning = meanings.pop() if len(meanings) == 1 else "as the legend says"
    axes.set_xlabel(
        f"$E_b/N_0$ (dB), {meaning}" if axis == "ebno" else f"SNR (dB) {meaning}".replace(", ", ",\n")
    )
    axes.set_ylabel(METRICS[metric])
    if metric in RATES:
        axes.set_yscale("log")
        # The band of a point with one error reaches far down; it need not set the scale.
        points = [point for curve in curves for point in curve.points if not np.isnan(point.value(metric))]
        lowest = min(point.value(metric) or point.interval(metric)[1] for point in points)
        bottom, top = axes.get_ylim()
        axes.set_ylim(min(max(bottom, lowest / 5), top / 10), min(top, 1.2))
    axes.grid(which="major", color="0.82", linewidth=0.6)
    axes.grid(which="minor", color="0.93", linewidth=0.4)
    axes.set_axisbelow(True)


def _legend(
    figure: Any,
    curves: Sequence[Curve],
    lines: list[Any],
    axis: str,
    metrics: Sequence[str],
    confidence: float,
) -> None:
    from matplotlib.lines import Line2D

    labels = [curve.label for curve in curves]
    conventions = [f"Eb {definition(axis, curve.options)}" for curve in curves]
    if len(set(conventions)) > 1:
        labels = [a if b in a else f"{a} ({b})" for a, b in zip(labels, conventions, strict=True)]
    rates = [metric for metric in metrics if metric in RATES]
    if any(point.value(rate) == 0 for curve in curves for point in curve.points for rate in rates):
        lines = [*lines, Line2D([], [], color="0.3", marker="v", markerfacecolor="none", linestyle="")]
        labels.append(f"no errors ({confidence * 100:g}% bound)")
    # Below the panels, where it covers no data. The figure grows so that the panels keep their size.
    width, height = figure.get_size_inches()
    columns = int(np.clip(width // (0.06 * max(map(len, labels)) + 0.7), 1, len(labels)))
    figure.set_size_inches(width, height + 0.17 * -(-len(labels) // columns))
    legend = figure.legend(
        lines, ["-"] * len(lines), loc="outside lower center", ncols=columns, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def to_plot_ber(curves: Iterable[Curve], plot_ber: Any = None, *, metric: str = "ber") -> Any:
    """Add the curves' "ber" or "bler" to a `sionna.phy.utils.PlotBER`, by default a new one, and return it.

    Points without errors are left out, since PlotBER cannot show a bound. Its axis is always Eb/N0.
    """
    metric = _checks.choice("metric", metric, ("ber", "bler"))
    if plot_ber is None:
        from sionna.phy.utils import PlotBER

        plot_ber = PlotBER()
    for curve in curves:
        points = [point for point in curve.points if point.frame_errors]
        if points:
            label = f"{curve.label} (Eb {definition('ebno', curve.options)})".replace("$", r"\$")
            ebnos, rates = np.array([(point.ebno_db, point.value(metric)) for point in points]).T
            plot_ber.add(ebnos, rates, is_bler=metric == "bler", legend=label)
    return plot_ber
