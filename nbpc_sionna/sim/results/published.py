"""A curve from elsewhere: two columns of numbers, a table with headings, or AFF3CT's output."""

import csv
import dataclasses
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...files import text
from ..studies.axes import AXES

MAX_BYTES = 1 << 20
MAX_LINES = 20_000

# What a heading means, by its letters and digits in lower case. The first match holds.
_HEADINGS = {
    "ebno": r"eb(n[0o])?(in)?(db)?",
    "total_snr": r"totalsnr(in)?(db)?",
    "snr": r"(snr|esn[0o])(in)?(db)?",
    "ber": r"ber|biterror(rate|ratio|probability)",
    "bler": r"bler|[wc]er|(block|word|codeword)error(rate|ratio|probability)",
    "fer": r"[fp]er|(frame|packet)error(rate|ratio|probability)",
}
_RATES = ("ber", "bler", "fer")
_DASHES = str.maketrans("\u2212\u2013", "--")
_COMMENT = re.compile(r'^[\s"]*(#(?![A-Z/0-9]+[!?A][,;\t])|%|//)+ *')  # but not a spreadsheet's #N/A
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII)
_MISSING = ("", "-", "nan", "na", "n/a", "#n/a", "null", "none")
_SEPARATORS = ("|", "\t", ";", ",", " ")


@dataclasses.dataclass(frozen=True)
class Published:
    """Columns by meaning. Without a heading that tells, the first is "db" and the second "rate"."""

    label: str
    columns: Mapping[str, np.ndarray]


def read_published(path: str | os.PathLike[str]) -> Published:
    data = text.read_bytes(path, MAX_BYTES, "a published curve")
    try:
        source = data.decode(text.encoding_of(data))
    except UnicodeDecodeError:
        source = data.decode("cp1252", "replace")
    source = re.sub(r"\x1b\[[\d;]*m|[\ufeff\u200b\x1a\0]", "", source)
    source = unicodedata.normalize("NFKC", source).translate(_DASHES)
    title = re.search(r"(?m)^title *= *(\S.*)", source) if "[metadata]" in source else None
    try:
        columns = _columns([line[:2000] for line in source.splitlines()])
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    return Published(title[1].strip() if title else Path(path).stem, columns)


def _cells(line: str, separator: str) -> list[str]:
    if separator == "|":
        cells = re.split(r"\|+", line.strip().strip("|"))
    else:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def _number(cell: str) -> float | None:
    cell = re.sub(r" *[x×*·] *10\^\{?([-+]?\d+)\}?$", r"e\1", cell.lower())
    scale = 0.01 if cell.endswith("%") else 1
    cell = re.sub(r" *(db|%)$", "", cell)
    return float(cell.replace(",", ".")) * scale if _NUMBER.fullmatch(cell) else None


def _is_data(line: str, separator: str) -> bool:
    filled = [] if _COMMENT.match(line) else [cell for cell in _cells(line, separator) if cell]
    numbers = sum(_number(cell) is not None for cell in filled)
    return numbers >= 2 and 2 * numbers > len(filled)


def _meaning(heading: str) -> str | None:
    letters = re.sub(r"[^a-z0-9]", "", heading.lower())
    return next((name for name, pattern in _HEADINGS.items() if re.fullmatch(pattern, letters)), None)


def _separator(lines: Sequence[str]) -> tuple[str, list[int]]:
    """The one that gives the most lines of numbers, and those lines."""
    found = {
        separator: [index for index, line in enumerate(lines) if _is_data(line, separator)]
        for separator in _SEPARATORS
    }
    # In "2,5 0,01" the commas are decimal marks, and in "2.5, 0.01" they part the numbers.
    spaced = [lines[index] for index in found[" "]]
    if len(spaced) >= len(found[","]) and not any(re.search(r",\s|\s,", line) for line in spaced):
        found[","] = []
    separator = max(found, key=lambda each: len(found[each]))
    if not found[separator]:
        raise ValueError(
            "it has no lines of two numbers, such as '2.5, 1e-3' for Eb/N0 in dB and an error rate"
        )
    return separator, found[separator]


def _headings(lines: Sequence[str], separator: str, width: int) -> tuple[dict[str, int], int | None]:
    """The place of each known column, from the last of the lines that names any, and that line's index."""
    for index in reversed(range(len(lines))):
        line = re.sub(r"(?i) *[(\[]?\b(in )?db\b[)\]]?", "", _COMMENT.sub("", lines[index]))
        meanings = [_meaning(cell) for cell in _cells(line, separator)]
        if any(meanings) and len(meanings) >= width:
            for name in filter(None, meanings):
                if meanings.count(name) > 1:
                    raise ValueError(f"it has several columns of {name}: keep one curve in a file")
            return {name: place for place, name in enumerate(meanings) if name}, index
    return {}, None


def _completed(places: dict[str, int], filled: Sequence[int]) -> dict[str, int]:
    """Two columns need no headings."""
    unnamed = [place for place in filled if place not in places.values()] if len(filled) == 2 else []
    for name, kinds in (("db", AXES), ("rate", _RATES)):
        if places.keys().isdisjoint(kinds):
            if not unnamed:
                raise ValueError("it needs two columns, or the headings Eb/N0 or SNR, and BER, BLER or FER")
            places[name] = unnamed.pop(0)
    return places


def _columns(lines: Sequence[str]) -> dict[str, np.ndarray]:
    if len(lines) > MAX_LINES:
        raise ValueError(f"it has more than {MAX_LINES:,} lines")
    separator, data = _separator(lines)
    rows = [_cells(line, separator) for line in lines]
    filled = sorted({place for index in data for place, cell in enumerate(rows[index]) if cell})
    places, heading = _headings(lines[: data[0]], separator, filled[-1] + 1)
    places = _completed(places, filled)
    axes = [name for name in places if name in (*AXES, "db")]
    start = data[0] if heading is None else heading + 1
    points: dict[float, list[float]] = {}
    for index, cells in enumerate(rows):
        picked = {name: cells[place] if place < len(cells) else "" for name, place in places.items()}
        numbers = [_number(cell) for cell in picked.values()]
        # A damaged point is an error. A title, a note or a line of totals is none.
        is_note = not start <= index <= data[-1] and re.search(r"[^\W\d_]{3}", lines[index])
        if is_note or _COMMENT.match(lines[index]) or all(number is None for number in numbers):
            continue
        values = {name: _value(index + 1, name in axes, cell) for name, cell in picked.items()}
        known = [values[name] for name in axes if not np.isnan(values[name])]
        if not known:
            raise ValueError(f"line {index + 1} has an error rate and no number of dB")
        # AFF3CT prints a point again and again while it runs.
        is_update = separator == "|" and known[0] == next(reversed(points), None)
        row = list(values.values())
        if not is_update and not np.array_equal(points.get(known[0], row), row, equal_nan=True):
            raise ValueError(f"line {index + 1} repeats {known[0]:g} dB: keep one curve in a file")
        points[known[0]] = row
    if not points:
        raise ValueError("it has no numbers under its headings")
    return dict(zip(places, np.array([points[place] for place in sorted(points)]).T, strict=True))


def _value(line: int, is_axis: bool, cell: str) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    value, (low, high) = _number(cell), (-1000, 1000) if is_axis else (0, 1)
    if value is None or not low <= value <= high:
        wanted = "a number of dB" if is_axis else "an error rate between 0 and 1"
        raise ValueError(f"line {line} has {cell[:40]!r} where {wanted} belongs")
    return value
