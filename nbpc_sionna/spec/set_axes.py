"""From the axes in which programs give channels to those of a `ChannelSet`."""

import math
import re
import warnings
from typing import NamedTuple

import numpy as np

from .. import _checks

MAX_VALUES = 1 << 27
MAX_LINKS = 1 << 20
MAX_LENGTHS = {"antenna": 64, "path": 4096, "subcarrier": 1 << 16, "time": 4096}

_ENDS = "receiver antenna user user_antenna"
_NAMES = ("example", *_ENDS.split(), "path", "subcarrier", "time")
# Of path gains, and of frequency responses.
_PROGRAMS = {
    "sionna": (f"example {_ENDS} path time", f"example {_ENDS} time subcarrier"),
    "sionna-rt": (f"{_ENDS} path time", f"{_ENDS} time subcarrier"),
    "quadriga": ("antenna user_antenna path example", "antenna user_antenna subcarrier example"),
}
_PLAIN = (("example path", "example subcarrier"), ("path", "subcarrier"))


class Arranged(NamedTuple):
    gains: np.ndarray  # [example, user, A, path, time step], or [example, user, A, time step, subcarrier]
    delays: np.ndarray | None  # [example, user, A or 1, path]


def arranged(gains: np.ndarray, delays: np.ndarray | None, axes: str | None) -> Arranged:
    """Without `axes` the shapes decide, and a warning tells a reading that is not certain."""
    if gains.size > MAX_VALUES:
        raise ValueError(f"a ChannelSet holds at most {MAX_VALUES:,} gains, and these are {gains.size:,}")
    if not gains.size:
        raise ValueError(f"the channels are empty: their shape is {list(gains.shape)}")
    if axes is not None:
        return _read(gains, delays, _names(axes, delays is None))
    known = [each[delays is None] for each in (*_PROGRAMS.values(), *_PLAIN)]
    # MATLAB drops a last axis of length 1.
    shortened = [each for each in known[:3] if not each.endswith("subcarrier")]
    errors = []
    for reading in (
        *(each for each in known if len(each.split()) == gains.ndim),
        *(each for each in shortened if len(each.split()) == gains.ndim + 1),
    ):
        try:
            result = _read(gains, delays, reading.split())
        except ValueError as error:
            errors.append(f"With the axes {reading!r}, {error}.")
            continue
        is_confirmed = delays is not None and delays.ndim < gains.ndim
        if 1 < gains.ndim < 6 and not is_confirmed:
            warnings.warn(
                f"channels of shape {list(gains.shape)} were read with the axes {reading!r}. Give axes= to "
                "confirm or to change that, or put a text variable 'axes' into the file.",
                stacklevel=4,
            )
        return result
    example = "example antenna user " + ("subcarrier" if delays is None else "path")
    raise ValueError(
        " ".join([f"channels of shape {list(gains.shape)} fit no known order of axes.", *errors[:1]])
        + f" Name the axes, as in axes={example!r}."
    )


def _names(axes: str, of_responses: bool) -> list[str]:
    text = _checks.instance("axes", axes, str).strip().lower()
    if text in _PROGRAMS:
        return _PROGRAMS[text][of_responses].split()
    allowed = [name for name in _NAMES if name != ("path" if of_responses else "subcarrier")]
    words = re.findall(r"[\w-]+", text)
    choices = [*allowed, *_PROGRAMS] if len(words) == 1 else allowed
    names = [_checks.choice("each of the axes", word, choices) for word in words]
    for name in names:
        if name != "example" and names.count(name) > 1:
            raise ValueError(f"axes names {name!r} twice")
    return names


def _read(gains: np.ndarray, delays: np.ndarray | None, names: list[str]) -> Arranged:
    if gains.ndim > len(names) or len(names) > 16:
        raise ValueError(
            f"the channels have {gains.ndim} axes, and not the {len(names)} of {' '.join(names)!r}"
        )
    gains = gains.reshape(_padded(gains.shape, len(names)))
    sizes = {name: math.prod(np.compress([each == name for each in names], gains.shape)) for name in _NAMES}
    if sizes["user_antenna"] > 1:
        raise ValueError(
            f"a user has {sizes['user_antenna']} antennas, and not one. If these are the base station's, "
            "exchange the two ends in axes=, or trace with reverse_direction=True"
        )
    if sizes["receiver"] > 1 and sizes["user"] > 1:
        raise ValueError(
            f"there are {sizes['receiver']} receivers of {sizes['user']} users. Keep one, or call that axis "
            "'example' in axes="
        )
    for name, most in MAX_LENGTHS.items():
        if sizes[name] > most:
            raise ValueError(f"the axis {name!r} has the length {sizes[name]}, and the limit is {most}")
    if (links := sizes["example"] * sizes["receiver"] * sizes["user"]) > MAX_LINKS:
        raise ValueError(f"there are {links:,} links, and the limit is {MAX_LINKS:,}")
    if delays is None:
        return Arranged(_ordered(gains, names, ("user", "antenna", "time", "subcarrier")), None)
    kept = ("user", "antenna", "path", "time")
    delays = _ordered(_like_gains(delays, names, gains.shape), names, kept)
    if delays.shape[-1] > 1 and (delays != delays[..., :1]).any():
        raise ValueError("the delays change over time. Call that axis 'example' in axes=")
    return Arranged(_ordered(gains, names, kept), delays[..., 0])


def _padded(shape: tuple[int, ...], axes: int) -> tuple[int, ...]:
    return shape + (1,) * (axes - len(shape))


def _like_gains(delays: np.ndarray, names: list[str], shape: tuple[int, ...]) -> np.ndarray:
    """Delays may lack the axis of time, those of the antennas too, or all but that of the paths."""
    free = ("time", "antenna", "user_antenna")
    for lacking in (set(_NAMES) - {"path"}, free, free[:1], ()):
        lengths = tuple(length for name, length in zip(names, shape, strict=True) if name not in lacking)
        given = delays.shape if len(lengths) > 1 else (delays.size,) * (delays.size in delays.shape)
        axes = max(len(lengths), len(given))
        if _padded(given, axes) == _padded(lengths, axes) and (given or delays.size == 1):
            pairs = list(zip(names, shape, strict=True))
            delays = delays.reshape([1 if name in lacking else length for name, length in pairs])
            full = [length if name not in free or name not in lacking else 1 for name, length in pairs]
            return np.broadcast_to(delays, full)
    raise ValueError(f"delays of shape {list(delays.shape)} do not fit gains of shape {list(shape)}")


def _ordered(values: np.ndarray, names: list[str], kept: tuple[str, ...]) -> np.ndarray:
    """With the axes that are `kept` last. All others become one."""
    places = [names.index(name) for name in kept if name in names]
    lengths = [values.shape[names.index(name)] if name in names else 1 for name in kept]
    return np.moveaxis(values, places, range(-len(places), 0)).reshape(-1, *lengths)


def joined(parts: list[Arranged]) -> Arranged:
    """The examples of all parts. Those with fewer paths get some of no gain."""
    if len(parts) == 1:
        return parts[0]
    has_paths = parts[0].delays is not None
    kinds = {(*gains.shape[1:3], 1 if has_paths else gains.shape[3], gains.shape[4]) for gains, _ in parts}
    if len(kinds) > 1:
        raise ValueError("the channels differ in their number of users, antennas, time steps or subcarriers")
    examples, longest = sum(len(gains) for gains, _ in parts), max(gains.shape[3] for gains, _ in parts)
    shape = examples, *parts[0].gains.shape[1:3], longest, parts[0].gains.shape[4]
    if math.prod(shape) > MAX_VALUES or examples * shape[1] > MAX_LINKS:
        raise ValueError(f"a ChannelSet holds at most {MAX_VALUES:,} gains and {MAX_LINKS:,} links")
    all_gains, all_delays = np.zeros(shape, np.complex64), np.zeros(shape[:4] if has_paths else 0)
    first = 0
    for gains, delays in parts:
        place = np.s_[first : first + len(gains), :, :, : gains.shape[3]]
        all_gains[place], first = gains, first + len(gains)
        if delays is not None:
            all_delays[place] = delays
    return Arranged(all_gains, all_delays if has_paths else None)
