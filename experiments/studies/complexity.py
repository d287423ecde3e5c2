"""Operations per outer iteration, by the paper's formulas."""

import warnings
from collections.abc import Iterator

import numpy as np

from nbpc_sionna import Codebook, PolarCode, analysis
from nbpc_sionna.analysis.receivers import BINARY, NAMES

from ..common.claims import POINTS_TOLERANCE, Claim
from ..common.constructions import Construction
from ..common.data import Data
from ..common.estimates import UNKNOWN, Estimate, exact
from ..common.figures import Figures, line, panels
from ..common.links import LENGTHS, RATES, chosen_threshold, data_bits
from ..common.markdown import table
from ..common.study import Study

PLOTTED_LENGTHS = (128, 256, 512, 1024)
# The receiver, the one it is compared with, N, and by how many percent the paper finds it costlier.
PAPER = (
    ("nsd", "jidd", 256, 48),
    ("nsd", "cajids", 256, 36),
    ("isd", "nsd", 256, -31),
    ("isd", "jidd", 256, 7),
    ("isd", "nsd", 1024, -39),
)
# Arguments of `_total`. The paper gives neither the rate nor the threshold.
READINGS: dict[str, dict] = {
    "Rate 1/2, the chosen threshold": {},
    "Rate 1/3": {"rate": "1/3"},
    "Rate 2/3": {"rate": "2/3"},
    "q = 16": {"q": 16},
    "Every position lazy": {"threshold": 1},
}


def _total(
    data: Data, receiver: str, n: int, q: int = 4, rate: str = "1/2", threshold: float = 0
) -> int | None:
    if receiver in BINARY:  # their counts do not depend on which positions carry information
        k = data_bits(n, q, rate)
        with warnings.catch_warnings(action="ignore"):  # these positions would make a poor code
            code: PolarCode | None = PolarCode(k, n, 2, None, info_positions=np.arange(n - k, n))
    else:
        code = data.code(Construction(q, n, rate))
    if code is None:
        return None
    lazy = threshold or chosen_threshold("awgn", 256 if n <= 256 else 1024, rate)
    book = Codebook.named("huawei")
    return analysis.operation_counts(
        receiver, code, book, lazy_threshold=lazy if receiver == "isd" else None
    ).total


def _excess(data: Data, receiver: str, other: str, n: int, reading: dict) -> Estimate:
    ours, theirs = (_total(data, each, n, **reading) for each in (receiver, other))
    return exact(100 * (ours / theirs - 1)) if ours and theirs else UNKNOWN


def claims(data: Data) -> Iterator[Claim]:
    for receiver, other, n, paper in PAPER:
        text = f"Operations of {NAMES[receiver]} beyond {NAMES[other]}, N = {n} (%)"
        yield Claim(text, paper, _excess(data, receiver, other, n, {}), POINTS_TOLERANCE, digits=1)


def tables(data: Data) -> dict[str, str]:
    header = ["Reading", *(f"{NAMES[a]} beyond {NAMES[b]}, N = {n} (%)" for a, b, n, _ in PAPER)]
    rows = [["The paper", *(exact(paper).text(0) for *_, paper in PAPER)]]
    for name, reading in READINGS.items():
        rows.append([name, *(_excess(data, a, b, n, reading).text(1) for a, b, n, _ in PAPER)])
    return {"complexity-readings": table(header, rows)}


def figures(data: Data) -> Figures:
    figure, (axes,) = panels(
        ["Paper's formulas, q = 4, rate 1/2"], "Code length N", "Million operations an iteration"
    )
    for (receiver, name), style in zip(NAMES.items(), ("o-", "s-", "^--", "x:"), strict=True):
        totals = [(n, exact(_total(data, receiver, n)).scaled(1e-6)) for n in PLOTTED_LENGTHS]
        line(axes, name, totals, style)
    axes.set_xticks(PLOTTED_LENGTHS)
    yield "complexity", figure


STUDY = Study(
    title="Complexity",
    constructions=[
        *(Construction(4, n, rate) for n in PLOTTED_LENGTHS for rate in RATES),
        *(Construction(16, n) for n in LENGTHS),
    ],
    claims=claims,
    tables=tables,
    figures=figures,
)
