"""Argument checks whose errors name the argument."""

import difflib
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from ._types import Config, Settings

T = TypeVar("T")


def integer(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be between {low} and {high}, got {value}")
    return int(value)


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, got {value}")
    return float(value)


def probabilities(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "biuf" or not np.all((values >= 0) & (values <= 1)):
        raise ValueError(f"{name} must hold booleans or probabilities between 0 and 1")
    return values


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def power_of_two(name: str, value: object, high: int) -> int:
    number = integer(name, value, 2, high)
    if number & (number - 1):
        raise ValueError(f"{name} must be a power of two between 2 and {high}, got {value}")
    return number


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    near = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    """The choice that `value` spells, in any letter case."""
    choices = list(choices)
    for known in choices:
        if isinstance(value, str) and value.lower() == known.lower():
            return known
    listed = ", ".join(map(repr, choices))
    raise ValueError(f"{name} must be one of {listed}, got {value!r}.{suggestion(value, choices)}")


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got {type(value).__name__}")
    return value


def is_ours(value: object) -> bool:
    """Whether a class or function is this package's, and not a user's."""
    return str(getattr(value, "__module__", "")).startswith("nbpc_sionna.")


def function(name: str, value: T) -> T:
    if not callable(value):
        raise TypeError(f"{name} must be callable, got {type(value).__name__}")
    return value


def last_axes(name: str, shape: Sequence[int | None], lengths: Sequence[int | None]) -> None:
    """None stands for any length, or for one that is not known yet."""
    pairs = zip(shape[::-1], lengths[::-1], strict=False)
    if len(shape) < len(lengths) or any(a != b and None not in (a, b) for a, b in pairs):
        wanted = ", ".join("any" if length is None else str(length) for length in lengths)
        raise ValueError(f"{name} must have shape [..., {wanted}], got {list(shape)}")


def versioned(what: str, config: Settings, newest: int) -> Config:
    """A stored description without its version, refused if a later release wrote it."""
    fields = dict(config)
    version = fields.pop("version", None)
    if not isinstance(version, int) or not 1 <= version <= newest:
        raise ValueError(
            f"this {what} has format version {version!r}; this release reads up to version {newest}. "
            "Upgrade nbpc_sionna."
        )
    return fields


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


class Immutable:
    """Refuses to assign public attributes; constructors write to `__dict__`."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed: make a new one")

    def __setstate__(self, state: Config) -> None:
        """Copying or unpickling an array makes it writable."""
        for name, value in state.items():
            self.__dict__[name] = read_only(value) if isinstance(value, np.ndarray) else value
