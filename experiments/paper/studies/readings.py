"""Other readings of the paper's receiver, and what they do to its gains in AWGN."""

from ..data import Data
from ..estimates import crossing, gain
from ..figures import Figures, curves
from ..links import Options, paper_link
from ..markdown import table
from ..study import PaperStudy
from ..sweep import Sweep
from . import schemes

BER = 1e-3  # a tenth of the cost of the paper's 1e-4
# Each with the Eb/N0 at which its curves start.
READINGS: dict[str, tuple[Options, float]] = {
    "As above": ({}, 2.5),
    "Exact detector in place of max-log": ({"detector": "exact"}, 2.5),
    "Three detector passes an iteration": ({"detector_passes": 3, "user_messages": "full"}, 2.5),
    "Whole SCMA labels interleaved": ({"interleaver": "symbol"}, 2.5),
    "Feedback saturated at 5": ({"saturation": 5}, 2.5),
    "Feedback not saturated": ({"saturation": 1000}, 3),
    "Constructed at 0 dB": ({"design_ebno_db": 0, "lazy_threshold": None}, 2.5),
    "Codebook designed by the cited method": ({"codebook": "design:6,4,4"}, 5),
    "Exact detector, whole labels, 10 iterations": (
        {"detector": "exact", "interleaver": "symbol", "iterations": 10},
        2,
    ),
}
CURVES = {
    (name, q): Sweep(f"{name}, q = {q}", paper_link("isd", "awgn", q=q, **changes), start, target=BER)
    for name, (changes, start) in READINGS.items()
    for q in (16, 4)
}
# The baselines are tuned, and the paper's may not have been.
WEAKER = {
    name: Sweep(label, schemes.CURVES["awgn"][name].link | changes, 3, target=BER)
    for name, label, changes in (
        ("CAJIDS", "CAJIDS with feedback saturated at 10", {"saturation": 10}),
        ("NB-LDPC", "NB-LDPC with a bit interleaver", {"interleaver": "bit"}),
    )
}


def tables(data: Data) -> dict[str, str]:
    others = ("CAJIDS", "JIDD", "NB-LDPC")
    rows = [
        [
            "The paper, at BER 1e-4",
            "",
            *(schemes.PAPER_GAINS["awgn", schemes.Q16, n] for n in (schemes.Q4, *others)),
        ]
    ]
    for name, (changes, _) in READINGS.items():
        ours = data.curve(CURVES[name, 16])
        rivals = [CURVES[name, 4], *(schemes.CURVES["awgn"][other] for other in others)]
        gains = [gain(ours, data.curve(rival), BER).text() for rival in rivals]
        if "codebook" in changes:  # the others keep theirs
            gains[1:] = [""] * len(others)
        rows.append([name, crossing(ours, BER).text(), *gains])
    for name, sweep in WEAKER.items():
        found = gain(data.curve(CURVES["As above", 16]), data.curve(sweep), BER).text()
        rows.append([sweep.label, "", "", *(found if other == name else "" for other in others)])
    header = ["Reading", "q = 16 at BER 1e-3 (dB)", *(f"Gain over {other}" for other in ("q = 4", *others))]
    return {"readings": table(header, rows)}


def figures(data: Data) -> Figures:
    yield from curves(data, "readings", "Readings of ISD-JIDD, AWGN", [CURVES[name, 16] for name in READINGS])


STUDY = PaperStudy(
    title="Other readings", sweeps=[*CURVES.values(), *WEAKER.values()], tables=tables, figures=figures
)
