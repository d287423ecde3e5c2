"""Where a study's computing time goes next."""

import dataclasses
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple

from nbpc_sionna import sim

from .data import Data
from .sweep import FRAME_ERRORS, Sweep

SCOUTING_SHARE = 0.2  # of a study's time, to find where its curves lie
RESERVE = 0.15  # of the time left, for last points that turn out to lie above the target
LEAST_SECONDS = 3.0  # less is not worth compiling a link for
# The first point below the target needs LAST_ERRORS frame errors, or LAST_FRAMES / target frames.
LAST_ERRORS, LAST_FRAMES = 15, 6


class Request(NamedTuple):
    sweep: Sweep
    seconds: float  # the most that a point may have, stored counts included


class _Gap(NamedTuple):
    sweep: Sweep
    point: sim.Point

    @property
    def seconds(self) -> float:
        """What the point still needs, at its pace so far."""
        return self.point.seconds * self.sweep.stop.frames_left(self.point) / self.point.frames

    def request(self, more_seconds: float) -> Request:
        return Request(self.sweep.at(self.point.ebno_db), self.point.seconds + more_seconds)


def seconds_spent(sweeps: Sequence[Sweep], data: Data) -> float:
    curves = map(data.curve, sweeps)
    return sum({(each.task, p.ebno_db): p.seconds for each in curves for p in each.points}.values())


def next_requests(
    sweeps: Sequence[Sweep], data: Data, minutes: float, dropped: Container[str] = ()
) -> list[Request]:
    """First every curve is scouted, then all get what they need to cross the target, and then more."""
    left = 60 * minutes - seconds_spent(sweeps, data)
    share = 60 * minutes * SCOUTING_SHARE / len(sweeps)
    sweeps = [sweep for sweep in sweeps if sweep.key not in dropped]
    gaps = [
        _Gap(sweep, point)
        for sweep in sweeps
        for point in data.curve(sweep).points
        if not sweep.stop.done(point)
    ]
    return (
        list(_scouting(sweeps, data, share))
        or list(_cheapest_first(_essential(gaps), left))
        or list(_in_equal_shares(gaps, left * (1 - RESERVE)))
    )


def _scouting(sweeps: Sequence[Sweep], data: Data, seconds: float) -> Iterator[Request]:
    for sweep in sweeps:
        points = data.curve(sweep).points
        if sweep.points:
            missing = len(points) < len(sweep.points)
        else:
            missing = not points or sweep.is_above_target(points[-1])
        if missing:
            yield Request(sweep, seconds / sweep.costly_points)


def _essential(gaps: Sequence[_Gap]) -> Iterator[_Gap]:
    for sweep, point in gaps:
        if sweep.errors and sweep.is_above_target(point):
            sweep = dataclasses.replace(sweep, errors=FRAME_ERRORS)
        elif sweep.errors:
            sweep = dataclasses.replace(sweep, errors=LAST_ERRORS, frames=round(LAST_FRAMES / sweep.target))
        if not sweep.stop.done(point):
            yield _Gap(sweep, point)


def _cheapest_first(gaps: Iterable[_Gap], left: float) -> Iterator[Request]:
    for gap in sorted(gaps, key=lambda gap: gap.seconds):
        left -= gap.seconds
        if left < 0:
            return
        yield gap.request(1.5 * gap.seconds + LEAST_SECONDS)


def _in_equal_shares(gaps: Sequence[_Gap], left: float) -> Iterator[Request]:
    """By weight. What a cheap point does not need goes to the others."""
    weights = sum(gap.sweep.weight for gap in gaps)
    for gap in sorted(gaps, key=lambda gap: gap.seconds / gap.sweep.weight):
        share = left * gap.sweep.weight / weights
        left, weights = left - min(share, gap.seconds), weights - gap.sweep.weight
        if share >= LEAST_SECONDS:
            yield gap.request(share)
