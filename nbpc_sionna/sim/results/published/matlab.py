"""The lines of a MATLAB figure, and the vectors of a MATLAB or NumPy file."""

import re
from collections.abc import Iterator

import numpy as np

from ....files import arrays
from ....files.arrays import Characters, Value, Variables
from ...studies.axes import AXES
from . import headings
from .headings import RATES
from .sheet import Column, Sheet

MAX_POINTS = 20_000
MAX_VECTORS = 500
_MAX_ROWS = 100  # of a matrix that holds a curve in each
_LINES = re.compile(r"line|graph2d\.lineseries|specgraph\.(errorbarseries|scattergroup|stairseries)|scatter")


def _field(struct: "Value | None", name: str) -> "Value | None":
    fields = struct.items() if isinstance(struct, dict) else ()
    return next((value for key, value in fields if key.lower() == f".{name}"), None)


def _property(item: Value, name: str) -> "Value | None":
    return _field(_field(item, "properties"), name)


def _text(value: "Value | None") -> str:
    if isinstance(value, dict):
        return "\n".join(each.text for each in value.values() if isinstance(each, Characters))
    return value.text if isinstance(value, Characters) else ""


def _children(item: Value) -> list[Value]:
    """A struct array is its elements in v5, and a struct of cells in v7.3."""
    children = _field(item, "children")
    if not isinstance(children, dict):
        return []
    types = _field(children, "type")
    if isinstance(types, dict):
        fields = {name: cell for name, cell in children.items() if isinstance(cell, dict)}
        return [{name: cell.get(index, "") for name, cell in fields.items()} for index in types]
    return list(children.values()) if types is None else [children]


def _kind(item: Value) -> str:
    kind = _text(_field(item, "type"))
    return "legend" if kind == "scribe.legend" or _text(_property(item, "tag")) == "legend" else kind


def _descendants(item: Value) -> Iterator[Value]:
    for child in _children(item):
        yield child
        if _kind(child) in ("uipanel", "uicontainer", "uitabgroup", "uitab", "hggroup"):
            yield from _descendants(child)


def _vector(value: "Value | None") -> np.ndarray | None:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iuf" or not 0 < value.size <= MAX_POINTS:
        return None
    return value.ravel().astype(float) if value.squeeze().ndim < 2 else None


def _labels(axes: Value) -> list[str]:
    """The title and the labels of x and y. "special" holds their places among the children, or 0."""
    texts = {place: _text(_property(child, "string")) for place, child in enumerate(_children(axes), 1)}
    special = _vector(_field(axes, "special"))
    places = [] if special is None else special.tolist()
    return [headings.plain(texts.get(place, "")) for place in (*places, 0, 0, 0)[:3]]


def _axes(axes: Value, number: int, legends: list[list[str]]) -> Iterator[Sheet]:
    title, x_label, y_label = _labels(axes)
    lines = [each for each in _descendants(axes) if _LINES.fullmatch(_kind(each))]
    names = [_text(_property(line, "displayname")) for line in lines]
    fitting = [entries for entries in legends if len(entries) == len(lines)]
    names = fitting[0] if len(fitting) == 1 and not any(names) else names
    is_other_x = bool(x_label) and not headings.named(x_label, AXES) and not headings.is_decibels(x_label)
    is_other_y = (
        bool(y_label) and not headings.named(y_label, RATES) and not re.search("(?i)err|P_?[be]", y_label)
    )
    for index, (line, name) in enumerate(zip(lines, map(headings.plain, names), strict=True), 1):
        x, y = _vector(_property(line, "xdata")), _vector(_property(line, "ydata"))
        if x is None or y is None or len(x) != len(y) or _text(_property(line, "visible")) == "off":
            continue
        # Under "BER and FER", the legend says which a line is.
        has_rate = bool(headings.named(name, RATES))
        heading = name + " (%)" * headings.is_percent(y_label) if has_rate else ""
        name = (headings.remainder(name) if has_rate else name) or f"line {index}"
        source = f"the line {name!r} of axes {number}" + f" {y_label!r}" * bool(y_label)
        columns = [
            Column(x_label, "x" + f" {x_label!r}" * bool(x_label), x, on_request=is_other_x),
            Column(heading, source, y, name, on_request=is_other_y and not has_rate),
        ]
        yield Sheet(columns, [y_label, title], title or f"axes {number}")


def _figure(figure: Value) -> list[Sheet]:
    items = list(_descendants(figure))
    legends = [_text(_property(each, "string")).split("\n") for each in items if _kind(each) == "legend"]
    all_axes = [each for each in items if _kind(each) == "axes"]
    found = [sheet for number, axes in enumerate(all_axes, 1) for sheet in _axes(axes, number, legends)]
    distinct: dict[bytes, Sheet] = {}  # an inset repeats lines, without their labels
    for sheet in sorted(found, key=lambda each: not any(each.titles)):
        distinct.setdefault(b"".join(column.values.tobytes() for column in sheet.columns), sheet)
    if not distinct:
        raise ValueError("the figure has no lines with XData and YData")
    return list(distinct.values())


def _fall(rows: np.ndarray) -> float:
    """By how many decades the rates fall from the first column to the last."""
    ends = np.log10(np.clip(np.nan_to_num(rows[:, [0, -1]]), 1e-12, 1))
    return float(np.mean(ends[:, 0] - ends[:, 1]))


def _columns(name: str, array: np.ndarray, lengths: set[int]) -> Iterator[Column]:
    """If either side of a matrix could be the axis, its curves run the way in which they clearly fall."""
    is_known = headings.meaning(name) in AXES + RATES
    if array.ndim == 1:
        yield Column(name, repr(name), array, on_request=not is_known)
        return
    for form, rows in (("{}({},:)", array), ("{}(:,{})", array.T)):
        if len(rows) <= _MAX_ROWS and rows.shape[1] in lengths:
            is_clear = len(rows) not in lengths or _fall(rows) > 3 * abs(_fall(rows.T))
            for index, row in enumerate(rows, 1):
                heading = form.format(name, index)
                yield Column(heading, repr(heading), row, on_request=not (is_known and is_clear))


def _workspace(found: Variables) -> list[Sheet]:
    flat = arrays.leaves(found)
    numeric = {
        name: value.squeeze().astype(float)
        for name, value in flat.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.squeeze().ndim in (1, 2)
        if 1 < value.size <= MAX_POINTS * _MAX_ROWS and max(value.shape) <= MAX_POINTS
    }
    vectors = {name: len(array) for name, array in numeric.items() if array.ndim == 1}
    if len(numeric) == 1 and not vectors:  # a table without headings, either way round
        ((name, matrix),) = numeric.items()
        table, form = (matrix.T, "{}(:,{})") if len(matrix) >= len(matrix.T) else (matrix, "{}({},:)")
        if len(table) <= _MAX_ROWS and np.nanmax(np.abs(table[0]), initial=0) > 1:
            return [
                Sheet([Column("", repr(form.format(name, n)), row) for n, row in enumerate(table, 1)], [name])
            ]
    lengths = {length for name, length in vectors.items() if headings.meaning(name) in AXES}
    by_length: dict[int, list[Column]] = {}
    ranked = sorted(numeric, key=lambda name: headings.meaning(name) not in AXES + RATES)
    for name in ranked:
        if sum(map(len, by_length.values())) > MAX_VECTORS:
            if headings.meaning(name) in AXES + RATES:
                raise ValueError(f"it has more than {MAX_VECTORS:,} vectors of dB or of error rates")
            break
        for column in _columns(name, numeric[name], lengths or set(vectors.values())):
            by_length.setdefault(len(column.values), []).append(column)
    if not by_length:
        raise ValueError(f"it has no vectors of dB and of error rates, but {arrays.describe(flat)}")
    return [Sheet(columns, is_ordered=False) for columns in by_length.values()]


def sheets(found: Variables) -> list[Sheet]:
    for name, value in found.items():
        if name.startswith("hgS_") or _kind(value) == "figure":
            if any(leaf is arrays.TOO_LARGE for leaf in arrays.leaves({name: value}).values()):
                raise ValueError("the figure has more than 10,000 objects and properties")
            return _figure(value)
    return _workspace(found)
