"""Curves from elsewhere: tables of text, the output of simulators, and MATLAB's figures and variables."""

import dataclasses
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .... import files
from . import columns, matlab, text
from .columns import Found, NoCurveError
from .headings import RATES
from .request import Request, matching
from .sheet import Published, Sheet

MAX_BYTES = 256 << 20  # a workspace holds more than its curves
MAX_TEXT_BYTES = 1 << 20
MAX_CURVES = 2_000


def read_published(path: str | os.PathLike[str], request: str = "") -> tuple[list[Published], list[str]]:
    """The curves of a file, and remarks on what was left out. `request` is what followed its colon."""
    with files.named(path):
        wanted, stem = Request.of(request), Path(path).stem
        content = files.read(path, MAX_BYTES, MAX_TEXT_BYTES)
        label = stem
        if isinstance(content, str):
            sheets = text.sheets(content)
            if "[metadata]" in content and (
                title := re.search(r"(?m)^title *= *(\S.*)", content)
            ):  # AFF3CT's
                label = title[1].strip()
        else:
            sheets = matlab.sheets(content)
        sheets = [dataclasses.replace(sheet, titles=[*sheet.titles, stem]) for sheet in sheets]
        found, remarks = _found(sheets, wanted, isinstance(content, str))
        curves = _labelled(found)
        kept = wanted.kept(curves)
        if len(curves) == 1:
            return [dataclasses.replace(kept[0], label=label)], remarks
        return [dataclasses.replace(curve, label=curve.label or label) for curve in kept], remarks


def _found(sheets: Sequence[Sheet], request: Request, is_text: bool) -> tuple[list[Found], list[str]]:
    """Figures and workspaces hold much else, so only in a text is a faulty curve an error."""
    for role, wanted in request.columns:
        if not any(matching(wanted, sheet.columns, sheet.is_ordered) for sheet in sheets):
            listed = ", ".join([column.source for sheet in sheets for column in sheet.columns][:20])
            raise ValueError(f"it has no column {wanted!r} for {role}, but {listed}")
    found: list[Found] = []
    errors: list[ValueError] = []
    for sheet in sheets:
        try:
            for each in columns.curves(sheet, request):
                found.append(each)
                if len(found) > MAX_CURVES:
                    raise files.limits.LimitError(f"it has more than {MAX_CURVES:,} curves")
        except ValueError as error:
            if isinstance(error, files.limits.LimitError) or (
                is_text and not isinstance(error, NoCurveError)
            ):
                raise
            # Most vectors of a workspace were never meant as curves.
            if not (found and isinstance(error, NoCurveError) and (request.columns or not sheet.is_ordered)):
                errors.append(error)
    found = [each for each in found if (each.curve.columns[_rate(each.curve)] > 0).any()]
    if not found:
        errors.sort(key=lambda error: isinstance(error, NoCurveError))
        raise errors[0] if errors else ValueError("it has no point with a rate above 0")
    return found, [f"left out a part: {error}" for error in errors[:10]]


def _rate(curve: Published) -> str:
    return next(name for name in curve.columns if name in (*RATES, "rate"))


def _labelled(found: Sequence[Found]) -> list[Published]:
    """Named by what tells them apart. Rates with one name and the same places make one curve."""
    uses = Counter((each.names, _rate(each.curve)) for each in found)
    by_sheet = max(uses.values()) > 1 or len({each.sheet.name for each in found if each.sheet.lines}) > 1
    curves: dict[str, Published] = {}
    for sheet, names, curve in found:
        if by_sheet and not names[0].endswith(sheet.name):
            names = (", ".join(filter(None, (sheet.name, names[0]))), names[1])
        label = start = ", ".join(filter(None, names))
        for count in range(2, len(found) + 2):
            other = curves.get(label)
            if other is None or _goes_with(curve, other):
                break
            label = f"{start or 'curve'} ({count})"
        other = curves.get(label, curve)
        curves[label] = Published(label, other.columns | curve.columns, other.sources | curve.sources)
    return list(curves.values())


def _goes_with(curve: Published, other: Published) -> bool:
    return _rate(curve) not in other.columns and all(
        name in other.columns and np.array_equal(values, other.columns[name], equal_nan=True)
        for name, values in curve.columns.items()
        if name != _rate(curve)
    )
