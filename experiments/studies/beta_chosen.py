"""The paper's table of β at its chosen thresholds, for q = 16."""

from collections.abc import Iterator

from ..common.claims import Claim
from ..common.data import Data
from ..common.lazy_rates import beta, cells, entry, seeded, worst
from ..common.links import CHANNELS, LENGTHS, RATES, chosen_threshold
from ..common.markdown import power, table
from ..common.study import Study

SIZES = [(n, rate) for n in LENGTHS for rate in RATES]
PAPER = {
    "awgn": (0.714, 0.719, 0.698, 0.871, 0.906, 0.871),
    "rayleigh": (0.714, 0.719, 0.674, 0.859, 0.898, 0.871),
}
CODES = {(channel, n, rate): seeded(16, n, rate, channel) for channel in CHANNELS for n, rate in SIZES}


def _entry(data: Data, channel: str, n: int, rate: str, built_for: str | None = None) -> Claim:
    ours = beta(data, CODES[built_for or channel, n, rate], chosen_threshold(channel, n, rate))
    return entry(PAPER[channel][SIZES.index((n, rate))], ours)


def claims(data: Data) -> Iterator[Claim]:
    for channel, name in CHANNELS.items():
        entries = [_entry(data, channel, *size) for size in SIZES]
        yield worst(f"β at the chosen thresholds, {name}: largest gap to the paper's table", entries)


def tables(data: Data) -> dict[str, str]:
    header = ["Channel", "N", "Rate", "Threshold", "Paper", "Ours", "Verdict", "With the AWGN construction"]
    rows = [
        [
            CHANNELS[key[0]],
            *key[1:],
            power(chosen_threshold(*key)),
            *cells(_entry(data, *key)),
            "" if key[0] == "awgn" else _entry(data, *key, built_for="awgn").ours.text(3),
        ]
        for key in CODES
    ]
    return {"beta_chosen-entries": table(header, rows)}


STUDY = Study(
    title="β at the chosen thresholds",
    constructions=[each for group in CODES.values() for each in group],
    claims=claims,
    tables=tables,
)
