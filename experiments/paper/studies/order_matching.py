"""Free (FOMS) against constrained (COMS, q = M) order matching, in Rayleigh fading."""

from collections.abc import Iterator
from typing import Any

from ..claims import Claim, gain_claim, gain_text, order_claim
from ..data import Data
from ..figures import Figures, curves
from ..links import paper_link
from ..markdown import table
from ..study import PaperStudy
from ..sweep import Sweep

PAPER_GAINS = {4: 0.46, 8: 0.64, 16: 0.97}
# The paper names the field of FOMS only for M = 4. Its default, 16, would be COMS at M = 16.
FIELDS = {4: 16, 8: 16, 16: 64}
OTHER_FIELDS = {8: 64, 16: 256}
_WALKS: dict[int, dict[str, Any]] = {
    4: {"start": 4.5},
    8: {"start": 9.5, "step": 0.5},
    16: {"start": 17, "step": 0.5, "batch_size": 32},
}


def _sweep(
    order: int, q: int, note: str = "", weight: float = 2, lead_db: float = 0, **changes: Any
) -> Sweep:
    book = "huawei" if order == 4 else f"design:6,4,{order}"
    label = f"{'COMS' if q == order else 'FOMS'}, M = {order}, q = {q}{note}"
    link = paper_link("nsd", "rayleigh", **{"q": q, "codebook": book, **changes})
    return Sweep(label, link, **_WALKS[order] | {"start": _WALKS[order]["start"] - lead_db}, weight=weight)


COMS = {order: _sweep(order, order) for order in FIELDS}
FOMS = {order: _sweep(order, q) for order, q in FIELDS.items()}
LARGER_FIELD = {order: _sweep(order, q, weight=1) for order, q in OTHER_FIELDS.items()}
WHOLE_SYMBOLS = {
    order: _sweep(order, order, ", symbol interleaver", 1, lead_db, interleaver="symbol")
    for order, lead_db in {4: 0.5, 8: 2, 16: 5}.items()
}
DESIGNED = _sweep(4, 16, ", designed codebook", 1, -1, codebook="design:6,4,4")


def claims(data: Data) -> Iterator[Claim]:
    foms, coms = ({order: data.curve(sweep) for order, sweep in each.items()} for each in (FOMS, COMS))
    for order, paper in PAPER_GAINS.items():
        yield gain_claim(
            f"FOMS with q = {FIELDS[order]} over COMS, M = {order}", paper, foms[order], coms[order]
        )
    yield gain_claim("q = 16: M = 4 over M = 16", 4.23, foms[4], coms[16])
    for low, high in ((4, 8), (8, 16)):
        text = f"BER worsens with throughput: FOMS at M = {low} over M = {high}"
        yield order_claim(text, foms[low], foms[high])


def tables(data: Data) -> dict[str, str]:
    pairs = [
        *((LARGER_FIELD[order], COMS[order], PAPER_GAINS[order]) for order in LARGER_FIELD),
        *((FOMS[order], WHOLE_SYMBOLS[order], PAPER_GAINS[order]) for order in FOMS),
        (FOMS[4], WHOLE_SYMBOLS[16], 4.23),
        (DESIGNED, COMS[16], 4.23),
    ]
    rows = [[a.label, b.label, paper, gain_text(data.curve(a), data.curve(b))] for a, b, paper in pairs]
    return {"order_matching-readings": table(["Gain of", "Over", "Paper (dB)", "Ours (dB)"], rows)}


def figures(data: Data) -> Figures:
    sweeps = [each[order] for order in FIELDS for each in (COMS, FOMS)]
    yield from curves(data, "order_matching", "Order matching with NSD-JIDD, Rayleigh", sweeps)


STUDY = PaperStudy(
    title="Order matching",
    sweeps=[*COMS.values(), *FOMS.values(), *LARGER_FIELD.values(), *WHOLE_SYMBOLS.values(), DESIGNED],
    claims=claims,
    tables=tables,
    figures=figures,
)
