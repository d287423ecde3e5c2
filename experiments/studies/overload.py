"""BER of NSD-JIDD and ISD-JIDD at loads of 150, 200 and 300%, with and without early termination."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from nbpc_sionna import sim

from ..common.claims import CLOSE_TOLERANCE_DB, ORDER_BER, Claim, at_most, gain_claim, gain_text, order_claim
from ..common.data import Data
from ..common.estimates import ber_ratio, gain
from ..common.figures import Figures, panels
from ..common.links import CHANNELS, LOADS, paper_link
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import Sweep

RECEIVERS: dict[str, tuple[str, dict[str, Any]]] = {
    "NSD-JIDD": ("nsd", {}),
    "NSD-JIDD without ET": ("nsd", {"stopping": "never"}),
    "ISD-JIDD": ("isd", {}),
    "ISD-JIDD, β = 0": ("isd", {"lazy_threshold": None}),
}
BATCH_SIZES = {150: None, 200: 128, 300: 64}
_START = {"awgn": {150: 2.5, 200: 10, 300: 18.5}, "rayleigh": {150: 4.5, 200: 8, 300: 17.5}}
_LOW_EBNO_DB = {"awgn": 2.0, "rayleigh": 4.0}

CURVES = {
    (channel, load, name): Sweep(
        f"{name}, {load}%",
        paper_link(preset, channel, codebook=book, **changes),
        _START[channel][load],
        weight=1 if changes else 2,
        batch_size=BATCH_SIZES[load],
    )
    for channel in CHANNELS
    for load, book in LOADS.items()
    for name, (preset, changes) in RECEIVERS.items()
}
# Differences of a few percent need many more errors.
LOW = {
    (channel, name): dataclasses.replace(CURVES[channel, 150, name], points=(ebno_db,), errors=10_000)
    for channel, ebno_db in _LOW_EBNO_DB.items()
    for name in ("NSD-JIDD", "ISD-JIDD")
}
NEAR_ORDER_BER = [
    dataclasses.replace(CURVES[channel, 150, name], points=points, errors=500)
    for channel, points in {"awgn": (3.25, 3.5), "rayleigh": (5.5, 5.75)}.items()
    for name in ("NSD-JIDD", "NSD-JIDD without ET")
]
# So does a lag of less than 0.1 dB.
NEAR_TARGET_BER = [
    dataclasses.replace(CURVES[channel, 150, name], points=points, errors=300)
    for channel, points in {"awgn": (4.25, 4.5), "rayleigh": (6.5, 6.75)}.items()
    for name in ("NSD-JIDD", "ISD-JIDD")
]


def claims(data: Data) -> Iterator[Claim]:
    for channel, where in CHANNELS.items():
        nsd, whole, isd, _ = (
            {load: data.curve(CURVES[channel, load, n]) for load in LOADS} for n in RECEIVERS
        )
        for low, high in itertools.pairwise(LOADS):
            text = f"{where}: load costs, ISD-JIDD at {low}% over {high}%"
            yield order_claim(text, isd[low], isd[high])
        text = f"{where}: early termination changes nothing, its loss at 150% and BER 1e-2 (dB)"
        yield Claim(text, 0, gain(whole[150], nsd[150], ORDER_BER), CLOSE_TOLERANCE_DB)
        ratio = ber_ratio(data.point(LOW[channel, "ISD-JIDD"]), data.point(LOW[channel, "NSD-JIDD"]))
        text = (
            f"{where}: ISD-JIDD beats NSD-JIDD at low Eb/N0, BER ratio at {_LOW_EBNO_DB[channel]:g} dB, 150%"
        )
        yield Claim(text, at_most(1), ratio, 0)
        for load in LOADS:
            text = f"{where}: lag of ISD-JIDD behind NSD-JIDD at {load}%"
            yield gain_claim(text, (0.06, 0.09), nsd[load], isd[load], CLOSE_TOLERANCE_DB)


def tables(data: Data) -> dict[str, str]:
    first, *others = RECEIVERS
    rows = [
        [f"{where}, {load}%"]
        + [
            gain_text(data.curve(CURVES[channel, load, first]), data.curve(CURVES[channel, load, n]))
            for n in others
        ]
        for channel, where in CHANNELS.items()
        for load in LOADS
    ]
    return {"overload-lags": table([f"Lag behind {first} (dB)", *others], rows)}


def figures(data: Data) -> Figures:
    for channel, where in CHANNELS.items():
        figure, axes = panels([f"{load}%, {where}" for load in LOADS], "", "", log=True)
        for load, panel in zip(LOADS, axes, strict=True):
            found = [
                dataclasses.replace(data.curve(CURVES[channel, load, name]), label=name) for name in RECEIVERS
            ]
            if any(curve.points for curve in found):
                sim.plot(found, ax=panel, legend="lower left" if panel is axes[0] else "none", ylim=(1e-6, 1))
                panel.label_outer()
        yield f"overload_{channel}", figure


STUDY = Study(
    title="Overload",
    sweeps=[*CURVES.values(), *LOW.values(), *NEAR_ORDER_BER, *NEAR_TARGET_BER],
    claims=claims,
    tables=tables,
    figures=figures,
)
