"""Opening the file of a parity-check matrix or a reliability sequence."""

import os
from collections.abc import Callable
from typing import Any

from .. import _checks, files
from ..files import arrays, tables

MAX_BYTES = 1 << 28
MAX_TEXT_BYTES = 1 << 25

Path = str | os.PathLike[str]


def split(source: Path) -> tuple[str, str | None]:
    """FILE or FILE:VARIABLE."""
    whole = os.path.expanduser(source)
    path, _, name = whole.rpartition(":")
    return (path, name) if not os.path.exists(whole) and os.path.isfile(path) else (whole, None)


def exists(source: Path) -> bool:
    return os.path.isfile(split(source)[0])


def read(source: Path, what: str, fits: Callable[[tuple[int, ...]], bool]) -> tuple[Any, str]:
    """The `Table` of a text, or else the one array whose shape `fits`, and that array's name."""
    path, name = split(source)
    found = files.read(path, MAX_BYTES, MAX_TEXT_BYTES)
    if isinstance(found, str):
        if name is not None:
            raise ValueError(f"this is text, which has no variable {name!r}")
        return tables.table(found, whole=True), ""
    flat = arrays.leaves(found)
    usable = [
        key
        for key, value in flat.items()
        if not isinstance(value, str | arrays.Characters) and fits(value.shape)
    ]
    if name is None and len(usable) > 1:
        listed = arrays.describe({key: flat[key] for key in usable})
        raise ValueError(
            f"more than one variable may be the {what}: {listed}. "
            f"Name it, as in {os.path.basename(path)}:{usable[0]}"
        )
    if not usable or name not in (None, *usable):
        wanted, hint = (f" named {name!r}", _checks.suggestion(name, usable)) if name else ("", "")
        raise ValueError(f"it has no {what}{wanted}, but {arrays.describe(flat)}.{hint}")
    return flat[name or usable[0]], name or usable[0]
