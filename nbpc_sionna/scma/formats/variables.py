"""Finds the codebook among the variables of a file."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ... import _checks

Variables = dict[str, np.ndarray | str]  # a string says why the variable has no usable value

NOT_NUMERIC = "is not a full numeric array"
VERSION_NAME, VERSION = "nbpc_codebook_version", 1

_USUAL_NAMES = ("cb", "codebook", "codebooks", "points")
_LISTED = 20
_HOW = "pass variable='NAME' in Python, or write FILE:NAME on the command line or in a study."


@contextlib.contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Libraries raise errors of every class on a damaged file."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"the {kind} file is cut short or damaged ({error})") from error


def _users_side_by_side(matrix: np.ndarray) -> np.ndarray | None:
    """K x (M J) as [J, M, K]. A user ends where the pattern of zeros changes."""
    used = matrix.T != 0
    starts = np.flatnonzero(np.r_[True, (used[1:] != used[:-1]).any(axis=1)])
    lengths = np.diff(starts, append=len(used))
    if len(starts) < 2 or (lengths != lengths[0]).any():
        return None
    if len({pattern.tobytes() for pattern in used[starts]}) < len(starts):
        return None
    return matrix.T.reshape(len(starts), lengths[0], -1)


def _matlab_layout(array: np.ndarray) -> np.ndarray | None:
    return _users_side_by_side(array) if array.ndim == 2 and 1 < len(array) < array.shape[1] else array.T


def _describe(names: Iterable[str], found: Variables) -> str:
    entries = []
    for name in names:
        value = found[name]
        entries.append(f"{name!r} that {value}" if isinstance(value, str) else f"{name!r} {value.shape}")
    return ", ".join(entries[:_LISTED] + ["..."] * (len(entries) > _LISTED)) or "nothing"


def _choose(
    found: Variables, variable: str | None, layout: Callable[[np.ndarray], np.ndarray | None], wanted: str
) -> np.ndarray:
    stamp = found.pop(VERSION_NAME, None)
    if stamp is not None:
        number = stamp.item() if isinstance(stamp, np.ndarray) and stamp.size == 1 else None
        whole = isinstance(number, int | float) and float(number).is_integer()
        _checks.versioned("codebook file", {"version": int(number or 0) if whole else number}, VERSION)
    if variable is not None and variable not in found:
        hint = _checks.suggestion(variable, found)
        raise ValueError(
            f"there is no variable {variable!r}; the file holds {_describe(found, found)}.{hint}"
        )

    usual = [name for name in found if name.lower() in _USUAL_NAMES]
    candidates = {}
    for name in found if variable is None else [variable]:
        value = found[name]
        points = None if isinstance(value, str) or not value.size else layout(value)
        if points is not None and points.ndim == 3 and points.shape[1].bit_count() == 1 < points.shape[1]:
            candidates[name] = points

    def rank(name: str) -> tuple[bool, bool]:
        return name in usual, np.ndim(found[name]) == 3

    if not any(name in candidates for name in usual) and (variable is None or not candidates):
        # Another array must not stand in silently for a codebook that could not be read.
        for name in usual if variable is None else [variable]:
            value = found[name]
            why = value if isinstance(value, str) else f"has shape {value.shape}"
            others = f" To take one of {_describe(candidates, found)}, {_HOW}" if candidates else ""
            raise ValueError(f"{name!r} {why}. Expected {wanted}.{others}")
    if not candidates:
        raise ValueError(f"found no codebook among {_describe(found, found)}. Expected {wanted}.")
    top = max(map(rank, candidates))
    best = [name for name in candidates if rank(name) == top]
    points = candidates[best[0]]
    if not all(np.array_equal(points, candidates[name]) for name in best[1:]):
        raise ValueError(
            f"several variables could be the codebook: {_describe(candidates, found)}. To choose, {_HOW}"
        )
    _warn_of_swapped_axes(points, wanted)
    return points


def _warn_of_swapped_axes(points: np.ndarray, wanted: str) -> None:
    users, order, resources = points.shape
    zeros_on_label_axis = points.any(axis=1).all() and not points.any(axis=2).all()
    if 1 < users < resources or zeros_on_label_axis:
        warnings.warn(
            f"read {users} users with {order} codewords on {resources} resources, which looks like "
            f"swapped axes. Expected {wanted}.",
            stacklevel=6,
        )


def matlab_points(found: Variables, variable: str | None) -> np.ndarray:
    wanted = (
        "a K x M x J array (resources, codewords, users) with M a power of two, "
        "or K x (M*J) where each user has its own pattern of zeros"
    )
    return _choose(found, variable, _matlab_layout, wanted)


def numpy_points(found: Variables, variable: str | None) -> np.ndarray:
    wanted = "an array [J, M, K] (users, codewords, resources) with M a power of two"
    return _choose(found, variable, np.asarray, wanted)
