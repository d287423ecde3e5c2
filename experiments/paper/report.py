"""The page and the figures, made from the result files alone."""

import collections
from collections.abc import Iterator, Mapping
from pathlib import Path

from . import figures
from .claims import REFUTED, REPRODUCED, UNDECIDED
from .data import Data, link_key
from .estimates import crossing
from .markdown import filled, power, table
from .study import PaperStudy
from .sweep import FRAME_ERRORS

PAGE = Path(__file__).parents[2] / "docs" / "paper.md"
_CLAIM_COLUMNS = ("Claim", "Paper", "±", "Ours (95% interval)", "Verdict")


def page(studies: Mapping[str, PaperStudy], data: Data) -> str:
    tables: dict[str, str] = {}
    summary = []
    for name, study in studies.items():
        tables |= study.tables(data)
        if claims := list(study.claims(data)):
            tables[name] = table(_CLAIM_COLUMNS, [claim.cells() for claim in claims])
            counts = collections.Counter(claim.verdict for claim in claims)
            summary.append([study.title, *(counts[verdict] for verdict in (REPRODUCED, REFUTED, UNDECIDED))])
    summary.append(["All", *(sum(column) for column in list(zip(*summary, strict=True))[1:])])
    tables["summary"] = table(["Subject", "Reproduced", "Not reproduced", "Undecided"], summary)
    tables["depth"] = table(
        ["Study", "Curve", "Eb/N0 at the target (dB)", "Last point", f"Points under {FRAME_ERRORS} errors"],
        _walks(studies, data),
    )
    tables["depth-points"] = table(
        ["Study", "Points", f"Under {FRAME_ERRORS} errors", "Fewest errors"], _fixed_points(studies, data)
    )
    return filled(PAGE.read_text("utf-8"), tables)


def _walks(studies: Mapping[str, PaperStudy], data: Data) -> Iterator[list[str]]:
    listed = set()
    for name, study in studies.items():
        for sweep in study.sweeps:
            if sweep.points or (key := link_key(sweep.link)) in listed:
                continue
            listed.add(key)
            curve = data.curve(sweep)
            found = crossing(curve, sweep.target, sweep.metric)
            target = "" if sweep.target == 1e-4 else f" at {sweep.metric.upper()} {power(sweep.target)}"
            last = curve.points[-1] if curve.points else None
            thin = [
                f"{p.ebno_db:g} dB: {p.frame_errors}" for p in curve.points if p.frame_errors < FRAME_ERRORS
            ]
            yield [
                name,
                f"{sweep.label}, {sweep.link['channel']}",
                ("**not reached**, " if found.value is None else "") + found.text() + target,
                f"{last.ebno_db:g} dB, {last.frames:,} frames" if last else "none",
                ", ".join(thin) or "none",
            ]


def _fixed_points(studies: Mapping[str, PaperStudy], data: Data) -> Iterator[list[object]]:
    for name, study in studies.items():
        sweeps = [sweep for sweep in study.sweeps if sweep.errors]
        points = [data.point(sweep, ebno_db) for sweep in sweeps for ebno_db in sweep.points]
        if errors := [point.frame_errors if point else 0 for point in points]:
            yield [name, len(errors), sum(count < FRAME_ERRORS for count in errors), min(errors)]


def draw(studies: Mapping[str, PaperStudy], data: Data, folder: Path) -> None:
    for study in studies.values():
        for name, figure in study.figures(data):
            figures.save(figure, folder / "figures" / f"paper_{name}.png")
