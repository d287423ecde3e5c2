"""A figure's panels: their axes, scales and limits, the legend's place, and the file."""

import io
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import _checks
from ..studies.stopping import Target
from . import drawing
from .lines import Against, Line
from .point import METRICS, RATES

_UNDATED = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_UNITS = {"speed": "m/s", "delay_spread": "s", "carrier_frequency": "Hz", "subcarrier_spacing": "Hz"}


def axes_for(ax: object, size: tuple[float, float] | None, count: int) -> list[Axes]:
    if ax is None:
        figure = Figure(figsize=size or (max(4.6, 3.5 * count), 3.5), layout="constrained")
        return list(figure.subplots(1, count, squeeze=False)[0])
    if size:
        raise ValueError("your own axes keep their size: give ax or size, not both")
    given = [_checks.instance("ax", each, Axes) for each in np.asarray(ax, object).flat]
    if len(given) != count:
        raise ValueError(f"ax must hold {count} axes, one for each panel, got {len(given)}")
    return given


def dress(axes: Axes, decibels: str, metric: str, lines: Sequence[Line]) -> None:
    axes.set(xlabel=decibels, ylabel=METRICS[metric].title)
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


def dress_needed(axes: Axes, layout: Against, decibels: str, target: Target) -> None:
    name = layout.option.removesuffix("_db").replace("_", " ")
    unit = "dB" if layout.option.endswith("_db") else _UNITS.get(layout.option)
    axes.set_xlabel((name.capitalize() if name[1:] else name) + (f" ({unit})" if unit else ""))
    quantity, meaning = decibels.replace("\n", " ").split(" (dB)")
    axes.set_ylabel(f"{quantity} (dB) for {target}\n{meaning.strip(', ')}".replace(", ", ",\n"))
    places = sorted({place for place in layout.places if place is not None})
    if layout.ticks:
        axes.set_xticks(places, [name.replace("$", r"\$") for name in layout.ticks])
        for label in axes.get_xticklabels() if sum(map(len, layout.ticks)) > 30 else ():
            label.set(rotation=25, ha="right")
        axes.set_xlim(-0.5, len(places) - 0.5)
        return
    if places[0] > 0 and places[-1] >= 8 * places[0] and np.median(places) < (places[0] + places[-1]) / 3:
        axes.set_xscale("log")
    if len(places) <= 10:
        axes.set_xticks(places, [f"{place:g}" for place in places])
        axes.set_xticks([], minor=True)


def limit(axes: Axes, xlim: Sequence[float | None], ylim: Sequence[float | None]) -> None:
    for name, ends in (("x", xlim), ("y", ylim)):
        if given := [end for end in ends if end is not None]:
            if min(given) <= 0 and getattr(axes, f"get_{name}scale")() == "log":
                raise ValueError(f"{name}lim must be above 0 on a logarithmic axis, got {min(given):g}")
            low, high = getattr(axes, f"set_{name}lim")(*ends)
            if low >= high:
                raise ValueError(f"nothing lies within {name}lim, which would run from {low:g} to {high:g}")


def entries_of(handles: Sequence[Sequence[Artist]], labels: Sequence[str]) -> list[Artist]:
    """The legend's handles. A line has one in each panel that shows it."""
    labels = [labels] if isinstance(labels, str) else list(labels)
    if len(labels) > len(handles):
        raise ValueError(f"there are {len(labels)} labels for {len(handles)} lines")
    for twins, label in zip(handles, labels, strict=False):
        for handle in twins:
            drawing.name(handle, _checks.instance("a label", label, str))
    return [twins[0] for twins in handles if twins[0].get_label()]


def add_legend(
    all_axes: Sequence[Axes], entries: list[Artist], place: str, is_users: bool, fixed: bool
) -> None:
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
        drawing.legend_below(drawing.figure_of(axes), entries, grow=not fixed)


def save(figure: Figure, path: Path, exact: bool) -> None:
    suffix, image = path.suffix.lower(), io.BytesIO()
    with matplotlib.rc_context({"savefig.bbox": "standard" if exact else "tight"}):
        # Type 42 embeds a font as TrueType. Journals refuse the default, Type 3.
        matplotlib.rcParams.update({"pdf.fonttype": 42, "ps.fonttype": 42})
        matplotlib.rc("svg", fonttype="path", hashsalt="nbpc")
        figure.savefig(image, format=suffix[1:], dpi=600 if exact else 200, metadata=_UNDATED.get(suffix))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(image.getvalue())
