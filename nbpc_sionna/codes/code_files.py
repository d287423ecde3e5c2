"""Opening the file of a parity-check matrix or a reliability sequence."""

import os
from collections.abc import Callable

from numpy.typing import ArrayLike

from .. import _checks, files
from ..files import arrays, tables

MAX_BYTES = 1 << 28
MAX_TEXT_BYTES = 1 << 25

Path = str | os.PathLike[str]


def exists(source: Path) -> bool:
    return os.path.isfile(files.split_variable(source)[0])


def read(
    source: Path, what: str, fits: Callable[[tuple[int, ...]], bool]
) -> tuple[tables.Table | ArrayLike, str]:
    """The `Table` of a text, or else the one array whose shape `fits`, and that array's name."""
    path, name = files.split_variable(source)
    found = files.read(path, MAX_BYTES, MAX_TEXT_BYTES)
    if isinstance(found, str):
        if name is not None:
            raise ValueError(f"this is text, which has no variable {name!r}")
        return tables.table(found, whole=True), ""
    flat = arrays.leaves(found)
    usable = {
        key: value
        for key, value in flat.items()
        if not isinstance(value, str | arrays.Characters) and fits(value.shape)
    }
    if name is None and len(usable) > 1:
        raise ValueError(
            f"more than one variable may be the {what}: {arrays.describe(usable)}. "
            f"Name it, as in {os.path.basename(path)}:{next(iter(usable))}"
        )
    if not usable or name not in (None, *usable):
        wanted, hint = (f" named {name!r}", _checks.suggestion(name, usable)) if name else ("", "")
        raise ValueError(f"it has no {what}{wanted}, but {arrays.describe(flat)}.{hint}")
    name = name or next(iter(usable))
    return usable[name], name
