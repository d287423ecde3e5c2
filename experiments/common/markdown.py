"""Tables, and their places in a page."""

import re
from collections.abc import Iterable, Mapping, Sequence

_BLOCK = re.compile(r"<!-- table: ([\w-]+) -->\n.*?<!-- end -->", re.DOTALL)


def power(value: float, digits: int = 0) -> str:
    """Like 1e-4."""
    return f"{value:.{digits}e}".replace("e-0", "e-")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def filled(page: str, tables: Mapping[str, str]) -> str:
    """The page with each table between its `<!-- table: NAME -->` and the next `<!-- end -->`."""
    if unmatched := set(_BLOCK.findall(page)) ^ set(tables):
        raise ValueError(f"the page and the studies disagree about the tables {sorted(unmatched)}")
    return _BLOCK.sub(lambda found: f"<!-- table: {found[1]} -->\n{tables[found[1]]}\n<!-- end -->", page)
