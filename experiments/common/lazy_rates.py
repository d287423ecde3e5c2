"""What the two β studies share."""

from collections.abc import Iterable

from .claims import REPRODUCED, Claim
from .constructions import SEEDS, Construction
from .data import Data
from .estimates import UNKNOWN, Estimate, largest

TOLERANCE = 0.05


def seeded(q: int, n: int, rate: str, channel: str = "awgn") -> list[Construction]:
    return [Construction(q, n, rate, channel, seed) for seed in SEEDS]


def beta(data: Data, constructions: Iterable[Construction], threshold: float) -> Estimate:
    """The share of lazy positions: its mean and range over the seeds."""
    codes = [code for code in map(data.code, constructions) if code is not None]
    shares = [len(code.lazy_positions(threshold)) / code.num_info_symbols for code in codes]
    if not shares:
        return UNKNOWN
    return Estimate(min(max(sum(shares) / len(shares), min(shares)), max(shares)), min(shares), max(shares))


def entry(paper: float, ours: Estimate) -> Claim:
    return Claim("β", paper, ours, TOLERANCE, digits=3)


def cells(claim: Claim) -> list[str]:
    _, paper, _, ours, verdict = claim.cells()
    return [paper, ours, verdict]


def worst(text: str, entries: list[Claim]) -> Claim:
    gaps = [claim.ours.scaled(1, -claim.span[0]) for claim in entries]
    agreeing = sum(claim.verdict == REPRODUCED for claim in entries)
    ours = largest(gap.scaled(sign) for gap in gaps for sign in (1, -1))
    return Claim(text, 0, ours, TOLERANCE, 3, f"{agreeing} of {len(entries)} entries reproduced")
