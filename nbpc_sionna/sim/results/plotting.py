"""Figures of results, for a screen or a journal."""

import contextlib
import io
import numbers
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from ..studies.axes import common_axis, definition
from ..studies.options import number
from . import drawing, users
from .curves import Curve
from .lines import Against, Line, definitions, lowest_rate, measured
from .point import METRICS, RATES, checked_metrics
from .table import checked_targets

MAX_CURVES = 60
MAX_INCHES = 20
# Type 42 embeds a font as TrueType. Journals refuse the default, Type 3.
_FILE_STYLE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "path", "svg.hashsalt": "nbpc"}
_UNDATED: dict[str, Any] = {
    ".png": None,
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
    ".eps": None,
}
FORMATS = tuple(_UNDATED)
_PER_INCH = {"": 1, "in": 1, "cm": 2.54, "mm": 25.4}
_UNITS = {"speed": "m/s", "delay_spread": "s", "carrier_frequency": "Hz", "subcarrier_spacing": "Hz"}


def checked_path(path: str | os.PathLike[str]) -> Path:
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"a plot's file name must end in {', '.join(FORMATS)}, got {str(path)!r}")
    return path


def _pair(name: str, value: Any, example: str) -> list[Any]:
    parts = re.split(r"[x×,:]", value.lower()) if isinstance(value, str) else value
    if not isinstance(parts, list | tuple | np.ndarray) or len(parts) != 2:
        raise ValueError(f"{name} must be two numbers, such as {example}, got {value!r}")
    return [None if isinstance(part, str) and not part.strip() else number(part) for part in parts]


def _inches(size: Any) -> tuple[float, ...]:
    unit = re.search(r"(in|cm|mm)?$", size.strip().lower())[0] if isinstance(size, str) else ""  # type: ignore[index]
    sides = _pair("size", size.lower().replace(unit, "") if unit else size, "3.5x2.6 or 89x66mm")
    inches = [_checks.real("size", side) / _PER_INCH[unit] for side in sides]
    return tuple(_checks.real("size in inches", side, 1.5, MAX_INCHES) for side in inches)


def _limits(name: str, value: Any) -> list[float | None]:
    ends = [None, None] if value is None else _pair(name, value, "2,4.5 or 1e-5,1")
    low, high = (None if end is None else _checks.real(name, end) for end in ends)
    if low is not None and high is not None and low >= high:
        raise ValueError(f"{name} must rise, got {low:g} and {high:g}")
    return [low, high]


def plot(
    curves: Iterable[Curve] | Curve,
    path: str | os.PathLike[str] | None = None,
    *,
    metrics: str | Sequence[str] = "ber",
    title: str | None = None,
    confidence: float | None = 0.95,
    axis: str | None = None,
    per_user: bool = False,
    against: str | None = None,
    target_ber: float | None = None,
    target_bler: float | None = None,
    overlay: Any = (),
    labels: Sequence[str] = (),
    legend: str = "auto",
    xlim: Any = None,
    ylim: Any = None,
    size: Any = None,
    ax: Any = None,
) -> Any:
    """Draw one panel per metric, and return the Matplotlib figure.

    A rate of 0 is drawn as an open triangle at its upper bound.

    Args:
        path: a PDF, EPS, SVG or PNG file to save it to, with its fonts embedded.
        metrics: those of `Point.value`.
        confidence: of the bands or bars; None draws none.
        axis: "ebno", "snr" or "total_snr"; by default the one that the curves were swept along.
        per_user: a line for each user's "ber" or "bler".
        against: an option, "users", "rate" or "label". Along it goes the Eb/N0 or SNR that each curve needs
            for `target_ber` or `target_bler`, in place of the metrics.
        overlay: one or a list of: "bound", what ideal codes reach on the curves' channel; "shannon"; a pair
            of lists, dB and error rates; the path of a table, a MATLAB figure or a .mat file of published
            curves. What was read from a file is printed to standard error. "FILE:ebno=1,ber=3" names its
            columns, and "FILE:MPA" chooses a curve.
        labels: replace the legend's entries, in their order. An empty one removes its entry.
        legend: "auto", "below", "none", "best" or a place within the panel, such as "lower left".
        xlim, ylim: pairs, in which None leaves an end open. `ylim` is that of the rates, if there are any.
        size: the exact width and height in inches, or text such as "3.5x2.6" or "89x66mm".
        ax: your own axes to draw on, one for each panel.

    Examples:
        >>> figure = sim.plot(results, "figure.pdf", metrics="bler", overlay="bound", size=(3.5, 2.6))
        >>> figure.get_size_inches().tolist(), figure.axes[0].get_ylabel()
        ([3.5, 2.6], 'Block error rate')
        >>> sim.plot(results, against="list_size", target_bler=0.5).axes[0].lines[0].get_xdata().tolist()
        [1, 8]
    """
    import matplotlib

    from .overlays import overlays_of

    path = None if path is None else checked_path(path)
    curves = [curve for curve in ([curves] if isinstance(curves, Curve) else curves) if curve.points]
    if not curves:
        raise ValueError("there are no results to plot")
    targets, axis = checked_targets(target_ber, target_bler), common_axis(curves, axis)
    if (against is None) != (not targets):
        raise ValueError("against and a target go together: give an option, and target_ber or target_bler")
    metrics = [target.metric for target in targets] or checked_metrics(metrics)
    if _checks.flag("per_user", per_user):
        users.check_metrics(metrics)
    place = _checks.choice("legend", re.sub("[-_]", " ", str(legend)), drawing.PLACES)
    xlim, ylim, size = _limits("xlim", xlim), _limits("ylim", ylim), None if size is None else _inches(size)
    level = 0.95 if confidence is None else confidence
    overlays = overlays_of(_listed(overlay), curves, axis, metrics)

    layout = None if against is None else Against(curves, against)
    if layout:
        panels = [layout.needed(axis, target, per_user, level) for target in targets]
        for lines, target in zip(panels, targets, strict=True):
            lines += [line for each in overlays for line in each.needed(layout, target)]
    else:
        panels = [measured(curves, axis, metric, per_user, level) for metric in metrics]
        for lines, metric in zip(panels, metrics, strict=True):
            lowest = min(lowest_rate(lines, metric) / 5, ylim[0] or 1)
            lines += [line for each in overlays for line in each.lines(metric, lowest)]
    counted = sum(line.kind == "measured" for line in panels[0])
    _checks.integer("the number of curves in a plot", counted, 1, MAX_CURVES)

    # PostScript has no transparency, and bands that overlap are lost in print.
    for_print = size or layout or (path and path.suffix.lower() == ".eps")
    spread = None if confidence is None else "bars" if for_print else "band"
    fonts: Any = {"font.size": 8, "legend.fontsize": 7} if size else {"font.size": 9, "legend.fontsize": 8}
    with matplotlib.rc_context(fonts) if ax is None else contextlib.nullcontext():
        all_axes = _axes(ax, size, len(panels))
        figure = all_axes[0].get_figure(root=True)
        handles: dict[Any, list[Any]] = {}
        styles = drawing.style_numbers(all_axes, panels)
        has_rates = not layout and not RATES.keys().isdisjoint(metrics)
        for index, (axes, lines, metric) in enumerate(zip(all_axes, panels, metrics, strict=True)):
            is_rate, joined = has_rates and metric in RATES, not (layout and layout.ticks)
            for line, style in zip(lines, styles[index], strict=True):
                handle = drawing.draw(axes, line, style, is_rate=is_rate, spread=spread, joined=joined)
                handles.setdefault((line.kind, style), []).append(handle)
            decibels = _decibels(curves, axis)
            if layout:
                _dress_needed(axes, layout, decibels, f"{metric.upper()} {targets[index].rate:g}")
            else:
                _dress(axes, decibels, metric, lines)
            _limit(axes, xlim, ylim if is_rate or not has_rates else [None, None])
            axes.grid(which="major", color="0.82", linewidth=0.6)
            axes.grid(which="minor", color="0.93", linewidth=0.4)
            axes.set_axisbelow(True)
        entries = _entries(list(handles.values()), labels)
        rates = [
            lines for lines, metric in zip(panels, metrics, strict=True) if has_rates and metric in RATES
        ]
        if any(np.any(line.y == 0) for lines in rates for line in lines):
            entries.append(drawing.no_errors_handle(level))
        if title:
            write = figure.suptitle if ax is None else all_axes[0].set_title
            write(title, parse_math=False, usetex=False)
        _add_legend(all_axes, entries, place, ax is not None, bool(size))
        if size:
            drawing.wrap_axis_labels(figure)
        if path:
            _save(figure, path, exact=bool(size) or ax is not None)
    return figure


def _listed(overlay: Any) -> Sequence[Any]:
    """A bare pair of lists is one overlay."""
    if not isinstance(overlay, list | tuple):
        return () if overlay is None else [overlay]
    first = next(iter(overlay[0]), None) if overlay and np.iterable(overlay[0]) else None
    return [overlay] if isinstance(first, numbers.Real) else overlay


def _axes(ax: Any, size: Any, count: int) -> list[Any]:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    if ax is None:
        figure = Figure(figsize=size or (max(4.6, 3.5 * count), 3.5), layout="constrained")
        return list(figure.subplots(1, count, squeeze=False)[0])
    if size:
        raise ValueError("your own axes keep their size: give ax or size, not both")
    given = [_checks.instance("ax", each, Axes) for each in np.ravel(ax)]
    if len(given) != count:
        raise ValueError(f"ax must hold {count} axes, one for each panel, got {len(given)}")
    return given


def _decibels(curves: Sequence[Curve], axis: str) -> str:
    meanings = set(definitions(curves, axis))
    meaning = meanings.pop() if len(meanings) == 1 else "as the legend says"
    return f"$E_b/N_0$ (dB), {meaning}" if axis == "ebno" else f"SNR (dB) {meaning}".replace(", ", ",\n")


def _dress(axes: Any, decibels: str, metric: str, lines: Sequence[Line]) -> None:
    axes.set(xlabel=decibels, ylabel=METRICS[metric])
    if metric in RATES:
        axes.set_yscale("log")
        # The band of a point with one error reaches far down; it need not set the scale.
        drawn = [line.get_ydata() for line in axes.lines if line.get_transform() == axes.transData]
        values = np.concatenate([np.asarray(each, float) for each in drawn])
        axes.autoscale(axis="y")
        bottom, top = axes.get_ylim()
        bounded = any(line.kind == "bound" and line.y is not None for line in lines)
        lowest = values[values > 0].min() / (1 if bounded else 5)
        axes.set_ylim(min(max(bottom, lowest), top / 10), min(top, 1.2), auto=None)


def _dress_needed(axes: Any, layout: Against, decibels: str, target: str) -> None:
    name = layout.option.removesuffix("_db").replace("_", " ")
    unit = "dB" if layout.option.endswith("_db") else _UNITS.get(layout.option)
    axes.set_xlabel((name.capitalize() if name[1:] else name) + (f" ({unit})" if unit else ""))
    quantity, meaning = decibels.replace("\n", " ").split(" (dB)")
    axes.set_ylabel(f"{quantity} (dB) for {target}\n{meaning.strip(', ')}".replace(", ", ",\n"))
    places = sorted({place for place in layout.places if place is not None})
    if layout.ticks:
        slanted: Any = {"rotation": 25, "ha": "right"} if sum(map(len, layout.ticks)) > 30 else {}
        axes.set_xticks(places, [name.replace("$", r"\$") for name in layout.ticks], **slanted)
        axes.set_xlim(-0.5, len(places) - 0.5)
        return
    if places[0] > 0 and places[-1] >= 8 * places[0] and np.median(places) < (places[0] + places[-1]) / 3:
        axes.set_xscale("log")
    if len(places) <= 10:
        axes.set_xticks(places, [f"{place:g}" for place in places])
        axes.set_xticks([], minor=True)


def _limit(axes: Any, xlim: Sequence[float | None], ylim: Sequence[float | None]) -> None:
    for name, ends in (("x", xlim), ("y", ylim)):
        if given := [end for end in ends if end is not None]:
            if min(given) <= 0 and getattr(axes, f"get_{name}scale")() == "log":
                raise ValueError(f"{name}lim must be above 0 on a logarithmic axis, got {min(given):g}")
            low, high = getattr(axes, f"set_{name}lim")(*ends)
            if low >= high:
                raise ValueError(f"nothing lies within {name}lim, which would run from {low:g} to {high:g}")


def _entries(handles: Sequence[Sequence[Any]], labels: Sequence[str]) -> list[Any]:
    """The legend's handles. A line has one in each panel that shows it."""
    labels = [labels] if isinstance(labels, str) else list(labels)
    if len(labels) > len(handles):
        raise ValueError(f"there are {len(labels)} labels for {len(handles)} lines")
    for twins, label in zip(handles, labels, strict=False):
        for handle in twins:
            drawing.name(handle, _checks.instance("a label", label, str))
    return [twins[0] for twins in handles if twins[0].get_label()]


def _add_legend(all_axes: Sequence[Any], entries: list[Any], place: str, is_users: bool, fixed: bool) -> None:
    axes = all_axes[0]
    if is_users:
        entries = [each for each in axes.get_legend_handles_labels()[0] if each not in entries] + entries
    if place == "none" or not entries:
        return
    if place != "below" and (place != "auto" or is_users or fixed):
        legend = drawing.legend_inside(axes, entries, "best" if place == "auto" else place)
        if place != "auto" or is_users or drawing.is_clear(legend, axes):
            return
        legend.remove()
    if is_users:
        drawing.legend_inside(axes, entries, "upper center").set(bbox_to_anchor=(0.5, -0.2), in_layout=True)
    else:
        drawing.legend_below(axes.get_figure(), entries, grow=not fixed)


def _save(figure: Any, path: Path, exact: bool) -> None:
    import matplotlib

    suffix, image = path.suffix.lower(), io.BytesIO()
    with matplotlib.rc_context(_FILE_STYLE | {"savefig.bbox": "standard" if exact else "tight"}):
        figure.savefig(image, format=suffix[1:], dpi=600 if exact else 200, metadata=_UNDATED[suffix])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(image.getvalue())


def to_plot_ber(curves: Iterable[Curve], plot_ber: Any = None, *, metric: str = "ber") -> Any:
    """Add the curves' "ber" or "bler" to a `sionna.phy.utils.PlotBER`, by default a new one, and return it.

    Points without errors are left out, since PlotBER cannot show a bound. Its axis is always Eb/N0.

    Examples:
        >>> sim.to_plot_ber(results, metric="bler").legend
        ['list_size=1 (Eb per payload bit)', 'list_size=8 (Eb per payload bit)']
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
