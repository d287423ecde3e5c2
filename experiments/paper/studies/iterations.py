"""Mean iterations of ISD-JIDD against Eb/N0."""

from collections.abc import Iterator

from ..claims import Claim
from ..data import Data
from ..estimates import measured
from ..figures import Figures, curves
from ..links import paper_link
from ..study import PaperStudy
from ..sweep import Sweep

EBNO_DB = tuple(half / 2 for half in range(2, 11))
CURVES = {
    q: Sweep(f"ISD-JIDD, q = {q}", paper_link("isd", "awgn", q=q), points=EBNO_DB, errors=None, frames=2048)
    for q in (4, 16)
}


def claims(data: Data) -> Iterator[Claim]:
    ours = measured(data.point(CURVES[16], 5.0), "iterations")
    yield Claim("Mean iterations of ISD-JIDD, q = 16, AWGN at 5 dB", 1.55, ours, 0.1)


def figures(data: Data) -> Figures:
    yield from curves(data, "iterations", "Early termination, AWGN", CURVES.values(), "iterations")


STUDY = PaperStudy(title="Mean iterations", sweeps=list(CURVES.values()), claims=claims, figures=figures)
