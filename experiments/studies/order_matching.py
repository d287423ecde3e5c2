"""Free (FOMS) against constrained (COMS, q = M) order matching, in Rayleigh fading."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from ..common.claims import Claim, gain_claim, order_claim
from ..common.data import Data
from ..common.estimates import gain
from ..common.figures import Figures, curves
from ..common.links import paper_link
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import SIDE_BER, Sweep

PAPER_GAINS = {4: 0.46, 8: 0.64, 16: 0.97}
# The paper names the field of FOMS only for M = 4. Its default, 16, would be COMS at M = 16.
FIELDS = {4: 16, 8: 16, 16: 64}
OTHER_FIELDS = {8: 64, 16: 256}
_STARTS = {4: 4.5, 8: 9.5, 16: 16}


def _sweep(order: int, q: int, receiver: str = "nsd", **changes: Any) -> Sweep:
    book = "huawei" if order == 4 else f"design:6,4,{order}"
    label = f"{'COMS' if q == order else 'FOMS'}, M = {order}, q = {q}"
    link = paper_link(receiver, "rayleigh", **{"q": q, "codebook": book, **changes})
    return Sweep(label, link, _STARTS[order])


def _reading(order: int, q: int, note: str = "", lead_db: float = 0, **changes: Any) -> Sweep:
    sweep = _sweep(order, q, **changes)
    return dataclasses.replace(sweep, label=sweep.label + note, start=sweep.start - lead_db, target=SIDE_BER)


COMS = {order: _sweep(order, order) for order in FIELDS}
FOMS = {order: _sweep(order, q) for order, q in FIELDS.items()}
# This gain lies near the edge of the paper's tolerance.
NEAR_TARGET_BER = [
    dataclasses.replace(sweep, points=points, errors=300)
    for sweep, points in ((COMS[8], (12.25, 12.5)), (FOMS[8], (11.75, 12.0)))
]
LARGER_FIELD = {order: _reading(order, q) for order, q in OTHER_FIELDS.items()}
WHOLE_SYMBOLS = {
    order: _reading(order, order, ", symbol interleaver", lead_db, interleaver="symbol")
    for order, lead_db in {4: 0.5, 8: 0, 16: 2}.items()
}
DESIGNED = _reading(4, 16, ", designed codebook", -1, codebook="design:6,4,4")
# 256 bits are no power of two of symbols over GF(8) or GF(64). By default these codes are shortened.
PUNCTURED = {
    order: _reading(order, q, ", punctured", rate_matching="puncture") for order, q in ((8, 8), (16, 64))
}
# Pairs of q = 16 at M = 4 and at M = 16, under stronger receivers.
STRONGER = [
    [_reading(order, 16, note, lead_db, **changes) for order, lead_db in leads_db.items()]
    for note, changes, leads_db in (
        (", exact detector", {"detector": "exact"}, {4: 0, 16: 3}),
        (
            ", soft receiver",
            {"receiver": "soft", "detector": "exact", "interleaver": "symbol"},
            {4: 1.5, 16: 8},
        ),
    )
]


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
        (FOMS[8], PUNCTURED[8], PAPER_GAINS[8]),
        (PUNCTURED[16], COMS[16], PAPER_GAINS[16]),
        (FOMS[4], WHOLE_SYMBOLS[16], 4.23),
        (DESIGNED, COMS[16], 4.23),
        *((low, high, 4.23) for low, high in STRONGER),
    ]
    rows = [
        [a.label, b.label, paper, gain(data.curve(a), data.curve(b), SIDE_BER).text()]
        for a, b, paper in pairs
    ]
    return {
        "order_matching-readings": table(["Gain of", "Over", "Paper (dB)", "Ours at BER 1e-3 (dB)"], rows)
    }


def figures(data: Data) -> Figures:
    sweeps = [each[order] for order in FIELDS for each in (COMS, FOMS)]
    yield from curves(data, "order_matching", "Order matching with NSD-JIDD, Rayleigh", sweeps)


STUDY = Study(
    title="Order matching",
    sweeps=[
        *COMS.values(),
        *FOMS.values(),
        *NEAR_TARGET_BER,
        *LARGER_FIELD.values(),
        *WHOLE_SYMBOLS.values(),
        *PUNCTURED.values(),
        DESIGNED,
        *itertools.chain(*STRONGER),
    ],
    claims=claims,
    tables=tables,
    figures=figures,
)
