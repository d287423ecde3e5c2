"""Tables, and their places in the pages."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

_BLOCK = re.compile(r"<!-- table: ([\w-]+) -->\n.*?<!-- end -->", re.DOTALL)


def power(value: float, digits: int = 0) -> str:
    """Like 1e-4."""
    return f"{value:.{digits}e}".replace("e-0", "e-")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def places(pages: Mapping[Path, str]) -> dict[str, Path]:
    """The page that marks each table's place."""
    found: dict[str, Path] = {}
    for path, text in pages.items():
        for name in _BLOCK.findall(text):
            if name in found:
                raise ValueError(f"the table {name} stands twice, in {found[name]} and {path}")
            found[name] = path
    return found


def filled(pages: Mapping[Path, str], tables: Mapping[str, str]) -> dict[Path, str]:
    """The pages with each table between its `<!-- table: NAME -->` and the next `<!-- end -->`."""
    if unmatched := set(places(pages)) ^ set(tables):
        raise ValueError(f"the pages and the studies disagree about the tables {sorted(unmatched)}")
    return {
        path: _BLOCK.sub(lambda found: f"<!-- table: {found[1]} -->\n{tables[found[1]]}\n<!-- end -->", text)
        for path, text in pages.items()
    }
