"""The paper's table of the lazy search rate β at the thresholds 0 and 1e-3."""

from collections.abc import Iterator

from ..common.claims import Claim
from ..common.data import Data
from ..common.lazy_rates import beta, cells, entry, seeded, worst
from ..common.links import RATES
from ..common.markdown import table
from ..common.study import Study

SIZES = [(symbols, rate) for symbols in (64, 128, 256, 512) for rate in RATES]
THRESHOLDS = (0.0, 1e-3)
# By field order and threshold, in the order of SIZES, in thousandths.
PAPER = {
    (4, 0.0): (524, 536, 512, 581, 578, 565, 718, 711, 684, 825, 816, 763),
    (4, 1e-3): (667, 656, 628, 767, 734, 729, 859, 836, 801, 942, 918, 850),
    (16, 0.0): (571, 563, 558, 721, 719, 706, 871, 859, 825, 924, 910, 889),
    (16, 1e-3): (762, 750, 721, 837, 828, 812, 941, 930, 895, 959, 941, 936),
}
CODES = {
    (q, symbols, rate): seeded(q, symbols * (q.bit_length() - 1), rate)
    for q in (4, 16)
    for symbols, rate in SIZES
}


def _entry(data: Data, key: tuple[int, int, str], threshold: float) -> Claim:
    return entry(PAPER[key[0], threshold][SIZES.index(key[1:])] / 1000, beta(data, CODES[key], threshold))


def claims(data: Data) -> Iterator[Claim]:
    for threshold in THRESHOLDS:
        entries = [_entry(data, key, threshold) for key in CODES]
        yield worst(f"β at threshold {threshold:g}: largest gap to the paper's table", entries)


def tables(data: Data) -> dict[str, str]:
    header = ["q", "N′", "Rate", "Paper, threshold 0", "Ours", "Verdict", "Paper, 1e-3", "Ours", "Verdict"]
    rows = [
        [*key, *(cell for each in THRESHOLDS for cell in cells(_entry(data, key, each)))] for key in CODES
    ]
    return {"beta_range-entries": table(header, rows)}


STUDY = Study(
    title="Range of β",
    constructions=[each for group in CODES.values() for each in group],
    claims=claims,
    tables=tables,
)
