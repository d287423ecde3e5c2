"""Which Eb/N0 a curve visits: a list, a walk down to a target rate, or a search for it."""

import dataclasses
import math
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import Any

from ... import _checks
from ..results.point import Point
from .stopping import Stop, Target

MAX_POINTS = 1000
MAX_WALK = 200
MAX_DB = 100

# Yields the next Eb/N0 with its stopping rule, and is sent the finished point.
Visits = Generator[tuple[float, Stop], Point, None]


@dataclasses.dataclass(frozen=True)
class Sweep:
    """`points` in rising order, or just the start of a walk in steps of `step`."""

    points: tuple[float, ...]
    step: float | None = None


def _decibels(value: Any) -> float:
    return round(_checks.real("ebno", value, -MAX_DB, MAX_DB), 6) + 0.0


def _number(text: str, whole: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(
            f"ebno must be a list like 2,2.5, a range like 2:4:0.5 or a walk like 2::0.5, got {whole!r}"
        ) from None


def parse_sweep(value: Any) -> Sweep:
    """From a number, a list, "2,2.5", "2:4:0.5", "2::0.5" or a table of start, step and perhaps stop."""
    if isinstance(value, str) and ":" in value and "," not in value:
        start, stop, step = (*value.split(":", 2), "1")[:3]
        end = _number(stop, value) if stop.strip() else None
        return _range(_number(start, value), end, _number(step, value))
    if isinstance(value, Mapping):
        for key in value:
            _checks.choice("a key of ebno", key, ("start", "stop", "step"))
        if not {"start", "step"} <= value.keys():
            raise ValueError(f"ebno needs a start and a step, got {dict(value)}")
        return _range(value["start"], value.get("stop"), value["step"])
    if isinstance(value, str):
        value = [_number(part, value) for part in value.split(",")]
    if hasattr(value, "tolist"):
        value = value.tolist()
    values = value if isinstance(value, Iterable) else [value]
    points = set()
    for count, each in enumerate(values, 1):
        _checks.integer("the number of ebno points", count, 1, MAX_POINTS)
        points.add(_decibels(each))
    if not points:
        raise ValueError("ebno has no points")
    return Sweep(tuple(sorted(points)))


def _range(start: Any, stop: Any, step: Any) -> Sweep:
    start, step = _decibels(start), _checks.real("the step of ebno", step, 0.001, MAX_DB)
    if stop is None:
        return Sweep((start,), step)
    if _decibels(stop) < start:
        raise ValueError(f"ebno must rise, as start:stop:step, but it starts at {start} and stops at {stop}")
    count = math.floor((stop - start) / step + 1e-6) + 1
    _checks.integer("the number of ebno points", count, 1, MAX_POINTS)
    return Sweep(tuple(_decibels(start + index * step) for index in range(count)))


def _walk(start: float, step: float) -> Iterator[float]:
    ebnos = (start + index * step for index in range(MAX_WALK))
    return (_decibels(ebno_db) for ebno_db in ebnos if abs(ebno_db) <= MAX_DB)


def rising(sweep: Sweep) -> Iterable[float]:
    return sweep.points if sweep.step is None else _walk(sweep.points[0], sweep.step)


def descend(sweep: Sweep, stop: Stop, target: Target | None) -> Visits:
    """Visit the points in order, up to the first one below the target."""
    for ebno_db in rising(sweep):
        point = yield ebno_db, stop
        if target and target.reached(point):
            return


def search(sweep: Sweep, stop: Stop, target: Target, resolution_db: float) -> Visits:
    """Bracket the target, then bisect. Only the last bracket is simulated in full."""
    probe = dataclasses.replace(stop, surely_below=target)
    above = below = None
    for ebno_db in rising(sweep):
        if target.reached((yield ebno_db, probe)):
            below = ebno_db
            break
        above = ebno_db
    if above is None and sweep.step is not None:
        for ebno_db in _walk(sweep.points[0] - sweep.step, -sweep.step):
            if not target.reached((yield ebno_db, probe)):
                above = ebno_db
                break
            below = ebno_db
    if above is None or below is None:
        return
    belows = [below]
    while belows:
        if belows[-1] - above > resolution_db + 1e-6:
            middle = _decibels((above + belows[-1]) / 2)
            if target.reached((yield middle, probe)):
                belows.append(middle)
            else:
                above = middle
        elif target.reached((yield belows[-1], stop)):
            return
        else:  # the probe was lucky
            above = belows.pop()
            if not belows and abs(above + resolution_db) <= MAX_DB:
                yield from descend(Sweep((_decibels(above + resolution_db),), resolution_db), stop, target)
