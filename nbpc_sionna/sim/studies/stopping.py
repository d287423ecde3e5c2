"""When a point has been simulated enough."""

import dataclasses
import math
from typing import NamedTuple, Protocol

from ... import _checks


class Counted(Protocol):
    """What a study needs to know of a `Point`."""

    @property
    def ebno_db(self) -> float: ...
    @property
    def frames(self) -> int: ...
    @property
    def frame_errors(self) -> int: ...
    @property
    def seconds(self) -> float: ...
    def value(self, metric: str) -> float: ...
    def interval(self, metric: str) -> tuple[float, float]: ...


class Target(NamedTuple):
    metric: str
    rate: float

    def reached(self, point: Counted) -> bool:
        return point.value(self.metric) < self.rate

    def __str__(self) -> str:
        return f"{self.metric.upper()} {self.rate:g}"


def checked_targets(ber: object, bler: object) -> list[Target]:
    given = {"ber": ber, "bler": bler}
    return [
        Target(metric, _checks.real(f"target_{metric}", rate, 1e-15, 1))
        for metric, rate in given.items()
        if rate is not None
    ]


@dataclasses.dataclass(frozen=True)
class Stop:
    """A point ends at the first of its limits, or once it lies surely below `surely_below`."""

    max_errors: int | None
    max_frames: int
    max_seconds: float | None
    surely_below: Target | None = None

    def done(self, point: Counted) -> bool:
        target = self.surely_below
        return (
            point.frames >= self.max_frames
            or point.frame_errors >= (self.max_errors or math.inf)
            or point.seconds >= (self.max_seconds or math.inf)
            or (
                target is not None
                and point.frame_errors > 0
                and point.interval(target.metric)[1] < target.rate
            )
        )

    @property
    def may_end_after(self) -> str:
        """Which batches' counts can end a point: "any", those with "errors", or "none"."""
        return "any" if self.surely_below else "errors" if self.max_errors else "none"

    def frames_left(self, point: Counted) -> int:
        """An estimate from the counts so far; exact where only `max_frames` limits."""
        left = float(self.max_frames - point.frames)
        if self.max_errors:
            frames_per_error = max(point.frames, 1) / max(point.frame_errors, 1)
            left = min(left, (self.max_errors - point.frame_errors) * frames_per_error)
        if self.max_seconds:
            speed = point.frames / point.seconds if point.seconds else 0
            left = min(left, max((self.max_seconds - point.seconds) * speed, 1))
        return max(math.ceil(left), 0)
