"""Tables of how far the counts go."""

from collections.abc import Iterator

from nbpc_sionna import sim

from .budget import seconds_spent
from .data import Data
from .estimates import crossing
from .markdown import power, table
from .study import Studies, Study
from .sweep import FRAME_ERRORS, Sweep


def tables(studies: Studies, data: Data) -> dict[str, str]:
    summary, gaps = [], []
    for name, study in studies.items():
        counted = [sweep for sweep in study.sweeps if sweep.errors]
        if not counted:
            continue
        above, below = {}, {}
        for sweep in counted:
            curve = data.curve(sweep)
            for point in curve.points:
                (above if sweep.is_above_target(point) else below)[curve.task, point.ebno_db] = point
            if lack := _lack(sweep, curve):
                gaps.append([name, _title(sweep), lack])
        full = [
            f"{sum(point.frame_errors >= FRAME_ERRORS for point in each.values())} of {len(each)}"
            for each in (above, below)
        ]
        summary.append([name, round(seconds_spent(study.sweeps, data) / 60), *full])
    header = ["Study", "Minutes", f"Points down to the target with {FRAME_ERRORS} errors", "Below it"]
    whole = f"Every curve crosses its target, with {FRAME_ERRORS} frame errors at each point down to it."
    lacking = table(["Study", "Curve", "What it lacks"], gaps) if gaps else whole
    return {"depth": table(header, summary), "depth-gaps": lacking}


def _title(sweep: Sweep) -> str:
    return f"{sweep.label}, {sweep.link['channel']}"


def _lack(sweep: Sweep, curve: sim.Curve) -> str:
    lacks = [f"{p.ebno_db:g} dB has {p.frame_errors}" for p in curve.points if sweep.is_thin(p)]
    if not curve.points or len(curve.points) < len(sweep.points):
        lacks.append("points without counts")
    elif not sweep.points and not sweep.is_above_target(curve.points[0]):
        lacks.append(f"it starts below BER {power(sweep.target)}")
    elif not sweep.points and crossing(curve, sweep.target).value is None:
        lacks.append(f"no point with errors below BER {power(sweep.target)}")
    return "; ".join(lacks)


def counts_page(page: str, studies: Studies, data: Data) -> str:
    """The counts behind each crossing."""
    header = ["Curve", "Target BER", "Eb/N0 there (dB)", "Last point above", "First point below"]
    parts = [
        "# Counts behind the crossings",
        f"Made by `python -m experiments {page} --report` for [its page](../../docs/{page}.md).\n"
        "A point is its Eb/N0, its BER, and its frame errors among its frames.",
    ]
    for study in studies.values():
        if rows := list(_crossings(study, data)):
            parts += [f"## {study.title}", table(header, rows)]
    return "\n\n".join(parts) + "\n"


def _crossings(study: Study, data: Data) -> Iterator[list[str]]:
    for sweep in study.sweeps:
        if not sweep.points:
            curve = data.curve(sweep)
            above = [point for point in curve.points if sweep.is_above_target(point)]
            cells = [
                "".join(
                    f"{p.ebno_db:g} dB: {power(p.ber, 1)}, {p.frame_errors} / {p.frames:,}" for p in points
                )
                for points in (above[-1:], curve.points[len(above) :])
            ]
            yield [_title(sweep), power(sweep.target), crossing(curve, sweep.target).text(), *cells]
