"""The search for the layout that reaches the target block error rate at the least Eb/N0.

Its course must not depend on the machine. So it counts work and not seconds, moves on whole numbers, and
sees only scores that are rounded to a grid some 10¹⁰ times as coarse as the model's rounding errors.
Eb/N0 is in hundredths of a dB.
"""

import dataclasses
import hashlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .layout import Layout, stacks
from .model import LinkModel

_TARGET = 0.01
_WORK, _FINAL_WORK = 9_000_000_000, 2_000_000_000
_SLOPE = 45  # a score is 1000·ln(rate / target), and falls by about this much in 0.01 dB
_PROBES = (3, 4, 8, 7)  # the steps that measure the score's slope in each of a layout's settings

Family = Callable[[int], Layout]  # by the spread of powers


def _fifth(model: LinkModel) -> int:
    """Of the spread that successive cancellation needs in AWGN."""
    return round(15 * model.needed + 0.00123)  # never a tie


def _work(model: LinkModel, layout: Layout) -> int:
    return model.plan(layout.values())[2]


def _burden(model: LinkModel, layout: Layout) -> int:
    """Each doubling of the exact detector's work counts as 0.01 dB."""
    return model.plan(layout.values())[0].combinations.bit_length()


def _score(model: LinkModel, layout: Layout, ebno: int, samples: range = range(1)) -> int:
    """Of a mean that leans to the worst users, enough to give up not even one of 256."""
    values = layout.values()
    rates = model.error_rates(values, ebno / 100, samples)
    score = 1000 * math.log(max(np.mean(rates**1.25) ** 0.8, 1e-7) / _TARGET)
    if model.fading:  # there the model flatters unequal users, so they must promise up to 0.12 dB more
        energies = np.bincount(np.nonzero(model.graph)[1], np.mean(np.abs(values) ** 2, axis=1))
        score += 12 * _SLOPE * min(1, np.std(10 * np.log10(energies)))
    return round(score)


class _Candidate:
    """A layout, and the Eb/N0 at which it is near the target."""

    def __init__(self, model: LinkModel, layout: Layout, ebno: int, samples: range = range(1)) -> None:
        self.model, self.layout, self.ebno, self.samples = model, layout, ebno, samples
        self.score = self._score_of(layout)
        self._settle()

    def _score_of(self, layout: Layout) -> int:
        return _score(self.model, layout, self.ebno, self.samples)

    def _settle(self) -> None:
        low, high, stride = -1000, 9000, 1
        while abs(self.score) > 350 and high - low > 2 and self.model.work < _WORK:
            low, high = (self.ebno, high) if self.score > 0 else (low, self.ebno)
            self.ebno += self.score * stride // _SLOPE
            if not low < self.ebno < high:
                self.ebno = (low + high) // 2
            self.score, stride = self._score_of(self.layout), 2 * stride

    def offer(self, layout: Layout) -> bool:
        """Takes the layout if it is better."""
        if self.model.work > _WORK or (score := self._score_of(layout)) >= self.score:
            return False
        self.layout, self.score = layout, score
        self._settle()
        return True

    def cost(self) -> int:
        return self.ebno + self.score // _SLOPE + _burden(self.model, self.layout)

    def _probes(self) -> np.ndarray:
        """[probe, setting, edge]. Edges of one rank in equal crowds move together: single ones would be
        fitted to the model's sample, and not to the channel."""
        ranks, second = self.layout.ranks, self.layout.parts[1]
        crowds = self.model.graph.sum(axis=1)[np.nonzero(self.model.graph)[0]]
        probes = []
        for crowd, rank in sorted(set(zip(crowds.tolist(), ranks.tolist(), strict=True))):
            edges = (crowds == crowd) & (ranks == rank)
            free = (rank > 0 or crowd > crowds.min(), rank > 0, second[edges].any(), second[edges].real.any())
            count = 1 if self.model.fading else 4  # fading makes phases random
            probes += [
                np.outer(step, edges)
                for step, wanted in zip(np.diag(_PROBES)[:count], free, strict=False)
                if wanted
            ]
        return np.array(probes)

    def descend(self, until: int) -> None:
        """Takes quasi-Newton steps (BFGS) for as long as they help and the work allows."""
        each = len(self.samples) * _work(self.model, self.layout)
        if self.model.work + 2 * each * self.layout.ranks.max() > _WORK:
            return
        probes = self._probes()

        def moved(layout: Layout, step: np.ndarray) -> Layout:
            change = np.floor(np.tensordot(step, probes, 1) + 0.49999)  # never a tie
            return dataclasses.replace(layout, settings=layout.settings + change.astype(np.int64))

        units, until = np.eye(len(probes)), min(until, _WORK - 2 * each * len(probes))
        start, inverse, step, slopes = None, None, np.zeros(len(probes)), np.zeros(len(probes))
        while len(probes) and self.layout is not start and self.model.work < until:
            start, before = self.layout, slopes
            neighbours = [moved(start, unit) for unit in (*units, *-units)]
            scores = [self._score_of(neighbour) for neighbour in neighbours]
            up, down = np.reshape(scores, (2, -1))
            slopes = (up - down) / 2
            if inverse is None:
                inverse = np.diag(1 / np.maximum(up + down - 2 * self.score, 15))
            elif (bend := step @ (slopes - before)) > 0.001:
                turn = units - np.outer(step, slopes - before) / bend
                inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend
            step = -inverse @ slopes
            step *= 4 / max(4, np.abs(step).max())
            while np.abs(step).max() > 0.1501 and not self.offer(moved(start, step)):
                step /= 2
            if self.layout is start:  # the curvature misled
                inverse = None
                self.offer(neighbours[scores.index(min(scores))])
            else:
                while self.offer(moved(start, 2 * step)):
                    step *= 2


def _families(model: LinkModel, equal_energies: bool) -> Iterator[Family]:
    """The distinct ways to shape and stack the users."""
    if model.fading:  # which rewards a bit on several resources
        shapes, pairings = ["layered", "mixed", *["repeated"] * (model.order <= 4), "lattice"], [False]
        if model.graph.sum() > 64:  # the work may allow only the first few, so the likeliest go first
            shapes.sort(key=["repeated", "mixed", "lattice", "layered"].index)
    else:
        shapes, pairings = ["layered", "peaked", "real", "mixed"], [True, False]
    seen = set()
    for rotating, shape, paired in itertools.product(sorted({equal_energies, True}), shapes, pairings):
        family = stacks(model.graph, model.order, shape, paired, rotating, equal_energies)
        if (key := hashlib.sha256(family(24).values().tobytes()).digest()) not in seen:
            seen.add(key)
            yield family


def _starts(model: LinkModel, family: Family, others: Iterable[Family]) -> list[_Candidate]:
    """Each family that comes near the best so far, with the spread that suits it."""
    fifth = _fifth(model)
    enough = next((each for each in (5, 7, 9) if _score(model, family(each * fifth), 6000) < -2000), 12)
    starts = [_Candidate(model, family(enough * fifth), 500)]
    for fifths in (enough + 1, *range(enough - 1, -1, -1)):
        starts[0].offer(family(fifths * fifth))
    for other in others:
        if model.work + 2 * enough * _work(model, other(0)) < 2 * _WORK // 3:
            ebno = min(start.ebno for start in starts) + 30
            scores = [_score(model, other(fifths * fifth), ebno) for fifths in range(enough + 1)]
            if min(scores) < 3000:
                starts.append(_Candidate(model, other(scores.index(min(scores)) * fifth), ebno))
    return sorted(starts, key=_Candidate.cost)


def design(graph: np.ndarray, order: int, k: int, n: int, fading: bool, equal_energies: bool) -> np.ndarray:
    """Values [edge, label] of mean user energy 1."""
    model = LinkModel(graph, order, k, n, fading)
    families = _families(model, equal_energies)
    first = next(families)
    load = graph.shape[1] * (order.bit_length() - 1) * model.needed / (2 * len(graph))  # per real axis
    guess = first(min(max(0, math.floor(6 * load - 3.60123)), 7) * _fifth(model))
    if _work(model, guess) > _WORK // 20:  # too large to search
        return guess.values()

    starts = _starts(model, first, families)
    rivals = [start for start in starts[:3] if start.cost() < starts[0].cost() + 25]
    finalists, share = [rival.layout for rival in rivals], (_WORK - model.work) // 12
    for rival in rivals:
        rival.descend(model.work + share)
    best = min(rivals, key=_Candidate.cost)
    if model.work + 20 * _work(model, best.layout) < _WORK:
        rivals.append(best := _Candidate(model, best.layout, best.ebno, range(1, 3)))
        best.descend(_WORK)

    # Each step has also fitted the noise of its sample, so new samples decide.
    finalists += [rival.layout for rival in rivals]
    finalists = list({layout.values().tobytes(): layout for layout in finalists}.values())
    count = min(16, _FINAL_WORK // sum(_work(model, layout) for layout in finalists))
    if count == 0 or len(finalists) == 1:
        return best.layout.values()
    samples = range(3, 3 + count)
    scores = [_score(model, each, best.ebno, samples) + _SLOPE * _burden(model, each) for each in finalists]
    return finalists[scores.index(min(scores))].values()
