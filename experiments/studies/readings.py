"""Other readings of the paper's receiver and of its baselines, and what they do to its gains."""

import dataclasses

from ..common.data import Data
from ..common.estimates import crossing, gain
from ..common.figures import Figures, curves
from ..common.links import CHANNELS, Options, paper_link
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import SIDE_BER, Sweep
from . import schemes

AS_ABOVE, DOWNLINK = "As above", "One fading for all users"
_EXACT = "Exact detector in place of max-log"
_STRONGEST = "Exact detector, whole labels, 10 iterations"
READINGS: dict[str, Options] = {
    AS_ABOVE: {},
    _EXACT: {"detector": "exact"},
    "Three detector passes an iteration": {"detector_passes": 3, "user_messages": "full"},
    "Whole SCMA labels interleaved": {"interleaver": "symbol"},
    "Feedback saturated at 5": {"saturation": 5},
    "Feedback not saturated": {"saturation": 1000},
    "Constructed at 0 dB": {"design_ebno_db": 0, "lazy_threshold": None},
    "Codebook designed by the cited method": {"codebook": "design:6,4,4"},
    _STRONGEST: {"detector": "exact", "interleaver": "symbol", "iterations": 10},
    DOWNLINK: {"downlink": True},
}
_STARTS = {
    "awgn": {name: 2.5 for name in READINGS if name != DOWNLINK}
    | {"Feedback not saturated": 3, "Codebook designed by the cited method": 5, _STRONGEST: 2},
    "rayleigh": {AS_ABOVE: 4.5, _EXACT: 4.5, _STRONGEST: 4, DOWNLINK: 5.5},
}
CURVES = {
    (channel, name, q): Sweep(
        f"{name}, q = {q}", paper_link("isd", channel, q=q, **READINGS[name]), start, target=SIDE_BER
    )
    for channel, starts in _STARTS.items()
    for name, start in starts.items()
    for q in ((16, 4) if channel == "awgn" else (16,))
}
# Our baselines are tuned, and the paper's may not have been.
_RIVALS: dict[str, tuple[str, Options]] = {
    "CAJIDS": ("CAJIDS", {}),
    "CAJIDS, untuned": ("CAJIDS", {"saturation": 10, "input_weight": 0}),
    "JIDD": ("JIDD", {}),
    "NB-LDPC": ("NB-LDPC", {}),
    "NB-LDPC, untuned": ("NB-LDPC", {"scale": 1, "offset": 0}),
}


def _variant(channel: str, scheme: str, label: str, changes: Options) -> Sweep:
    sweep = schemes.CURVES[channel][scheme]
    return dataclasses.replace(sweep, label=label, link=sweep.link | changes, target=SIDE_BER, quick=False)


RIVALS = {
    (channel, name): _variant(channel, scheme, name, changes)
    for channel in CHANNELS
    for name, (scheme, changes) in _RIVALS.items()
}
DOWNLINK_RIVALS = {
    name: _variant("rayleigh", scheme, f"{name}, {DOWNLINK.lower()}", READINGS[DOWNLINK])
    for name, (scheme, changes) in _RIVALS.items()
    if not changes
}
# Of the detector in the non-iterative scheme, which makes 6 by default.
PASSES = (6, 3, 2, 1)
SEPARATE = {
    (channel, passes): _variant(
        channel,
        schemes.SEPARATE,
        f"{schemes.SEPARATE}, {passes} detector passes",
        {} if passes == PASSES[0] else {"detector_passes": passes},
    )
    for channel in CHANNELS
    for passes in PASSES
}


def _gains(data: Data, channel: str) -> str:
    others = [*([schemes.Q4] if channel == "awgn" else []), *_RIVALS]
    paper = [schemes.PAPER_GAINS[channel, schemes.Q16, _RIVALS.get(name, [name])[0]] for name in others]
    rows = [["The paper, at BER 1e-4", "", *paper]]
    for name in _STARTS[channel]:
        ours = data.curve(CURVES[channel, name, 16])
        rivals = {schemes.Q4: CURVES.get((channel, name, 4))}
        if name == DOWNLINK:
            rivals |= DOWNLINK_RIVALS
        elif "codebook" not in READINGS[name]:  # the rivals keep theirs
            rivals |= {other: RIVALS[channel, other] for other in _RIVALS}
        gains = [
            gain(ours, data.curve(sweep), SIDE_BER).text() if (sweep := rivals.get(other)) else ""
            for other in others
        ]
        rows.append([name, crossing(ours, SIDE_BER).text(), *gains])
    over = [f"Over {name.removeprefix('ISD-JIDD, ')}" for name in others]
    return table([CHANNELS[channel], "q = 16 (dB)", *over], rows)


def _iterative_gains(data: Data) -> str:
    rows = [
        [
            where,
            f"≥ {schemes.ITERATIVE_GAINS[channel]}",
            *(
                gain(
                    data.curve(schemes.CURVES[channel][schemes.Q4]),
                    data.curve(SEPARATE[channel, passes]),
                    SIDE_BER,
                ).text()
                for passes in PASSES
            ),
        ]
        for channel, where in CHANNELS.items()
    ]
    return table(["Gain of iterating (dB)", "Paper", *(f"Passes: {passes}" for passes in PASSES)], rows)


def tables(data: Data) -> dict[str, str]:
    gains = {f"readings-{channel}": _gains(data, channel) for channel in CHANNELS}
    return gains | {"readings-iterating": _iterative_gains(data)}


def figures(data: Data) -> Figures:
    sweeps = [CURVES["awgn", name, 16] for name in _STARTS["awgn"]]
    yield from curves(data, "readings", "Readings of ISD-JIDD, AWGN", sweeps)


STUDY = Study(
    title="Other readings",
    sweeps=[*CURVES.values(), *RIVALS.values(), *DOWNLINK_RIVALS.values(), *SEPARATE.values()],
    tables=tables,
    figures=figures,
)
