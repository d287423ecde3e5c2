"""Links side by side, from the counts of other pages and the few points that those lack.

Its figure is the one on the front page.
"""

import functools

from matplotlib.figure import Figure

from nbpc_sionna import analysis, sim

from ..common.data import Data
from ..common.estimates import Estimate, crossing
from ..common.figures import Figures
from ..common.gains import COUNTED, PAPER, labelled, offset
from ..common.internals import DEFAULTS
from ..common.links import Options, link_key
from ..common.markdown import table
from ..common.records import Records
from ..common.study import Study
from . import fair, short_links

BLER = 1e-3
WATERFALL_BLER = 1e-2  # above it, whole frames fail at their start, which says little about detection


_FAIR = {name: sweep.link for name, sweep in fair.CURVES["awgn"].items()}
LINKS: dict[str, Options] = {
    "The paper's link": PAPER,
    "Default": COUNTED,
    "Binary polar code": _FAIR["Polar, q = 2, bit interleaver"],
    "Polar code over GF(4)": _FAIR["Polar, q = 4"],
    "5G LDPC code": _FAIR["5G LDPC, bit interleaver"],
    "Designed LDPC code": _FAIR["Designed LDPC, q = 4"],
    "Our codebook": {**COUNTED, "codebook": "coded"},
    "Adaptive lists": short_links.ADAPTIVE,
    "Pre-transformed, no CRC": short_links.STRONG,
    "The same with our codebook": short_links.CODED,
    "Recommended": {name: value for name, value in short_links.GUARDED.items() if name != "seed"},
}
# Points that no other page has.
LACKING = {
    "Designed LDPC code": [3.25],
    "Our codebook": [2.5],
    "Adaptive lists": [2.6],
    "Recommended": [1.5, 1.75, 2.0],
}
DRAWN = {
    "The paper's link": "C3^-",
    "5G LDPC code": "C7D-",
    "Default": "C0o-",
    "Recommended": "C2s-",
}


@functools.lru_cache(maxsize=1)
def curves(data: Data) -> dict[str, sim.Curve]:
    stored, nothing = data.links("paper", "gains", "short-codes"), sim.Curve("", "", {}, ())
    return {name: stored.get(link_key(link), nothing) for name, link in LINKS.items()}


def times(data: Data) -> Records:
    """What the benchmark's `choices` measured: its "method", and "seconds" per frame by link."""
    return Records(data.counts.with_name("choosing_times.json"), 1)


def needed(curve: sim.Curve) -> Estimate:
    """In the curve's own convention for Eb/N0."""
    return crossing(curve, BLER, "bler")


def _undetected(curve: sim.Curve) -> str:
    points = [point for point in curve.points if point.bler < WATERFALL_BLER]
    return f"{sum(p.undetected_errors for p in points):,} of {sum(p.block_errors for p in points):,}"


def _flags(link: Options) -> str:
    flags = [
        f"`--{name.replace('_', '-')}" + ("`" if value is True else f" {'none' if value is None else value}`")
        for name, value in link.items()
        if value != DEFAULTS.get(name, ...) and name != "ebno_includes_crc"
    ]
    return " ".join(flags)


def tables(data: Data) -> dict[str, str]:
    seconds = times(data).get("seconds") or {}
    rows = [
        [
            name,
            needed(curve).scaled(1, offset(curve)).text(),
            _undetected(curve),
            f"{1e3 * seconds[name]:#.2g}" if name in seconds else "not known",
            _flags(LINKS[name]),
        ]
        for name, curve in curves(data).items()
    ]
    header = ["Link", "Eb/N0 (dB)", "Undetected, of wrong blocks", "ms per frame", "Flags"]
    return {"choices": f"{table(header, rows)}\n\nTimes: {times(data).get('method')}."}


def figures(data: Data) -> Figures:
    figure = Figure(figsize=(7.2, 3.1), layout="constrained")
    axes, lowest = figure.subplots(), BLER
    for name, style in DRAWN.items():
        curve = curves(data)[name]
        if points := [point for point in curve.points if point.frame_errors]:
            ebnos, rates = [p.ebno_db + offset(curve) for p in points], [p.bler for p in points]
            axes.semilogy(ebnos, rates, style, markersize=3.5, linewidth=1.3, label=name)
            band = zip(*(point.interval("bler") for point in points), strict=True)
            axes.fill_between(ebnos, *band, color=style[:2], alpha=0.2, linewidth=0)
            lowest = min(lowest, *rates)
    rates = [10 ** (-exponent / 2) for exponent in range(1, 20)]
    limit = [analysis.normal_approximation_ebno_db(6 * 112, 512, rate) for rate in rates]
    axes.semilogy(limit, rates, "k--", linewidth=1, label="Finite-length limit\n(frame errors)")
    axes.set(xlabel="$E_b/N_0$ per payload bit (dB)", ylabel="Block error rate", ylim=(lowest / 4, 1))
    axes.set_title("Six users on four resources, 112 payload bits in 256, AWGN", fontsize=10)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    yield "", figure


STUDY = Study(
    title="Choosing a link",
    page="choosing",
    curves=labelled({name: {**LINKS[name], "ebno": ebnos} for name, ebnos in LACKING.items()}, seed=2028),
    tables=tables,
    figures=figures,
    save=lambda figure, path: figure.savefig(path, dpi=120),
)
