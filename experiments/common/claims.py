"""A claim of the paper, and the rule that judges it."""

import dataclasses
import math

from nbpc_sionna import sim

from .estimates import Estimate, gain
from .markdown import power
from .sweep import TARGET_BER

REPRODUCED, REFUTED, UNDECIDED = "reproduced", "not reproduced", "undecided"
GAIN_TOLERANCE_DB = 0.2
CLOSE_TOLERANCE_DB = 0.1  # for claims that two curves all but coincide
POINTS_TOLERANCE = 2.0  # of a percentage
ORDER_BER = 1e-2  # for claims that name no BER
FALLBACK_BERS = (1e-3, 1e-2, 1e-1)

Span = tuple[float, float]


def at_least(value: float) -> Span:
    return value, math.inf


def at_most(value: float) -> Span:
    return -math.inf, value


@dataclasses.dataclass(frozen=True)
class Claim:
    """`paper` is the claimed value or range. `note` is shown beside our figure, and decides nothing."""

    text: str
    paper: float | Span
    ours: Estimate
    tolerance: float
    digits: int = 2
    note: str = ""

    @property
    def span(self) -> Span:
        return self.paper if isinstance(self.paper, tuple) else (self.paper, self.paper)

    @property
    def verdict(self) -> str:
        low, high = self.span[0] - self.tolerance - 1e-9, self.span[1] + self.tolerance + 1e-9
        if self.ours.high < low or self.ours.low > high:
            return REFUTED
        return REPRODUCED if low <= self.ours.low and self.ours.high <= high else UNDECIDED

    def cells(self) -> list[str]:
        low, high = (f"{end:g}".replace("-", "−") for end in self.span)
        paper = {"−inf": f"≤ {high}", high: low}.get(low, f"≥ {low}" if high == "inf" else f"{low} to {high}")
        ours = "; ".join(filter(None, (self.ours.text(self.digits), self.note)))
        verdict = f"**{self.verdict}**" if self.verdict == REFUTED else self.verdict
        return [self.text, paper, f"{self.tolerance:g}", ours, verdict]


def gain_text(curve: sim.Curve, over: sim.Curve) -> str:
    """The gain at the lowest BER at which both curves give it with an interval, or else its bounds."""
    for ber in (TARGET_BER, *FALLBACK_BERS):
        found = gain(curve, over, ber)
        if found.value is not None and math.isfinite(found.high - found.low):
            return found.text() + ("" if ber == TARGET_BER else f" at BER {power(ber)}")
    return gain(curve, over, TARGET_BER).text()


def gain_claim(
    text: str, paper: float | Span, curve: sim.Curve, over: sim.Curve, tolerance: float = GAIN_TOLERANCE_DB
) -> Claim:
    ours, nearest = gain(curve, over, TARGET_BER), gain_text(curve, over)
    return Claim(f"{text} (dB)", paper, ours, tolerance, note="" if nearest == ours.text() else nearest)


def order_claim(text: str, curve: sim.Curve, over: sim.Curve) -> Claim:
    return Claim(f"{text}, at BER {power(ORDER_BER)} (dB)", at_least(0), gain(curve, over, ORDER_BER), 0)
