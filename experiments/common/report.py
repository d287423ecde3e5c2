"""A page and its figures, made from the result files alone."""

import collections
from pathlib import Path

from . import depth
from .claims import REFUTED, REPRODUCED, UNDECIDED
from .data import Data
from .markdown import filled, table
from .study import Studies

HOME = Path(__file__).parents[1].resolve()
_CLAIM_COLUMNS = ("Claim", "Paper", "±", "Ours (95% interval)", "Verdict")


def texts(page: str, studies: Studies, data: Data, folder: Path) -> dict[Path, str]:
    """What the page's files should say."""
    studies = {name: study for name, study in studies.items() if study.page == page}
    tables: dict[str, str] = {}
    summary = []
    for name, study in studies.items():
        tables |= study.tables(data)
        if claims := list(study.claims(data)):
            tables[name] = table(_CLAIM_COLUMNS, [claim.cells() for claim in claims])
            counts = collections.Counter(claim.verdict for claim in claims)
            summary.append([study.title, *(counts[verdict] for verdict in (REPRODUCED, REFUTED, UNDECIDED))])
    if summary:
        summary.append(["All", *(sum(column) for column in list(zip(*summary, strict=True))[1:])])
        tables["summary"] = table(["Subject", "Reproduced", "Not reproduced", "Undecided"], summary)
    source = HOME.parent / "docs" / f"{page}.md"
    text, others = source.read_text("utf-8"), {}
    if "<!-- table: depth -->" in text:
        tables |= depth.tables(studies, data)
        others[folder / "results" / f"{page}_crossings.md"] = depth.counts_page(page, studies, data)
    return {source if folder == HOME else folder / source.name: filled(text, tables), **others}


def write(chosen: Studies, studies: Studies, folder: Path) -> None:
    """The figures of the chosen studies, and all tables of their pages."""
    for each in ("figures", "results"):
        (folder / each).mkdir(parents=True, exist_ok=True)
    for page in dict.fromkeys(study.page for study in chosen.values()):
        data = Data(folder, page)
        for study in chosen.values():
            for name, figure in study.figures(data) if study.page == page else ():
                study.save(figure, folder / "figures" / (f"{page}_{name}.png" if name else f"{page}.png"))
        for path, text in texts(page, studies, data, folder).items():
            path.write_text(text, "utf-8")
            print(f"Wrote {path}")
