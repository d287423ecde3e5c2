"""The tables and the figure of docs/gains.md, from the stored counts."""

import math
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from nbpc_sionna import sim
from nbpc_sionna.analysis import normal_approximation_ebno_db

from ..paper.markdown import filled, power, table
from . import curves

HOME = Path(__file__).parents[1]
RESULTS = HOME / "results" / "gains.csv"
FIGURE = HOME / "figures" / "gains.png"
PAGE = HOME.parent / "docs" / "gains.md"

Labelled = dict[str, sim.Curve]
CRC_DB = 10 * math.log10(128 / 112)
RENAMED = {"Soft": "Warm start and list blending: `soft`", "Free": "CRC6 in place of CRC16"}
DRAWN = {
    "NSD-JIDD": "The paper's NSD-JIDD",
    "Soft": "Ours: soft receiver, symbol interleaver",
    "One user": "One user alone",
    "Free": "Ours: codebook 'coded', CRC6, list 32",
}


def _offset(curve: sim.Curve) -> float:
    """From the curve's convention to Eb/N0 per payload bit."""
    return CRC_DB * curve.ebno_includes_crc


def _crossing(curve: sim.Curve, ber: float) -> tuple[sim.Crossing, str]:
    """With the frame errors of the points on either side."""
    found = curve.ebno_at(ber=ber)
    if found is None:
        raise ValueError(f"the curve {curve.label!r} does not cross BER {ber:g} yet")
    before = [point for point in curve.points if point.ebno_db <= found.ebno_db][-1]
    after = curve.points[curve.points.index(before) + 1]
    return found, f"{before.frame_errors}, {after.frame_errors}"


def _decibels(found: sim.Crossing, offset: float = 0) -> str:
    return f"{found.ebno_db + offset:.2f} ({found.low + offset:.2f} to {found.high + offset:.2f})"


def _headlines(results: Labelled) -> Iterator[list[str]]:
    for label in curves.HEADLINES:
        curve = results[label]
        found, errors = _crossing(curve, 1e-4)
        counted = _decibels(found) if curve.ebno_includes_crc else ""
        yield [label, counted, _decibels(found, _offset(curve)), errors]


def _ingredients(results: Labelled) -> Iterator[list[str]]:
    previous = None
    for label in curves.INGREDIENTS:
        curve = results[label]
        found, errors = _crossing(curve, 1e-3)
        ebno_db = found.ebno_db + _offset(curve)
        gain = "" if previous is None else f"{previous - ebno_db:.2f}"
        yield [RENAMED.get(label, label), _decibels(found, _offset(curve)), gain, errors]
        previous = ebno_db


def _counts(point: sim.Point) -> list[str]:
    low, high = point.interval("bler")
    bler = (
        f"{power(point.bler, 1)} ({power(low, 1)} to {power(high, 1)})"
        if point.bler
        else f"below {power(high, 1)}"
    )
    return [f"{point.frames:,}", f"{point.frame_errors:,}", f"{point.block_errors:,}", bler]


def _lengths(results: Labelled) -> Iterator[list[str]]:
    for label in curves.LENGTHS:
        (point,) = (point for point in results[label].points if point.ebno_db == curves.LENGTHS_EBNO_DB)
        yield [label, *_counts(point)]


def _short_cuts(results: Labelled) -> Iterator[list[str]]:
    """With the Eb/N0 that the default link needs for each one's BER."""
    for label in curves.SHORT_CUTS:
        (point,) = (point for point in results[label].points if point.ebno_db == curves.SHORT_CUTS_EBNO_DB)
        worth = _crossing(results["Soft"], point.ber)[0].ebno_db - point.ebno_db
        yield [
            label,
            *_counts(point)[:3],
            power(point.ber, 2),
            f"{abs(worth):.3f}" if label == "Soft" else f"{worth:.3f}",
        ]


def _detectors(results: Labelled) -> Iterator[list[object]]:
    for book, antennas, ebno_db, frames in curves.DENSE:
        points = [results[f"{book}, {antennas}, {detector}"].points[0] for detector in ("exact", "ep")]
        yield [
            f"`{book}`",
            antennas,
            f"{ebno_db:g}",
            f"{frames:,}",
            *(point.frame_errors for point in points),
        ]


def page(results: Labelled) -> str:
    counts = ["Frames", "Frame errors", "Block errors", "BLER"]
    tail = [point for point in results["Soft"].points if point.ebno_db >= 2.5]
    tables = {
        "headlines": table(
            ["Link", "CRC counted (dB)", "Per payload bit (dB)", "Frame errors"], _headlines(results)
        ),
        "ingredients": table(
            ["Step", "Per payload bit (dB)", "Gain (dB)", "Frame errors"], _ingredients(results)
        ),
        "lengths": table(["Link", *counts], _lengths(results)),
        "short-cuts": table(["Receiver", *counts[:3], "BER", "Gain (dB)"], _short_cuts(results)),
        "detectors": table(
            ["Codebook", "Antennas", "Eb/N0 (dB)", "Frames", "Frame errors, exact", "Frame errors, EP"],
            _detectors(results),
        ),
        "tail": table(
            ["Eb/N0 (dB)", *counts, "Undetected"],
            [[f"{point.ebno_db:g}", *_counts(point), point.undetected_errors] for point in tail],
        ),
    }
    return filled(PAGE.read_text("utf-8"), tables)


def draw(results: Labelled) -> Figure:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    for label, legend in DRAWN.items():
        curve = results[label]
        points = [point for point in curve.points if point.frame_errors]
        ebnos = [point.ebno_db + _offset(curve) for point in points]
        (line,) = axes.semilogy(ebnos, [point.bler for point in points], "o-", markersize=4, label=legend)
        band = zip(*(point.interval("bler") for point in points), strict=True)
        axes.fill_between(ebnos, *band, color=line.get_color(), alpha=0.2, linewidth=0)
    rates = [10.0**-exponent for exponent in range(1, 8)]
    limit = [normal_approximation_ebno_db(6 * 112, 512, rate) for rate in rates]
    axes.semilogy(limit, rates, "k--", label="Finite-length limit (frame error rate)")
    axes.set(xlabel="$E_b/N_0$ per payload bit (dB)", ylabel="Block error rate", ylim=(1e-7, 1))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def read() -> Labelled:
    pooled = {curve.task: curve for curve in sim.read(RESULTS, RESULTS.with_name("paper.csv"))}
    return {curve.label: pooled[curve.task] for curve in sim.read(RESULTS)}


def write() -> None:
    results = read()
    PAGE.write_text(page(results), "utf-8")
    draw(results).savefig(FIGURE, dpi=110)
