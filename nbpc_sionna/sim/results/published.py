"""A curve from elsewhere: two columns of numbers, a table with headings, or AFF3CT's output."""

import csv
import dataclasses
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ... import _text as text

MAX_BYTES = 4 << 20
MAX_POINTS = 10_000

# What a heading means, by its letters and digits in lower case. The first match holds.
_HEADINGS = {
    "ebno": r"eb(n[0o])?(in)?(db)?",
    "total_snr": r"totalsnr(in)?(db)?",
    "snr": r"(snr|esn[0o])(in)?(db)?",
    "ber": r"ber|biterror(rate|ratio|probability)",
    "bler": r"bler|[wc]er|(block|word|codeword)error(rate|ratio|probability)",
    "fer": r"[fp]er|(frame|packet)error(rate|ratio|probability)",
}
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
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
    source = re.sub(r"\x1b\[[\d;]*m|[\ufeff\u200b\x1a\0]", "", source).translate(_PLAIN)
    title = re.search(r"(?m)^title *= *(\S.*)", source) if "[metadata]" in source else None
    try:
        columns = _columns(re.split(r"\r\n|\r|\n", source))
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


def _is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = sum(_number(cell) is not None for cell in filled)
    return numbers >= 2 and 2 * numbers >= len(filled) and not filled[0].startswith(("#", "%", "//"))


def _meaning(heading: str) -> str | None:
    letters = re.sub(r"[^a-z0-9]", "", heading.lower())
    return next((name for name, pattern in _HEADINGS.items() if re.fullmatch(pattern, letters)), None)


def _headings(lines: Sequence[str], separator: str, width: int) -> dict[str, int]:
    """The place of each known column, from the nearest line above the numbers that names any."""
    for line in reversed(lines):
        line = re.sub(r"(?i) *[(\[]?\b(in )?db\b[)\]]?", "", re.sub(r"^\s*(#|%|//)+ *", "", line))
        cells = _cells(line, separator)
        meanings = [_meaning(cell) for cell in cells]
        if any(meanings) and len(cells) >= width:
            for name in filter(None, meanings):
                if meanings.count(name) > 1:
                    raise ValueError(f"it has several columns of {name}: keep one curve in a file")
            return {name: place for place, name in enumerate(meanings) if name}
    return {}


def _columns(lines: Sequence[str]) -> dict[str, np.ndarray]:
    lines = [line[:2000] for line in lines]
    if sum(any(map(str.isdigit, line)) for line in lines) > 2 * MAX_POINTS:
        raise ValueError(f"it has more than {MAX_POINTS:,} points")
    # Commas part the numbers only if nothing else does, as they may be decimal marks.
    found = {
        separator: [index for index, line in enumerate(lines) if _is_data(_cells(line, separator))]
        for separator in _SEPARATORS
    }
    if found[" "] and all(re.fullmatch(r"\s*(\S*[^\s,]\s+)+\S*[^\s,]\s*", lines[at]) for at in found[" "]):
        found[","] = found[","] if len(found[","]) > len(found[" "]) else []
    separator = max(_SEPARATORS, key=lambda each: len(found[each]))
    if not found[separator]:
        raise ValueError("it has no lines of numbers, such as '2.5, 1e-3' for Eb/N0 in dB and an error rate")
    first, last = found[separator][0], found[separator][-1]
    rows = {index + 1: _cells(lines[index], separator) for index in range(len(lines))}
    filled = sorted({place for at in found[separator] for place, cell in enumerate(rows[at + 1]) if cell})
    places = _headings(lines[:first], separator, filled[-1] + 1)
    if len(filled) == 2:
        unnamed = [place for place in filled if place not in places.values()]
        for name, kinds in (("db", ("ebno", "snr", "total_snr")), ("rate", ("ber", "bler", "fer"))):
            if unnamed and places.keys().isdisjoint(kinds):
                places[name] = unnamed.pop(0)
    axes = [name for name in places if name in ("ebno", "snr", "total_snr", "db")]
    if not axes or len(axes) == len(places):
        raise ValueError(
            f"it has {len(filled)} columns, so it needs headings: Eb/N0 or SNR, and BER, BLER or FER"
        )
    points: dict[tuple[float, ...], list[float]] = {}
    for number, cells in rows.items():
        picked = {name: cells[place] if place < len(cells) else "" for name, place in places.items()}
        is_comment = not any(cells) or lines[number - 1].lstrip(' \t"').startswith(("#", "%", "//"))
        has_place = any(_number(picked[name]) is not None for name in axes)
        if is_comment or not (has_place or (first < number <= last and _is_data(cells))):
            continue
        if number <= first and not _is_data(cells) and any(map(str.isalpha, "".join(cells))):
            continue  # a title that starts with a number
        values = {name: _value(number, name, cell, name in axes) for name, cell in picked.items()}
        place = tuple(np.nan_to_num([values[name] for name in axes], nan=np.inf))
        # AFF3CT prints a point again and again while it runs.
        is_update = separator == "|" and place == next(reversed(points), None)
        if place in points and not is_update and not np.array_equal(points[place], [*values.values()], True):
            raise ValueError(f"line {number} repeats {place[0]:g} dB: keep one curve in a file")
        points[place] = list(values.values())
    return dict(zip(places, np.array([points[place] for place in sorted(points)]).T, strict=True))


def _value(line: int, name: str, cell: str, is_axis: bool) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    value, (low, high) = _number(cell), (-1000, 1000) if is_axis else (0, 1)
    if value is None or not low <= value <= high:
        wanted = "a number of dB" if is_axis else "an error rate between 0 and 1"
        raise ValueError(f"line {line} has {cell[:40]!r} where {wanted} belongs")
    return value
