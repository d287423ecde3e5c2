"""The tables of a text: which lines are rows, which is the heading, and which are titles."""

import dataclasses
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ....files import cells
from ....files.cells import Line
from ...studies.axes import AXES
from . import headings
from .headings import RATES
from .sheet import Column, Sheet

MAX_LINES = 20_000
MAX_COLUMNS = 500
MAX_CELLS = 1_000_000
_NEAREST = 40  # lines above a table that may be its heading or title
_INTRODUCTION = re.compile(r"(?i)^\s*(?:col(?:umn)?s?|fields|format|headers?|headings|data)(?: are)?\s*[:=]")
_NUMBERED = re.compile(r"(?i)(?<!\S)(?:col(?:umn)? ?\d+ ?[:=]|\(?\d+[:)])\s*")
_TITLE = re.compile(r"(?i)\s(?:vs\.?|versus|against|over|function of)\s|: (?:Eb/N0|SNR) in dB ")
# Words that go on with the heading before them.
_PHRASE = re.compile(
    r"(?i)(?:(?:num|mean|avg\.?|total|false|#) )?\S+(?: / \S+)?"
    r"(?: (?:\([^()]*\)|\[[^\[\]]*\]|per \S+|(?:in )?(?:db|%)|err(?:or)?s?|rate|ratio|interval)(?!\S))*"
)
_UNITS_ONLY = re.compile(r"(?i)(?:[(\[][^()\[\]]*[)\]]|db|%|percent|-)?")
_DAMAGED = re.compile(r"(?i)^[-+]?inf(inity)?$|^#|^\w+ [-+]?\d\.\d+$")
_WORD = re.compile(r"[^\W\d_]{3}")


@dataclasses.dataclass
class _Table:
    heading: list[str]
    titles: list[str]
    rows: list[Line] = dataclasses.field(default_factory=list)
    breaks: dict[int, str] = dataclasses.field(default_factory=dict)


def _transposed(lines: Sequence[Line], separator: str) -> list[Line] | None:
    """A table with a row for the axis and one for each curve, as papers print it."""
    rows = [line for line in lines if not line.is_comment and cells.is_row(line.cells, separator)]
    if len(rows) < 2 or len(rows) * max(len(row.cells) for row in rows) > MAX_CELLS:
        return None
    if (
        any(cells.number(row.cells[0]) is not None for row in rows)
        or headings.meaning(rows[0].cells[0]) not in AXES
    ):
        return None
    turned = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    return [line for line in lines if line.number < rows[0].number] + [
        Line(rows[-1].number, "\t".join(each), list(each), False) for each in turned
    ]


def _is_point(row: Sequence[str], separator: str) -> bool:
    """Whether a line that starts with a word is a damaged point, and not a title, a heading or totals."""
    values = [cells.number(cell) for cell in row[1:]]
    if headings.meaning(row[0]) or re.search("(?i)total|sum|mean|average|^x$", row[0]):
        return False
    is_sentence = separator == " " and (None in values or len(values) < 2)
    return not is_sentence and any(0 < (value or 0) < 1 for value in values)


def _runs(lines: Sequence[Line], separator: str) -> Iterator[tuple[list[Line], list[Line]]]:
    """Each run of rows with no line between them, after the text above it."""
    is_row = [not line.is_comment and cells.is_row(line.cells, separator) for line in lines]
    rows = list(itertools.compress(lines, is_row))
    if not rows:
        raise ValueError(
            "it has no lines of two numbers, such as '2.5, 1e-3' for Eb/N0 in dB and an error rate"
        )
    if any(any(row.cells[MAX_COLUMNS:]) for row in rows):
        raise ValueError(f"it has more than {MAX_COLUMNS} columns")
    counts = Counter(place for row in rows for place, cell in enumerate(row.cells) if cells.is_number(cell))
    first = min(place for place, count in counts.items() if 2 * count >= max(counts.values()))
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    notes: list[Line] = []
    run: list[Line] = []
    for line, belongs in zip(lines, is_row, strict=True):
        # A damaged point must raise an error, and not pass for a note.
        is_inside = rows[0].number < line.number < rows[-1].number and len(line.cells) == width
        lead = "".join(line.cells[first : first + 1])
        if line.is_comment:
            belongs = False
        elif cells.number(lead) is None and re.search(r"[^\W\d_]{2}|^[A-Za-z]$", lead):
            is_under_heading = bool(notes and headings.named(notes[-1].text, AXES + RATES))
            is_placed = line.number > rows[0].number or is_under_heading or bool(_DAMAGED.search(lead))
            belongs = is_placed and len(line.cells) == width and _is_point(line.cells[first:], separator)
        elif not belongs and any(map(cells.is_number, line.cells)):
            has_words = _WORD.search(re.sub("(?i)nan|null|none", "", line.text))
            if line.number < rows[0].number:
                belongs = not has_words and any(line.cells[first + 1 :])
            else:
                belongs = is_inside or not has_words or (separator != " " and len(line.cells) == width)
        if run and (not belongs or line.number > run[-1].number + 1):
            yield notes, run
            notes, run = [], []
        (run if belongs else notes).append(line)
    if run:
        yield notes, run


def _around_mentions(text: str) -> list[str]:
    """One part for each quantity. Other words go before theirs in "coded BER", and after in "BER coded"."""
    found = headings.mentions(text)
    if found and not re.search(r"\w", re.sub(r"[(\[].*", "", text[found[-1].end :])):
        ends = (re.compile(r"\S*(?: +(?:[(\[][^()\[\]]*[)\]]|%))*").match(text, each.end) for each in found)
        cuts = [0, *(end.end() for end in ends if end)]
    else:
        cuts = [0, *(each.start for each in found[1:]), len(text)]
    return [text[start:end].strip() for start, end in itertools.pairwise(cuts)]


def _splits(line: Line, row: Line, separator: str, width: int) -> Iterator[list[str]]:
    """The ways to cut a line into a heading for each column, the surest first."""
    text = _NUMBERED.sub(
        lambda found: " " * len(found[0]), _INTRODUCTION.sub(lambda found: " " * len(found[0]), line.text)
    )
    if (
        separator != " "
        and len(parts := cells.split(text, separator)) >= width
        and sum(map(bool, parts)) > (width > 2 or bool(parts[0]))
    ):
        yield parts
    if _TITLE.search(text):
        return
    ways = [cells.split(text.strip(), other) for other in "|\t;,"]
    ways.append(re.split(r"\s{2,}|\t", text.strip()))
    if '"' in text:
        ways.append([part.strip('"') for part in re.findall(r'"[^"]*"|\S+', text)])
    if separator == " " and "  " in row.text.strip():
        ways.append(cells.above(text, row.text) or [])
    if separator == " " or line.is_comment:
        text = " ".join(re.split(r"\s#\s", text)[0].split())[:2000]
        ways += [_PHRASE.findall(text), _around_mentions(text)]
    yield from (parts for parts in ways if len(parts) in (width, len(row.cells)) and all(parts[1:]))


def _fits(parts: Sequence[str], run: Sequence[Line]) -> bool:
    """A title such as "BER of MPA, Li 2020" has as many parts as a heading, but in the wrong places."""
    meanings = [headings.meaning(part) for part in parts]
    has_axis, has_rate = (not set(kinds).isdisjoint(meanings) for kinds in (AXES, RATES))
    first = next(place for place, cell in enumerate([*run[0].cells, "0"]) if cells.is_number(cell))
    if has_axis and not has_rate and len(parts) == 2:
        return meanings[0] in AXES
    if has_rate and not has_axis and first < len(parts) and meanings[first] in RATES:
        values = [cells.number("".join(row.cells[first : first + 1])) or 0 for row in run]
        return values[0] > values[-1]
    return True


def _heading(notes: Sequence[Line], run: Sequence[Line], separator: str) -> tuple[list[str], list[str]]:
    """The heading of each column, if there is one, and the titles."""
    row = max(run, key=lambda line: len(line.cells))
    width = max(place + 1 for line in run for place, cell in enumerate(line.cells) if cells.is_number(cell))
    notes = notes[::-1][:_NEAREST]
    cut = [
        next((each for each in _splits(line, row, separator, width) if _fits(each, run)), [])
        for line in notes
    ]
    scores = [
        sum(bool({*map(headings.meaning, parts)} & {*kinds}) for kinds in (AXES, RATES)) for parts in cut
    ]
    index = scores.index(max(scores)) if notes else 0
    if not notes or not (scores[index] or (cut[0] and width > 2)):
        return [], [line.text for line in notes]
    heading, used = cut[index], {index}
    units = (cut[index - 1] or notes[index - 1].cells) if index else []
    if len(units) >= width and all(map(_UNITS_ONLY.fullmatch, units)):
        heading = [
            f"{name} {unit}".strip() for name, unit in itertools.zip_longest(heading, units, fillvalue="")
        ]
        used.add(index - 1)
    groups = notes[index + 1].cells if index + 1 < len(notes) and separator != " " else []
    if len(set(heading[:width])) < width and sum(map(bool, groups)) > 1:  # "MPA,,EP," above "X,Y,X,Y"
        names = [next(filter(None, groups[place::-1]), "") for place in range(len(heading))]
        heading = [f"{part}\n{name}" for part, name in zip(heading, names, strict=True)]
        used.add(index + 1)
    return heading, [line.text for place, line in enumerate(notes) if place not in used]


def _filled(rows: Sequence[Line]) -> list[list[str]]:
    """Spaces do not show which cell a short row lacks, unless the columns line up."""
    full = max(rows, key=lambda row: sum(map(cells.is_number, row.cells)))
    width = max(place + 1 for place, cell in enumerate(full.cells) if cells.is_number(cell))
    filled, unplaced = [], []
    for row in rows:
        placed = cells.below(row, full) if 1 < len(row.cells) < width else row.cells
        filled.append(placed or row.cells)
        unplaced += [row.number] * (placed is None)
    if unplaced:
        message = f"line {unplaced[0]} of a published curve is short, and was taken to lack its last columns"
        warnings.warn(f"{message}: write NaN for a missing number", stacklevel=2)
    return filled


def _name(title: str) -> str:
    return re.sub(r": (Eb/N0|SNR) in dB .*", "", title[:400]).strip(' \t,;:"')


def _sheet(table: _Table, separator: str) -> Sheet:
    rows = _filled(table.rows) if separator == " " else [row.cells for row in table.rows]
    if len(rows) * max(map(len, rows)) > MAX_CELLS:
        raise ValueError(f"it has more than {MAX_CELLS:,} cells")
    columns = []
    for place, texts in enumerate(itertools.zip_longest(*rows, fillvalue="")):
        heading, _, name = "".join(table.heading[place : place + 1]).partition("\n")
        values = [cells.number(cell) for cell in texts]
        words = {row: cell for row, cell in enumerate(texts) if values[row] is None}
        source = f"column {place + 1}" + f" {headings.plain(heading)!r}" * bool(heading)
        in_percent = np.array([cell.endswith("%") for cell in texts])
        columns.append(Column(heading, source, np.array(values, float), name, words, in_percent))
    lines, name = [row.number for row in table.rows], _name("".join(table.titles[:1]))
    return Sheet(columns, table.titles, name, lines, table.breaks, is_log=separator == "|")


def sheets(text: str) -> list[Sheet]:
    """A heading starts a table. Rows under the same heading and title make one, wherever they are."""
    lines, separator = cells.read(text, MAX_LINES)
    if turned := _transposed(lines, separator):
        lines, separator = turned, "\t"
    tables: dict[tuple[str, ...], _Table] = {}
    table = None
    for notes, run in _runs(lines, separator):
        heading, titles = _heading(notes, run, separator)
        names_columns = any(headings.meaning(part) in AXES + RATES for part in heading)
        names_rate = not (table and table.heading) and any(headings.named(each, RATES) for each in titles)
        goes_on = table and heading == table.heading and not titles
        if table is None or (not goes_on and (names_columns or (names_rate and len(run) > 1))):
            table = tables.setdefault((*heading, *titles[:1]), _Table(heading, titles))
        table.breaks[len(table.rows)] = _name("".join(titles[:1]))
        table.rows += run
    if not tables:
        raise ValueError("it has no numbers under its headings")
    return [_sheet(table, separator) for table in tables.values()]
