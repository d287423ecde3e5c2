"""A page and its figures, made from the result files alone."""

import collections
from pathlib import Path

from . import depth
from .claims import REFUTED, REPRODUCED, UNDECIDED
from .data import Data
from .markdown import filled, places, table
from .study import Studies

HOME = Path(__file__).parents[1].resolve()
DOCS = HOME.parent / "docs"
_CLAIM_COLUMNS = ("Claim", "Paper", "±", "Ours (95% interval)", "Verdict")


def sources(page: str) -> dict[Path, str]:
    """PAGE.md and the pages in PAGE/, by their paths in docs/."""
    paths = [DOCS / f"{page}.md", *sorted((DOCS / page).glob("*.md"))]
    return {path.relative_to(DOCS): path.read_text("utf-8") for path in paths}


def texts(page: str, studies: Studies, data: Data, folder: Path) -> dict[Path, str]:
    """What the page's files should say."""
    studies = {name: study for name, study in studies.items() if study.page == page}
    pages = sources(page)
    marked = places(pages)
    tables: dict[str, str] = {}
    summary = []
    for name, study in studies.items():
        tables |= study.tables(data)
        if claims := list(study.claims(data)):
            tables[name] = table(_CLAIM_COLUMNS, [claim.cells() for claim in claims])
            counts = collections.Counter(claim.verdict for claim in claims)
            subject = f"[{study.title}]({marked.get(name, Path()).as_posix()})"
            summary.append([subject, *(counts[verdict] for verdict in (REPRODUCED, REFUTED, UNDECIDED))])
    if summary:
        summary.append(["All", *(sum(column) for column in list(zip(*summary, strict=True))[1:])])
        tables["summary"] = table(["Subject", "Reproduced", "Not reproduced", "Undecided"], summary)
    others = {}
    if "depth" in marked:
        tables |= depth.tables(studies, data)
        others[folder / "results" / f"{page}_crossings.md"] = depth.counts_page(page, studies, data)
    docs = DOCS if folder == HOME else folder
    return {docs / path: text for path, text in filled(pages, tables).items()} | others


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
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, "utf-8")
            print(f"Wrote {path}")
