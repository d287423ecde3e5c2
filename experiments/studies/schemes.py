"""NB-PC-SCMA with ISD-JIDD against the other coded SCMA schemes."""

from collections.abc import Iterator

from ..common.claims import Claim, at_least, gain_claim
from ..common.data import Data
from ..common.estimates import crossing, gain, smallest
from ..common.figures import Figures, curves
from ..common.links import CHANNELS, Options, paper_link
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import TARGET_BER, Sweep

Q16, Q4 = "ISD-JIDD, q = 16", "ISD-JIDD, q = 4"
SEPARATE, ONE_PASS = "Non-iterative, q = 4", "Non-iterative, q = 4, one detector pass"
# Every scheme has the paper's rate of 128 in 256 bits, of which some spend 16 on a CRC.
_NO_CRC: Options = {"k": 128, "q": 2, "crc": None, "ebno_includes_crc": True, "receiver": "paper"}
_CRC: Options = {"q": 2, "ebno_includes_crc": True, "receiver": "paper"}
BASELINES: dict[str, Options] = {
    "CAJIDS": {"scheme": "cajids", "interleaver": "bit", **_CRC},
    "JIDD": {"scheme": "polar-scan", "interleaver": "bit", **_NO_CRC},
    "NB-LDPC": {"scheme": "nb-ldpc", **_NO_CRC, "q": 4},
    "LDPC": {"scheme": "ldpc", "interleaver": "bit", **_NO_CRC},
    SEPARATE: {"scheme": "nb-polar-separate", **_CRC, "q": 4},
    # The paper sets its detector to one pass, and names no other number for this scheme.
    ONE_PASS: {"scheme": "nb-polar-separate", **_CRC, "q": 4, "detector_passes": 1},
    "Non-iterative, binary": {"scheme": "polar-separate", "interleaver": "bit", **_CRC},
}
_START = {"awgn": 2.5, "rayleigh": 4.5}
PAPER_GAINS = {
    ("awgn", Q4, "CAJIDS"): 0.32,
    ("awgn", Q4, "JIDD"): 0.86,
    ("awgn", Q4, "NB-LDPC"): 0.59,
    ("awgn", Q16, "CAJIDS"): 0.80,
    ("awgn", Q16, "JIDD"): 1.34,
    ("awgn", Q16, "NB-LDPC"): 1.07,
    ("awgn", Q16, Q4): 0.48,  # implied by the others
    ("rayleigh", Q16, "CAJIDS"): 0.67,
    ("rayleigh", Q16, "JIDD"): 1.18,
    ("rayleigh", Q16, "NB-LDPC"): 0.83,
}
ITERATIVE_GAINS = {"awgn": 2.84, "rayleigh": 2.98}


def _sweeps(channel: str) -> dict[str, Sweep]:
    links = {Q16: paper_link("isd", channel), Q4: paper_link("isd", channel, q=4)}
    links |= {name: link | {"channel": channel} for name, link in BASELINES.items()}
    return {
        name: Sweep(name, link, _START[channel] + 0.5, step=0.5, weight=0.4)
        if name.startswith("Non-iterative")
        else Sweep(name, link, _START[channel], quick=channel == "awgn" and name in (Q16, "JIDD", "NB-LDPC"))
        for name, link in links.items()
    }


CURVES = {channel: _sweeps(channel) for channel in CHANNELS}


def claims(data: Data) -> Iterator[Claim]:
    for channel, where in CHANNELS.items():
        found = {name: data.curve(sweep) for name, sweep in CURVES[channel].items()}
        for (its_channel, ours, other), paper in PAPER_GAINS.items():
            if its_channel == channel:
                yield gain_claim(f"{where}: {ours} over {other}", paper, found[ours], found[other])
        text = f"{where}: gain of iterating, q = 4, over one detector pass"
        yield gain_claim(text, at_least(ITERATIVE_GAINS[channel]), found[Q4], found[ONE_PASS])
        lead = smallest(gain(found[Q16], found[name], TARGET_BER) for name in BASELINES)
        yield Claim(f"{where}: {Q16} is best, its lead over the best other scheme (dB)", at_least(0), lead, 0)
    awgn, rayleigh = ([data.curve(sweep) for sweep in CURVES[channel].values()] for channel in CHANNELS)
    cost = smallest(gain(a, b, 1e-3) for a, b in zip(awgn, rayleigh, strict=True))
    yield Claim("Fading costs every scheme: the least cost at BER 1e-3 (dB)", at_least(0), cost, 0)


def tables(data: Data) -> dict[str, str]:
    rows = [
        [name, *(crossing(data.curve(CURVES[channel][name]), TARGET_BER).text() for channel in CHANNELS)]
        for name in CURVES["awgn"]
    ]
    return {"schemes-crossings": table(["Eb/N0 at BER 1e-4 (dB)", *CHANNELS.values()], rows)}


def figures(data: Data) -> Figures:
    for channel, where in CHANNELS.items():
        yield from curves(
            data, f"schemes_{channel}", f"Coded SCMA schemes, {where}", CURVES[channel].values()
        )


STUDY = Study(
    title="Comparison of schemes",
    sweeps=[sweep for group in CURVES.values() for sweep in group.values()],
    claims=claims,
    tables=tables,
    figures=figures,
)
