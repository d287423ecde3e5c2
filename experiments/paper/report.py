"""The page and the figures, made from the result files alone."""

import collections
from collections.abc import Mapping
from pathlib import Path

from . import depth, figures
from .claims import REFUTED, REPRODUCED, UNDECIDED
from .data import Data
from .markdown import filled, table
from .study import PaperStudy

PAGE = Path(__file__).parents[2] / "docs" / "paper.md"
CROSSINGS = "results/paper_crossings.md"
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
    return filled(PAGE.read_text("utf-8"), tables | depth.tables(studies, data))


def draw(studies: Mapping[str, PaperStudy], data: Data, folder: Path) -> None:
    for study in studies.values():
        for name, figure in study.figures(data):
            figures.save(figure, folder / "figures" / f"paper_{name}.png")
