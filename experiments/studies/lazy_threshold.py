"""BER of ISD-JIDD against the lazy threshold, at the paper's Eb/N0."""

from collections.abc import Iterator

from ..common.claims import CLOSE_TOLERANCE_DB, Claim, at_most
from ..common.data import Data
from ..common.estimates import Estimate, ber_ratio, ber_text, gain, largest, measured
from ..common.figures import Figures, line, panels
from ..common.links import CHANNELS, LENGTHS, RATES, chosen_threshold, paper_link, size
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import SIDE_BER, Sweep

EBNO_DB = {("awgn", 256): 3.0, ("awgn", 1024): 2.5, ("rayleigh", 256): 5.0, ("rayleigh", 1024): 4.3}
LIMIT = 1e-3

POINTS = {
    (channel, n, rate): {
        threshold: Sweep(
            f"N = {n}, rate {rate}, " + ("full search" if threshold is None else f"threshold {threshold:g}"),
            paper_link("isd", channel, **size(n, rate), lazy_threshold=threshold),
            points=(EBNO_DB[channel, n],),
            errors=500,
        )
        for threshold in (None, 0, chosen_threshold(channel, n, rate), LIMIT)
    }
    for channel in CHANNELS
    for n in LENGTHS
    for rate in RATES
}
# Most frames fail at some of the paper's points, which hides any loss. So look further down too.
_START = {
    (256, "1/3"): 1.25,
    (256, "1/2"): 2.5,
    (256, "2/3"): 5,
    (1024, "1/3"): 2,
    (1024, "1/2"): 4,
    (1024, "2/3"): 6.25,
}
WALKS = {
    ("awgn", n, rate): [
        Sweep(
            f"N = {n}, rate {rate}, {name}",
            POINTS["awgn", n, rate][threshold].link,
            start,
            target=SIDE_BER,
            errors=300,
            weight=6,
        )
        for name, threshold in (
            ("full search", None),
            ("chosen threshold", chosen_threshold("awgn", n, rate)),
        )
    ]
    for (n, rate), start in _START.items()
}


def _ratio(data: Data, key: tuple[str, int, str], threshold: float) -> Estimate:
    return ber_ratio(data.point(POINTS[key][threshold]), data.point(POINTS[key][None]))


def _loss(data: Data, key: tuple[str, int, str]) -> Estimate:
    full, lazy = map(data.curve, WALKS[key])
    return gain(full, lazy, SIDE_BER)


def claims(data: Data) -> Iterator[Claim]:
    for n in LENGTHS:
        text = f"No loss at the chosen thresholds, N = {n}"
        ratio = largest(_ratio(data, key, chosen_threshold(*key)) for key in POINTS if key[1] == n)
        yield Claim(f"{text}: largest BER ratio at the paper's Eb/N0", at_most(1), ratio, 0.25)
        loss = largest(_loss(data, key) for key in WALKS if key[1] == n)
        yield Claim(f"{text}: largest loss at BER 1e-3 in AWGN (dB)", at_most(0), loss, CLOSE_TOLERANCE_DB)


def tables(data: Data) -> dict[str, str]:
    header = ["Link", "BER, full search", "Ratio, threshold 0", "Chosen", "1e-3", "Chosen: loss (dB)"]
    rows = [
        [
            f"{CHANNELS[key[0]]} at {EBNO_DB[key[:2]]:g} dB, N = {key[1]}, rate {key[2]}",
            ber_text(data.point(group[None])),
            *(_ratio(data, key, threshold).text() for threshold in (0, chosen_threshold(*key), LIMIT)),
            _loss(data, key).text() if key in WALKS else "",
        ]
        for key, group in POINTS.items()
    ]
    return {"lazy_threshold-ratios": table(header, rows)}


def figures(data: Data) -> Figures:
    titles = [f"{CHANNELS[channel]}, N = {n}, {ebno_db:g} dB" for (channel, n), ebno_db in EBNO_DB.items()]
    figure, axes = panels(titles, "Threshold / 1e-3 (full search at −0.1)", "Bit error rate", log=True)
    for (channel, n, rate), group in POINTS.items():
        points = [
            (1e3 * (-1e-4 if each is None else each), measured(data.point(sweep), "ber"))
            for each, sweep in group.items()
        ]
        line(axes[list(EBNO_DB).index((channel, n))], f"rate {rate}", points)
    yield "lazy_threshold", figure


STUDY = Study(
    title="Lazy threshold",
    sweeps=[sweep for key, group in POINTS.items() for sweep in (*group.values(), *WALKS.get(key, ()))],
    claims=claims,
    tables=tables,
    figures=figures,
)
