"""Drawing, and saving as small PNG files."""

import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from nbpc_sionna import sim

from .data import Data
from .estimates import Estimate
from .sweep import Sweep

Figures = Iterator[tuple[str, Figure]]


def curves(data: Data, name: str, title: str, sweeps: Iterable[Sweep], metrics: str = "ber") -> Figures:
    """A figure, if there is anything to draw."""
    found = [data.curve(sweep) for sweep in sweeps]
    if any(curve.points for curve in found):
        figure = sim.plot(found, metrics=metrics, title=title)
        figure.set_figwidth(max(figure.get_figwidth(), 6))
        yield name, figure


def panels(titles: Sequence[str], xlabel: str, ylabel: str, log: bool = False) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(6, 3.6 * len(titles)), 3.8), layout="constrained")
    axes = list(figure.subplots(1, len(titles), squeeze=False, sharey=True)[0])
    for each, title in zip(axes, titles, strict=True):
        each.set(xlabel=xlabel, yscale="log" if log else "linear")
        each.set_title(title, fontsize=10)
        each.grid(color="0.85", linewidth=0.6)
        each.set_axisbelow(True)
    axes[0].set_ylabel(ylabel)
    return figure, axes


def line(axes: Axes, label: str, points: Iterable[tuple[float, Estimate]], style: str = "o-") -> None:
    """On a logarithmic axis, a rate of 0 is an open triangle at its upper bound."""
    known = [(x, y.value, y.low, y.high) for x, y in points if y.value is not None]
    if known:
        x, y, low, high = np.array(known).T
        seen = (y > 0) | (axes.get_yscale() != "log")
        errors = [(y - low)[seen], (high - y)[seen]]
        drawn = axes.errorbar(x[seen], y[seen], errors, fmt=style, label=label, markersize=4, capsize=2)
        axes.plot(x[~seen], high[~seen], "v", color=drawn[0].get_color(), markerfacecolor="none")
        axes.legend(fontsize=8)


def save_small(figure: Figure, path: Path) -> None:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=120, bbox_inches="tight")
    Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)
