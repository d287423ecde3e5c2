"""Text tables whose columns matter, and whose cells may be empty or hold words and units."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from . import limits, tables

MAX_LINE_LENGTH = 20_000
_SEPARATORS = ("|", "\t", ";", ",", " ")
_SAMPLE = 400  # lines that decide the separator
_MISSING = ("", "-", "--", "\u2014", "nan", "na", "n/a", "#n/a", "null", "none")

_COMMENT_LINE = re.compile(rf'[\s"]*{tables.COMMENT_MARK}+')
# A per cent sign that ends a cell, or that only numbers follow, is a unit.
_INLINE_COMMENT = re.compile(
    rf"(?<!\\)(?!%){tables.COMMENT_MARK}|(?<![\d\\])%(?! *[,;|\t\"])(?=[^%]*[^\W\deE])"
)
_LONE_NUMBER = re.compile(r"(?<![^\s,;|\"])[-+]?\.?\d")
_SUPERSCRIPTS = re.compile(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])")
_POWER = re.compile(r"(?: ?[x×*·] ?10\^?|^10\^)[{(]?([-+]?\d{1,3})[})]?$")
# Between spaces, a unit or a power of ten stays with its number, and words stay together.
_SPACED_CELL = re.compile(
    r"\"[^\"]*\"|[^\W\d]{2,}(?<!nan)(?: (?!nan)[^\W\d]+)+(?!\S)|\S+(?: [x×*·] 10\S+)?(?: (?:db|%)(?!\S))?",
    re.IGNORECASE,
)


class Line(NamedTuple):
    """`text` has spaces in place of a leading comment mark. A row of numbers has lost its comment."""

    number: int
    text: str
    cells: list[str]
    is_comment: bool


def number(cell: str) -> float | None:
    """NaN for a missing value, and None for text. A bound such as "<1e-5" counts as 0."""
    cell = cell.lower()
    if cell in _MISSING:
        return math.nan
    if len(cell) > 64:
        return None
    plain = re.sub(r"^< ?| ?(db|%)$", "", cell)
    plain = _POWER.sub(lambda power: "1" * (not power.start()) + f"e{power[1]}", plain)
    if not tables.NUMBER.fullmatch(plain):
        return None
    return 0.0 if cell[0] == "<" else float(plain.replace(",", ".")) / (100 if cell[-1] == "%" else 1)


def is_number(cell: str) -> bool:
    value = number(cell)
    return value is not None and not math.isnan(value)


def spans(text: str) -> list[tuple[int, int]]:
    """Where the cells of a line are, if spaces separate them."""
    return [cell.span() for cell in _SPACED_CELL.finditer(text)]


def split(text: str, separator: str) -> list[str]:
    if separator == "|":
        cells = re.split(r"\|+", text.strip().strip("|"))
    elif separator == " ":
        cells = [text[start:end].strip('"').rstrip(",;") for start, end in spans(text)]
    else:
        cells = next(csv.reader([text.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def is_row(cells: Sequence[str], separator: str) -> bool:
    """Whether these are numbers, perhaps with some labels, rather than a sentence."""
    values = [number(cell) for cell in cells]
    words = values.count(None)
    numbers = sum(value is not None and not math.isnan(value) for value in values)
    return numbers >= 2 and words < numbers * (1 if separator == " " else 3)


def _separator(texts: Sequence[str]) -> str:
    """The one that gives the most rows, and then the most numbers and the fewest words in them."""
    texts = [text for text in texts if _LONE_NUMBER.search(text)]
    texts = texts[:: len(texts) // _SAMPLE + 1]

    def score(separator: str) -> tuple[int, int]:
        rows = [cells for text in texts if is_row(cells := split(text, separator), separator)]
        return len(rows), sum(is_number(cell) - (number(cell) is None) for cells in rows for cell in cells)

    # In "2,5 0,01" the commas are decimal marks, and in "2.5, 0.01" they separate the numbers.
    return max(_SEPARATORS, key=score)


def _lines(text: str, max_lines: int) -> Iterator[Line]:
    for line, content in tables.lines(_SUPERSCRIPTS.sub("^", text), max_lines):
        if len(content) > MAX_LINE_LENGTH:
            raise limits.LimitError(f"line {line} has more than {MAX_LINE_LENGTH:,} characters")
        if mark := _COMMENT_LINE.match(content):
            content = " " * mark.end() + content[mark.end() :]
        elif comment := _INLINE_COMMENT.search(content):
            before = content[: comment.start()]
            content = before.rstrip('"') if len(_LONE_NUMBER.findall(before)) > 1 else content
        yield Line(line, content, [], bool(mark))


def read(text: str, max_lines: int) -> tuple[list[Line], str]:
    """The lines that hold a letter or a digit, and their separator."""
    lines = [line for line in _lines(text, max_lines) if re.search(r"[^\W_]|%", line.text)]
    separator = _separator([line.text for line in lines if not line.is_comment])
    return [line._replace(cells=split(line.text, separator)) for line in lines], separator


def above(heading: str, row: str) -> list[str] | None:
    """The parts of a heading that end, or else start, exactly where the cells of a row do."""
    starts, ends = zip(*spans(row), strict=True)
    words = [word.span() for word in re.finditer(r"\S+", heading)]
    unnamed = bool(words) and words[0][0] > ends[0]  # the index that pandas prints
    if set(ends[unnamed:]) <= {end for _, end in words}:
        cuts = [0, *ends]
    elif set(starts[1:]) <= {start for start, _ in words} and not unnamed:
        cuts = [0, *starts[1:], len(heading)]
    else:
        return None
    return [heading[start:end].strip() for start, end in itertools.pairwise(cuts)]


def below(short: Line, full: Line) -> list[str] | None:
    """The cells of a row with gaps, each in the column of a full row that it lines up with."""
    for side in (0, 1):
        found = dict(zip((span[side] for span in spans(short.text)), short.cells, strict=True))
        edges = [span[side] for span in spans(full.text)]
        if found.keys() <= set(edges):
            return [found.get(edge, "") for edge in edges]
    return None
