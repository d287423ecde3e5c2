"""Finds the codebook among the variables of a file."""

import re
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from ... import _checks
from ...files import arrays
from ...files.arrays import NOT_NUMERIC
from ...files.limits import MAX_VARIABLES, Budget
from . import layouts

# The values of `files.arrays` that a codebook can be made of.
Value: TypeAlias = "np.ndarray | str | dict[str, Value]"
Variables = dict[str, Value]
_Flat = dict[str, np.ndarray | str]

MAX_BYTES = 256 << 20  # twice the largest codebook
MAX_TEXT_BYTES = 4 << 20
VERSION_NAME, VERSION = "nbpc_codebook_version", 1

_USUAL = re.compile(r"(.*\.)?(cb|codebooks?|points)(\{\d+\})?", re.IGNORECASE)
_HOW = "pass variable='NAME' in Python, or write FILE:NAME on the command line or in a study."


def numeric(found: arrays.Variables) -> Variables:
    """Text, truth values and sparse matrices are no codebooks."""
    kept: Variables = {}
    for name, value in found.items():
        if isinstance(value, dict):
            kept[name] = numeric(value)
        elif isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype != bool):
            kept[name] = value
        else:
            kept[name] = NOT_NUMERIC
    return kept


def _as_pages(members: list[Value], budget: Budget) -> np.ndarray | str:
    pages = [each for each in members if isinstance(each, np.ndarray) and each.ndim == 2]
    if len(pages) < len(members) or len({page.shape for page in pages}) != 1:
        return next((each for each in members if isinstance(each, str)), NOT_NUMERIC)
    budget.spend(sum(page.nbytes for page in pages))
    return np.stack(pages, axis=-1)


def _flattened(found: Variables) -> _Flat:
    """With fields and cells under their MATLAB names. A row of cells, or of structs, may be the users."""
    flat: _Flat = {}
    budget, queue = Budget(MAX_BYTES), list(found.items())
    for name, value in queue:
        flat[name] = NOT_NUMERIC if isinstance(value, dict) else value
        if isinstance(value, dict) and len(queue) + len(value) <= 2 * MAX_VARIABLES:
            queue += [(name + key[:64], member) for key, member in value.items()]
            if "{1}" in value or "(1)" in value:
                flat[name] = _as_pages(list(value.values()), budget)
                structs = [each if isinstance(each, dict) else {} for each in value.values()]
                for field in (key for key in structs[0] if key[0] == "."):
                    flat[name + field] = _as_pages([each.get(field, NOT_NUMERIC) for each in structs], budget)
    return flat


def _describe(names: Iterable[str], flat: _Flat) -> str:
    return arrays.describe({name: flat[name] for name in names})


def _is_in(name: str, parent: str) -> bool:
    return name == parent or name.startswith((parent + ".", parent + "{", parent + "("))


def _has_stamp(found: Variables) -> bool:
    stamp = found.pop(VERSION_NAME, None)
    if stamp is not None:
        number = stamp.item() if isinstance(stamp, np.ndarray) and stamp.size == 1 else None
        whole = isinstance(number, int | float) and float(number).is_integer()
        _checks.versioned("codebook file", {"version": int(number or 0) if whole else number}, VERSION)
    return stamp is not None


def choose(found: Variables, variable: str | None, matlab: bool, saved: bool = False) -> np.ndarray:
    """The points [J, M, K]. What this package has `saved` keeps its order of axes."""
    saved, flat = _has_stamp(found) or saved, _flattened(found)
    layout = (
        "K x M x J (resources, codewords, users)" if matlab else "[J, M, K] (users, codewords, resources)"
    )
    wanted = f"Expected {layout} with M a power of two, or a matrix of users with their own pattern of zeros."
    if variable is not None and variable not in flat:
        hint = _checks.suggestion(variable, flat)
        raise ValueError(f"there is no variable {variable!r}; the file holds {_describe(flat, flat)}.{hint}")

    candidates, plain = {}, set()  # plain ones are whole variables in the standard layout
    for name, value in flat.items():
        if isinstance(value, str) or not value.size or not _is_in(name, variable or name):
            continue
        points = layouts.from_matrix(value) if value.ndim == 2 else value.T if matlab else value
        if points is not None and (layouts.has_labels(points) or layouts.reordered(points) is not None):
            candidates[name] = points
            standard = (
                layouts.has_labels(points) if value.ndim == 3 else layouts.side_by_side(value) is not None
            )
            if standard and value is found.get(name):
                plain.add(name)
    usual = [name for name in flat if _USUAL.fullmatch(name)]
    named = [variable] if variable is not None else [name for name in usual if name in found]
    # Another array must not stand in silently for a codebook that could not be read.
    named = named or ([] if plain else usual)
    if named and not any(_is_in(name, each) for name in candidates for each in named):
        value = flat[named[0]]
        why = value if isinstance(value, str) else f"has shape {value.shape}"
        others = f" To take one of {_describe(candidates, flat)}, {_HOW}" if candidates else ""
        raise ValueError(f"{named[0]!r} {why}. {wanted}{others}")
    if not candidates:
        raise ValueError(f"found no codebook among {_describe(flat, flat)}. {wanted}")
    likely = {name for name, points in candidates.items() if name in usual or layouts.density(points) != 1}

    def rank(name: str) -> tuple[bool, ...]:
        inside = any(_is_in(name, each) for each in named)
        credible = name in likely or likely <= plain
        return name in named, inside, credible, name in plain, name in usual, np.ndim(flat[name]) == 3

    top = max(map(rank, candidates))
    best, *tied = (name for name in candidates if rank(name) == top)
    if not all(np.array_equal(candidates[best], candidates[name]) for name in tied):
        raise ValueError(
            f"several variables could be the codebook: {_describe(candidates, flat)}. To choose, {_HOW}"
        )
    return candidates[best] if saved or np.ndim(flat[best]) == 2 else layouts.in_order(candidates[best])
