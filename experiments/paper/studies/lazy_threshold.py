"""BER of ISD-JIDD against the lazy threshold, at the paper's Eb/N0."""

from collections.abc import Iterator

from ..claims import CLOSE_TOLERANCE_DB, Claim, at_most
from ..data import Data
from ..estimates import Estimate, ber_ratio, gain, largest, measured
from ..figures import Figures, line, panels
from ..links import CHANNELS, LENGTHS, RATES, chosen_threshold, paper_link, size
from ..markdown import power, table
from ..study import PaperStudy
from ..sweep import Sweep

EBNO_DB = {("awgn", 256): 3.0, ("awgn", 1024): 2.5, ("rayleigh", 256): 5.0, ("rayleigh", 1024): 4.3}
LIMIT = 1e-3

POINTS = {
    (channel, n, rate): {
        threshold: Sweep(
            f"{CHANNELS[channel]}, N = {n}, rate {rate}, threshold {threshold}",
            paper_link("isd", channel, **size(n, rate), lazy_threshold=threshold),
            points=(EBNO_DB[channel, n],),
            errors=500,
        )
        for threshold in (None, chosen_threshold(channel, n, rate), LIMIT)
    }
    for channel in CHANNELS
    for n in LENGTHS
    for rate in RATES
}
# Most frames fail at some of the paper's points, which hides any loss. So look further down too.
LOWER_BER = 1e-3
_START = {
    (256, "1/3"): 2.5,
    (256, "1/2"): 2.5,
    (256, "2/3"): 5,
    (1024, "1/3"): 2,
    (1024, "1/2"): 4,
    (1024, "2/3"): 7,
}
WALKS = {
    ("awgn", n, rate): [
        Sweep(
            f"N = {n}, rate {rate}, {name}",
            POINTS["awgn", n, rate][threshold].link,
            start,
            step=0.5,
            target=LOWER_BER,
            weight=6,
        )
        for name, threshold in (("full search", None), ("threshold 1e-3", LIMIT))
    ]
    for (n, rate), start in _START.items()
}


def _ratio(data: Data, key: tuple[str, int, str], threshold: float) -> Estimate:
    return ber_ratio(data.point(POINTS[key][threshold]), data.point(POINTS[key][None]))


def _loss(data: Data, key: tuple[str, int, str]) -> Estimate:
    full, lazy = map(data.curve, WALKS[key])
    return gain(full, lazy, LOWER_BER)


def claims(data: Data) -> Iterator[Claim]:
    for n in LENGTHS:
        ratio = largest(_ratio(data, key, LIMIT) for key in POINTS if key[1] == n)
        text = f"No loss up to threshold 1e-3, N = {n}: largest BER ratio at the paper's Eb/N0"
        yield Claim(text, at_most(1), ratio, 0.25)
    loss = largest(_loss(data, key) for key in WALKS)
    yield Claim("The same as the largest loss at BER 1e-3 in AWGN (dB)", at_most(0), loss, CLOSE_TOLERANCE_DB)


def tables(data: Data) -> dict[str, str]:
    header = ["Link", "BER, full search", "Ratio, chosen threshold", "Ratio, 1e-3", "Loss at BER 1e-3 (dB)"]
    rows = [
        [
            f"{CHANNELS[key[0]]} at {EBNO_DB[key[:2]]:g} dB, N = {key[1]}, rate {key[2]}",
            power(full.ber, 1) if (full := data.point(group[None])) else "not known",
            *(_ratio(data, key, threshold).text() for threshold in (chosen_threshold(*key), LIMIT)),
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
            (1e3 * (each or -1e-4), measured(data.point(sweep), "ber")) for each, sweep in group.items()
        ]
        line(axes[list(EBNO_DB).index((channel, n))], f"rate {rate}", points)
    yield "lazy_threshold", figure


STUDY = PaperStudy(
    title="Lazy threshold",
    sweeps=[sweep for key, group in POINTS.items() for sweep in (*group.values(), *WALKS.get(key, ()))],
    claims=claims,
    tables=tables,
    figures=figures,
)
