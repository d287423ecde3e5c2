"""Where a curve that is known at a few points falls through a target rate."""

import itertools
import math
from collections.abc import Iterator, Sequence

# A waterfall can steepen and then reach its floor within one step, which the neighbours do not show. So every
# step may bend by its squared fall times its length over this. The value gives 95% coverage on such curves.
_HIDDEN_BEND_DB = 3.0


def crossings(ebnos: Sequence[float], rates: Sequence[float], target: float, reach: float) -> list[float]:
    """By straight lines between the rates' logarithms. The outer two go on for `reach` of their length."""
    return [_place(ebnos, step, excess / fall) for step, excess, fall in _steps(rates, target, reach)]


def crossing_interval(
    ebnos: Sequence[float],
    rates: Sequence[float],
    lows: Sequence[float],
    highs: Sequence[float],
    target: float,
) -> tuple[float, float]:
    """The earliest and the latest crossing of a curve that passes between `lows` and `highs`, and that may
    bend between two points as far as the `rates` of their neighbours allow."""
    earliest, latest = (
        [
            _place(ebnos, step, _bent_share(excess, fall, bends, side))
            for step, excess, fall in _steps(edge, target, reach=1)
            for bends in _possible_bends(ebnos, rates, step, side)
        ]
        for edge, side in ((lows, -1), (highs, 1))
    )
    return min(earliest, default=-math.inf), max(latest, default=math.inf)


def _steps(rates: Sequence[float], target: float, reach: float) -> Iterator[tuple[int, float, float]]:
    """Each step that meets the target: its index, and the logarithm's excess at its start and its fall."""
    for step, (above, below) in enumerate(itertools.pairwise(rates)):
        if above > below > 0:
            excess, fall = math.log(above / target), math.log(above / below)
            if -reach * (step == 0) <= excess / fall <= 1 + reach * (step == len(rates) - 2):
                yield step, excess, fall


def _place(ebnos: Sequence[float], step: int, share: float) -> float:
    return ebnos[step] + share * (ebnos[step + 1] - ebnos[step])


def _possible_bends(
    ebnos: Sequence[float], rates: Sequence[float], step: int, side: int
) -> list[tuple[float, float]]:
    """By how much the curve can leave a step's straight line at its start and at its end, as a fall per
    step, upwards (`side` 1) or downwards (-1). An end that says nothing is infinite.

    A curve that keeps getting steeper lies above that line, and below the prolonged lines of the neighbouring
    steps. One that flattens lies on the other side. With a single neighbour either may be so.
    """
    length = ebnos[step + 1] - ebnos[step]

    def fall(index: int) -> float:
        return math.log(rates[index] / rates[index + 1]) / (ebnos[index + 1] - ebnos[index]) * length

    start = fall(step) - fall(step - 1) if step > 0 else math.inf
    end = fall(step + 1) - fall(step) if step + 2 < len(rates) else math.inf
    hidden = fall(step) ** 2 * length / _HIDDEN_BEND_DB
    if math.inf in (start, end):
        return [(hidden, hidden), (abs(start), abs(end))]
    start, end = (side * bend if side * bend > 0 else math.inf for bend in (start, end))
    return [(hidden, hidden)] + [(start, end)] * (min(start, end) < math.inf)


def _bent_share(excess: float, fall: float, bends: tuple[float, float], side: int) -> float:
    """The latest (`side` 1) or earliest (-1) share of a step at which a curve with these bends crosses."""
    if not 0 <= excess <= fall:
        return excess / fall
    from_start, from_end = fall - side * bends[0], fall + side * bends[1]
    by_start = excess / from_start if from_start > 0 else 1.0
    by_end = 1 - (fall - excess) / from_end if from_end > 0 else 0.0
    return min(by_start, by_end, 1.0) if side > 0 else max(by_start, by_end, 0.0)
