"""BER of NSD-JIDD against the damping factor."""

from collections.abc import Iterator

from ..common.claims import CLOSE_TOLERANCE_DB, Claim, at_most
from ..common.data import Data
from ..common.estimates import ber_text, crossing, gain, largest
from ..common.figures import Figures, curves
from ..common.links import CHANNELS, paper_link
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import TARGET_BER, Sweep

FACTORS = (0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
BEST = {"awgn": 0.4, "rayleigh": 0.6}
_START = {"awgn": 2.5, "rayleigh": 4.5}
# The paper's feedback is infinite wherever the list agrees. The presets saturate it at 10.
SATURATIONS = (5, 10, 1000)
_POINT = {"awgn": 3.5, "rayleigh": 5.5}

CURVES = {
    (channel, factor): Sweep(
        f"ε = {factor:g}", paper_link("nsd", channel, damping=factor), _START[channel], weight=8
    )
    for channel in CHANNELS
    for factor in FACTORS
}
READINGS = {
    (channel, saturation, factor): Sweep(
        f"ε = {factor:g}, saturation {saturation}",
        paper_link("nsd", channel, damping=factor, saturation=saturation),
        points=(_POINT[channel],),
    )
    for channel in CHANNELS
    for saturation in SATURATIONS
    for factor in FACTORS
}


def claims(data: Data) -> Iterator[Claim]:
    for channel, best in BEST.items():
        found = {factor: data.curve(CURVES[channel, factor]) for factor in FACTORS}
        lead = largest(gain(found[factor], found[best], TARGET_BER) for factor in FACTORS if factor != best)
        text = f"ε = {best} is best in {CHANNELS[channel]}: lead of the best other ε (dB)"
        yield Claim(text, at_most(0), lead, CLOSE_TOLERANCE_DB)


def tables(data: Data) -> dict[str, str]:
    rows = []
    for channel, name in CHANNELS.items():
        found = [crossing(data.curve(CURVES[channel, factor]), TARGET_BER).text() for factor in FACTORS]
        rows.append([f"{name}, saturation 10: dB at BER 1e-4", *found])
        for saturation in SATURATIONS:
            points = [data.point(READINGS[channel, saturation, factor]) for factor in FACTORS]
            rows.append(
                [f"{name}, saturation {saturation}: BER at {_POINT[channel]} dB", *map(ber_text, points)]
            )
    return {"damping-readings": table(["", *(f"ε = {factor:g}" for factor in FACTORS)], rows)}


def figures(data: Data) -> Figures:
    for channel, name in CHANNELS.items():
        sweeps = [CURVES[channel, factor] for factor in FACTORS]
        yield from curves(data, f"damping_{channel}", f"Damping of NSD-JIDD, {name}", sweeps)


STUDY = Study(
    title="Damping",
    sweeps=[*CURVES.values(), *READINGS.values()],
    claims=claims,
    tables=tables,
    figures=figures,
)
