"""Rows of numbers in text, among titles, headings and comments."""

import dataclasses
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from . import limits

MAX_LINES = 1_000_000
NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")

# A spreadsheet's #N/A or #DIV/0! is a cell, and starts no comment.
COMMENT_MARK = r"(?:#(?!(?:N/A|[A-Z/0]{3,5}[!?])(?![^\s,;\"]))|%|//)"
COMMENT = re.compile(COMMENT_MARK + ".*")
_NUMERALS = re.compile(r"[-+.\deE\s]*")
_OTHER_SEPARATOR = re.compile(r"\d[ \t;]+[-+]?\d")
_TWO_COMMAS = re.compile(r",[^\s;,]*,")
_FRACTION = re.compile(r",(?!0+(?:[eE][-+]?\d+)?(?:[\s;]|$))")
_ASSIGNMENT = re.compile(r"^\s*[A-Za-z][\w.]*\s*=\s*(?=[\[{])")
_PUNCTUATION = str.maketrans(dict.fromkeys("\"'[]{}|", " "))


class Line(NamedTuple):
    """`number` counts from 1."""

    number: int
    text: str


class Row(NamedTuple):
    """The numbers of a line, and the words that they were read from."""

    line: int
    values: np.ndarray
    text: str


@dataclasses.dataclass(frozen=True)
class Table:
    """Rows of any lengths."""

    rows: list[Row]

    def integers(self) -> list[np.ndarray]:
        """Each row as int64, if all numbers are whole and smaller than 2^31."""
        if not self.rows:
            return []
        values = np.concatenate([row.values for row in self.rows])
        ends = np.cumsum([len(row.values) for row in self.rows])
        if (wrong := (values != np.rint(values)) | (np.abs(values) >= 1 << 31)).any():
            line = self.rows[np.searchsorted(ends, wrong.argmax(), "right")].line
            raise ValueError(f"line {line}: {values[wrong.argmax()]:g} is not a whole number below 2^31")
        whole = values.astype(np.int64)
        return [whole[end - len(row.values) : end] for row, end in zip(self.rows, ends.tolist(), strict=True)]


def has_decimal_commas(numbers: str) -> bool:
    """A comma is a decimal mark only among numbers that have no decimal points, and other separators."""
    if "." in numbers or "," not in numbers:
        return False
    return bool(_OTHER_SEPARATOR.search(numbers)) and not _TWO_COMMAS.search(numbers)


def _spaced(text: str, decimal_commas: bool) -> str:
    return text.replace(",", "." if decimal_commas else " ").replace(";", " ")


def _values(spaced: str) -> np.ndarray | None:
    try:
        return np.array(spaced.split(), float) if _NUMERALS.fullmatch(spaced) else None
    except ValueError:
        return None


def _refusal(line: int, spaced: str) -> ValueError:
    word = next(each for each in spaced.split() if not NUMBER.fullmatch(each) or np.isinf(float(each)))
    return ValueError(f"line {line}: {word[:40]!r} is not a finite number")


def numbers(text: str, first_line: int = 1) -> np.ndarray:
    """All words of a text without comments, each of which must be a finite number."""
    spaced = _spaced(text, has_decimal_commas(text))
    values = _values(spaced)
    if values is not None and np.isfinite(values).all():
        return values
    rows = ((number, line, _values(line)) for number, line in enumerate(spaced.split("\n"), first_line))
    raise next(_refusal(number, line) for number, line, row in rows if row is None or np.isinf(row).any())


def lines(text: str, limit: int) -> list[Line]:
    """Those that are not blank, with wide digits and signs as plain ones."""
    text = re.sub("[\u2028\u2029]", "\n", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")
    if text.count("\n") > limit:
        raise limits.LimitError(f"it has more than {limit:,} lines")
    return [Line(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _without_comments(found: Sequence[Line]) -> Iterator[Line]:
    """In a matrix that is written as in a program, a semicolon or a closing bracket ends a row too."""
    depth = 0
    for number, line in found:
        line = _ASSIGNMENT.sub("", COMMENT.sub("", line))
        opened = line.count("[") + line.count("{") if depth or line.lstrip()[:1] in ("[", "{") else 0
        parts = re.split(r"[;\]}]", line, maxsplit=MAX_LINES) if depth or opened else [line]
        depth = max(depth + opened - line.count("]") - line.count("}"), 0)
        if len(parts) > 1 and re.search(r"[^\W\deE]", line):  # a title such as "[1] MacKay"
            parts, depth = [line], 0
        yield from (Line(number, part.translate(_PUNCTUATION)) for part in parts)


def table(text: str, *, whole: bool = False) -> Table:
    """Spaces, tabs, commas, semicolons and bars separate numbers.

    If they are to be `whole`, "1,52 3,4" is four numbers, and only "1,0;2,0" has decimal commas.
    """
    plain = list(itertools.islice(_without_comments(lines(text, MAX_LINES)), MAX_LINES + 1))
    if len(plain) > MAX_LINES:
        raise limits.LimitError(f"it has more than {MAX_LINES:,} rows")
    numeric = "\n".join(line for _, line in plain if _NUMERALS.fullmatch(_spaced(line, False)))
    decimal_commas = has_decimal_commas(numeric) and not (whole and _FRACTION.search(numeric))
    rows, others = [], []
    for number, line in plain:
        values = _values(spaced := _spaced(line, decimal_commas))
        if values is None:
            others.append(Line(number, spaced))
        elif len(values):
            rows.append(Row(number, values, spaced))
    for number, spaced in others if rows else ():
        # A damaged row must not pass for a title, or the table would lose it in silence.
        words, nearest = spaced.split(), rows[0 if number < rows[0].line else -1]
        count, width = sum(bool(NUMBER.fullmatch(word)) for word in words), len(nearest.values)
        fits = rows[0].line < number < rows[-1].line or (
            width > 3 and width in (len(words), count, count + 1)
        )
        if fits and 3 * count > 2 * len(words):
            raise _refusal(number, spaced)
    return Table(rows)
