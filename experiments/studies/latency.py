"""Latency gain by the paper's model, from measured iterations in AWGN."""

from collections.abc import Iterator

from nbpc_sionna import PolarCode, analysis

from ..common.claims import POINTS_TOLERANCE, Claim, at_least
from ..common.constructions import Construction
from ..common.data import Data
from ..common.estimates import UNKNOWN, Estimate, difference, exact, measured
from ..common.figures import Figures, line, panels
from ..common.markdown import table
from ..common.study import Study
from . import iterations, schemes

EBNO_DB = iterations.EBNO_DB
CODES = {q: Construction(q, 256) for q in (4, 16)}
# The paper's formula for CAJIDS sums over all five iterations, but our link ends a frame once all CRCs pass.
CAJIDS = {
    f"CAJIDS, {name}": schemes.CURVES["awgn"]["CAJIDS"].link | {"stopping": stopping}
    for name, stopping in {"five iterations": "never", "until all CRCs pass": "crc"}.items()
}
# Without lazy search, the cycles depend on a code's size alone, so these are never constructed.
_BINARY, _QUATERNARY = PolarCode(112, 256, 2), PolarCode(112, 256, 4)


def _percent(receiver: str, code: PolarCode | None, count: Estimate) -> Estimate:
    """The gain at `count` iterations. It is linear in them."""
    if code is None:
        return UNKNOWN
    share = 1 - analysis.latency_gain(analysis.latency_cycles(receiver, code, 1), code)
    return count.scaled(-100 * share, 100)


def _gains(data: Data, ebno_db: float) -> dict[str, Estimate]:
    isd = {
        f"ISD-JIDD, q = {q}": _percent(
            "isd", data.code(CODES[q]), measured(data.point(sweep, ebno_db), "iterations")
        )
        for q, sweep in iterations.CURVES.items()
    }
    per_cycle = 100 * (analysis.latency_gain(1, _BINARY) - 1)
    return isd | {
        "JIDD": _percent("jidd", _BINARY, exact(5)),
        **{name: data.cycles.per_user(link, ebno_db).scaled(per_cycle, 100) for name, link in CAJIDS.items()},
        "Non-iterative, q = 4": _percent("nsd", _QUATERNARY, exact(1)),
        "Non-iterative, binary": _percent("nsd", _BINARY, exact(1)),
    }


def claims(data: Data) -> Iterator[Claim]:
    low, high = _gains(data, EBNO_DB[0]), _gains(data, EBNO_DB[-1])
    for text, paper, ours in (
        ("JIDD at any Eb/N0", 20, low["JIDD"]),
        ("ISD-JIDD at its least, q = 4 at 1 dB", 57, low[schemes.Q4]),
        ("ISD-JIDD at its most, q = 16 at 5 dB", 92, high[schemes.Q16]),
        ("the non-iterative scheme, q = 4", 90, low[schemes.SEPARATE]),
    ):
        yield Claim(f"Latency gain of {text} (%)", paper, ours, POINTS_TOLERANCE, digits=1)
    binary = 100 - low["Non-iterative, binary"].low
    ratio = low[schemes.Q4].scaled(-1 / binary, 100 / binary)
    yield Claim("Latency of ISD-JIDD, q = 4 at 1 dB, over the binary non-iterative scheme's", 2, ratio, 0.25)
    for other in (schemes.Q4, schemes.SEPARATE):
        lead = difference(high[schemes.Q16], high[other])
        yield Claim(
            f"At 5 dB q = 16 saves more than {other}: its lead (points)", at_least(0), lead, 0, digits=1
        )


def tables(data: Data) -> dict[str, str]:
    gains = {ebno_db: _gains(data, ebno_db) for ebno_db in EBNO_DB[::4]}
    rows = [[name, *(each[name].text(1) for each in gains.values())] for name in CAJIDS]
    return {"latency-cajids": table(["Latency gain (%)", *(f"{ebno_db:g} dB" for ebno_db in gains)], rows)}


def figures(data: Data) -> Figures:
    figure, (axes,) = panels(
        ["Paper's latency model, AWGN"], "$E_b/N_0$ (dB), per payload or CRC bit", "Latency gain (%)"
    )
    gains = {ebno_db: _gains(data, ebno_db) for ebno_db in EBNO_DB}
    for name, style in zip(gains[EBNO_DB[0]], ("o-", "s-", "--", "^-", "v-", "-.", ":"), strict=True):
        line(axes, name, [(ebno_db, each[name]) for ebno_db, each in gains.items()], style)
    axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False)
    yield "latency", figure


STUDY = Study(
    title="Latency",
    sweeps=list(iterations.CURVES.values()),
    cycles=[(link, ebno_db) for link in CAJIDS.values() for ebno_db in EBNO_DB],
    constructions=list(CODES.values()),
    claims=claims,
    tables=tables,
    figures=figures,
)
