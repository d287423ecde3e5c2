"""Mean iterations of ISD-JIDD against Eb/N0."""

from collections.abc import Iterator

from ..common.claims import Claim
from ..common.data import Data
from ..common.estimates import measured
from ..common.figures import Figures, curves
from ..common.links import paper_link
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import Sweep
from . import readings

EBNO_DB = tuple(half / 2 for half in range(2, 11))
CURVES = {
    q: Sweep(f"ISD-JIDD, q = {q}", paper_link("isd", "awgn", q=q), points=EBNO_DB, errors=None, frames=2048)
    for q in (4, 16)
}
READINGS = [
    Sweep(name, paper_link("isd", "awgn", **changes), points=EBNO_DB[-1:], errors=None, frames=2048)
    for name, changes in readings.READINGS.items()
    if not {"codebook", "downlink"} & changes.keys()
]


def claims(data: Data) -> Iterator[Claim]:
    ours = measured(data.point(CURVES[16], 5.0), "iterations")
    yield Claim("Mean iterations of ISD-JIDD, q = 16, AWGN at 5 dB", 1.55, ours, 0.1)


def tables(data: Data) -> dict[str, str]:
    rows = [[sweep.label, measured(data.point(sweep), "iterations").text()] for sweep in READINGS]
    return {"iterations-readings": table(["Reading", "Mean iterations at 5 dB"], rows)}


def figures(data: Data) -> Figures:
    yield from curves(data, "iterations", "Early termination, AWGN", CURVES.values(), "iterations")


STUDY = Study(
    title="Mean iterations",
    sweeps=[*CURVES.values(), *READINGS],
    claims=claims,
    tables=tables,
    figures=figures,
)
