"""The comparison that the paper lacks: four fields and LDPC codes, all under the soft receiver."""

import numpy as np

from nbpc_sionna import sim

from ..common.claims import gain_text
from ..common.data import Data
from ..common.estimates import crossing
from ..common.figures import Figures, curves
from ..common.links import CHANNELS, Options
from ..common.markdown import power, table
from ..common.study import Study
from ..common.sweep import TARGET_BER, Sweep

REFERENCE = "Polar, q = 16"
_LDPC: Options = {"scheme": "ldpc-5g", "q": 2, "crc": None}
# All carry 112 payload bits in 256, and Eb counts the payload alone.
LINKS: dict[str, Options] = {
    **{f"Polar, q = {q}": {"q": q, "construction": "matched"} for q in (2, 4, 16)},
    "Polar, q = 64, punctured": {"q": 64, "construction": "matched", "rate_matching": "puncture"},
    "Polar, q = 64, shortened": {"q": 64, "construction": "matched"},
    "5G LDPC": _LDPC,
    # A binary decoder cannot use whole labels, so it may do better with single bits interleaved.
    "Polar, q = 2, bit interleaver": {"q": 2, "construction": "matched", "interleaver": "bit"},
    "5G LDPC, bit interleaver": _LDPC | {"interleaver": "bit"},
    "Designed LDPC, q = 2, bit interleaver": _LDPC | {"scheme": "ldpc", "interleaver": "bit"},
    "Designed LDPC, q = 4": _LDPC | {"scheme": "nb-ldpc", "q": 4},
}
_START = {"awgn": 2.0, "rayleigh": 3.5}
CURVES = {
    channel: {
        name: Sweep(
            name,
            {"receiver": "soft", "channel": channel, **link},
            start,
            weight=2 if name == REFERENCE else 1,
            quick=(channel, name) == ("awgn", "5G LDPC"),
        )
        for name, link in LINKS.items()
    }
    for channel, start in _START.items()
}


def _bler_there(curve: sim.Curve) -> str:
    """At BER 1e-4. A code whose wrong blocks have few wrong bits has more of them."""
    found = crossing(curve, TARGET_BER).value
    if found is None:
        return "not known"
    ebnos, blers = np.array([(point.ebno_db, point.bler) for point in curve.points[-2:]]).T
    return power(np.exp(np.interp(found, ebnos, np.log(blers))), 1)


def tables(data: Data) -> dict[str, str]:
    rows = []
    for name in LINKS:
        rows.append([name])
        for group in CURVES.values():
            curve, reference = data.curve(group[name]), data.curve(group[REFERENCE])
            rows[-1] += [
                crossing(curve, TARGET_BER).text(),
                "" if name == REFERENCE else gain_text(reference, curve),
                _bler_there(curve),
            ]
    columns = [
        each
        for where in CHANNELS.values()
        for each in (f"{where}: dB at BER 1e-4", "Behind q = 16", "BLER there")
    ]
    return {"fair": table(["Code", *columns], rows)}


def figures(data: Data) -> Figures:
    for channel, where in CHANNELS.items():
        yield from curves(data, f"fair_{channel}", f"Soft receiver, {where}", CURVES[channel].values())


STUDY = Study(
    title="Fair comparison",
    sweeps=[sweep for group in CURVES.values() for sweep in group.values()],
    tables=tables,
    figures=figures,
)
