"""Finding channels among the variables of a file, and writing them."""

import io
import os
import re
from collections.abc import Mapping

import numpy as np

from .. import _checks, files
from ..files import arrays
from .set_axes import Arranged, arranged, joined

VERSION = 1
MAX_BYTES = 1 << 31
SUFFIXES = (".npz", ".mat", ".h5")

# Such as `a`, `c(2).coeff`, `coeff{2}` and `channel_00002_Coeffs`.
_NAME = re.compile(r"(.*[._])?(a|coeffs?|tau|delays?|h|h_freq)(\{\d+\})?", re.IGNORECASE)
_VERSION_NAME = "channel_set_version"

Leaves = Mapping[str, arrays.Leaf]
Pair = tuple[str, str | None]  # the names of gains and of their delays, or that of responses


def read(data: bytes, variable: str | None, axes: str | None) -> tuple[Arranged, float | None]:
    """The channels, and their time steps per second if the file tells."""
    found = arrays.leaves(files.variables(data, MAX_BYTES))
    if (version := _number(found, _VERSION_NAME)) is not None:
        _checks.versioned("channel set", {"version": int(version) if abs(version) < 1e9 else None}, VERSION)
    if axes is None and (text := found.get("axes")) is not None:
        if not isinstance(text, arrays.Characters):
            raise ValueError("its variable 'axes' must be one text, and in HDF5 one of fixed length")
        axes = text.text
    parts = []
    for name, delays in _chosen(found, variable):
        known = "quadriga" if _role(name).startswith("coeff") and _array(found, name).ndim <= 4 else None
        pair = _array(found, name), None if delays is None else _array(found, delays)
        parts.append(arranged(*pair, axes or known))
    return joined(parts), _number(found, "sampling_frequency")


def _role(name: str) -> str:
    return match[2].lower() if (match := _NAME.fullmatch(name)) else ""


def _number(found: Leaves, name: str) -> float | None:
    if name not in found:
        return None
    if (value := _array(found, name)).size != 1 or np.iscomplexobj(value):
        raise ValueError(f"its variable {name!r} must be one real number")
    return float(value.ravel()[0])


def _array(found: Leaves, name: str) -> np.ndarray:
    if not isinstance(value := found[name], np.ndarray):
        raise ValueError(f"its variable {name!r} {value if isinstance(value, str) else arrays.NOT_NUMERIC}")
    return value


def _chosen(found: Leaves, variable: str | None) -> list[Pair]:
    """Variables whose names differ only in a number make up one set."""
    named = {name: match for name in found if (match := _NAME.fullmatch(name))}
    delays = {(each[1], each[3]): name for name, each in named.items() if _role(name)[0] in "td"}
    families: dict[str, list[Pair]] = {}
    for name, match in named.items():
        is_wanted = variable is None or re.match(rf"{re.escape(variable)}($|[._({{])", name)
        if is_wanted and _role(name)[0] not in "td":
            pair = name, None if _role(name)[0] == "h" else delays.get((match[1], match[3]), "")
            families.setdefault(re.sub(r"(?<=[({])\d+|(?<=^channel_)\d+", "", name), []).append(pair)
    if len(families) > 1:
        first, second, *_ = (pairs[0][0] for pairs in families.values())
        raise ValueError(f"both {first!r} and {second!r} may be the channels: name one, as in FILE:{first}")
    for pairs in families.values():
        for name in (name for name, partner in pairs if partner == ""):
            raise ValueError(f"it has the path gains {name!r}, but no delays named tau or delay")
        return sorted(pairs, key=lambda pair: (len(pair[0]), pair[0]))
    large = [name for name, value in found.items() if isinstance(value, np.ndarray) and value.size > 1]
    if variable and variable in found and not _role(variable):
        return [(variable, None)]
    if variable is None and len(large) == 1 and not delays and np.iscomplexobj(_array(found, large[0])):
        return [(large[0], None)]
    wanted = f"channels named {variable!r}" if variable else "variables a and tau, coeff and delay, or h"
    raise ValueError(
        f"it has no {wanted}, but {arrays.describe(found)}. FILE:VARIABLE names any frequency responses, and "
        "QuaDRiGa's objects are saved with mat_save"
    )


def encode(path: str | os.PathLike[str], variables: dict[str, np.ndarray]) -> bytes:
    """In the format that the path's suffix names."""
    suffix = _checks.choice("the suffix of a ChannelSet's file", os.path.splitext(path)[1], SUFFIXES)
    variables = {_VERSION_NAME: np.array(VERSION), "axes": np.array("sionna"), **variables}
    if suffix == ".npz":
        np.savez(buffer := io.BytesIO(), **variables)  # type: ignore[arg-type]
        return buffer.getvalue()
    from ..files import hdf5, mat5  # h5py is slow to import

    return (mat5 if suffix == ".mat" else hdf5).encode(variables)
