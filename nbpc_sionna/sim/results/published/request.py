"""What the user says about a file after its name, as in `curves.txt:ebno=1,bler=3`."""

import dataclasses
import os
import re
from collections.abc import Sequence

from ...studies.axes import AXES
from .headings import RATES, plain
from .sheet import Column, Published

_ROLES = {name: name for name in AXES + RATES} | {"eb/n0": "ebno", "ebn0": "ebno", "total-snr": "total_snr"}


def _key(name: str) -> str:
    return plain(name).replace(" ", "").lower()


@dataclasses.dataclass
class Request:
    """Attributes:
    axis, rate: what the file's dB and its unnamed rates are.
    columns: pairs of a meaning and a column's number or heading.
    names: of the curves to keep.
    """

    axis: str | None = None
    rate: str | None = None
    columns: list[tuple[str, str]] = dataclasses.field(default_factory=list)
    names: list[str] = dataclasses.field(default_factory=list)

    @classmethod
    def of(cls, text: str) -> "Request":
        request = cls()
        for item in filter(str.strip, re.findall(r"(?:\([^()]*\)|[^,])+", text)):
            word, equals, column = item.partition("=")
            role = _ROLES.get(_key(word))
            if role is None:
                request.names.append(item)
            elif equals:
                request.columns.append((role, column.strip()))
            elif getattr(request, kind := "axis" if role in AXES else "rate"):
                raise ValueError(f"{text!r} names more than one {kind}: give each its column, as in {role}=2")
            else:
                setattr(request, kind, role)
        return request

    def kept(self, curves: Sequence[Published]) -> list[Published]:
        """A whole name chooses one curve, and a part of a name all that have it."""
        if not self.names:
            return list(curves)
        keys = [_key(curve.label) for curve in curves]
        whole, chosen = _key(",".join(self.names)), set()
        for name in [whole] if whole in keys else map(_key, self.names):
            found = {name} if name in keys else {key for key in keys if name in key}
            if not found:
                listed = ", ".join(repr(curve.label) for curve in curves[:20])
                raise ValueError(f"it has no curve {name!r}, but {listed}")
            chosen |= found
        return [curve for curve, key in zip(curves, keys, strict=True) if key in chosen]


def matching(wanted: str, columns: Sequence[Column], numbered: bool) -> list[Column]:
    """By number, or by heading: exactly, or else in any case. A matrix's name stands for all its curves."""
    if numbered and re.fullmatch(r"[1-9]\d{0,5}", wanted):
        return list(columns[int(wanted) - 1 : int(wanted)])
    for key in (str.strip, _key):
        names = [(each.heading, each.name, re.sub(r"\([\d:,]+\)$", "", each.heading)) for each in columns]
        if found := [
            each
            for each, own in zip(columns, names, strict=True)
            if key(wanted) in map(key, filter(None, own))
        ]:
            return found
    return []


def split(given: str | os.PathLike[str]) -> tuple[str, str] | None:
    """The longest start that is an existing file, and what follows its colon."""
    text = os.fspath(given)
    ends = [len(text), *reversed([colon.start() for colon in re.finditer(":", text)])]
    return next(
        ((text[:end], text[end + 1 :]) for end in ends if os.path.exists(os.path.expanduser(text[:end]))),
        None,
    )
