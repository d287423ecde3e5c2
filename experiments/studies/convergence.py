"""BER against the limit on iterations, at each load in AWGN."""

import dataclasses
import math
from collections.abc import Iterator

from ..common.claims import Claim, at_most
from ..common.data import Data
from ..common.estimates import UNKNOWN, Estimate, ber_ratio, difference, measured
from ..common.figures import Figures, line, panels
from ..common.links import LOADS, paper_link
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import Sweep
from .overload import BATCH_SIZES, RECEIVERS

LIMITS = tuple(range(2, 11))
NEAR = 2  # a BER within this factor of the last counts as converged
# The paper names no Eb/N0. At these, five iterations give a BER between about 1e-2 and 1e-1.
EBNO_DB = {
    (150, "NSD-JIDD"): 3.5,
    (150, "ISD-JIDD"): 3.5,
    (150, "NSD-JIDD without ET"): 3.5,
    (200, "NSD-JIDD"): 10.5,
    (200, "ISD-JIDD"): 11.0,
    (300, "NSD-JIDD"): 19.0,
    (300, "ISD-JIDD"): 20.0,
}

POINTS = {
    (load, name): {
        limit: Sweep(
            f"{name}, {load}%, {limit} iterations",
            paper_link(
                RECEIVERS[name][0], "awgn", codebook=LOADS[load], iterations=limit, **RECEIVERS[name][1]
            ),
            points=(ebno_db,),
            # No claim rests on the slowest load.
            errors=300 if load == 300 else 3000,
            frames=100_000 if load == 300 else 10**8,
            batch_size=BATCH_SIZES[load],
        )
        for limit in LIMITS
    }
    for (load, name), ebno_db in EBNO_DB.items()
}
# Iterations until all CRCs pass, under the highest limit. Both receivers run at the Eb/N0 of ISD-JIDD.
MEANS = {
    (load, name): dataclasses.replace(
        group[LIMITS[-1]], points=(EBNO_DB[load, "ISD-JIDD"],), errors=None, frames=512
    )
    for (load, name), group in POINTS.items()
    if "without" not in name
}


def _needed(data: Data, load: int, name: str) -> Estimate:
    """The first limit that has converged, between the first that may have and the first that surely has."""
    *earlier, last = map(data.point, POINTS[load, name].values())
    ratios = [ber_ratio(point, last) for point in earlier]
    if UNKNOWN in ratios:
        return UNKNOWN
    value, low, high = (
        next((index for index, ratio in enumerate(ratios) if (ratio[part] or math.inf) <= NEAR), len(ratios))
        for part in range(3)
    )
    return Estimate(LIMITS[value], (0, *LIMITS)[low] + 1, LIMITS[high])


def _mean(data: Data, load: int, name: str) -> Estimate:
    return measured(data.point(MEANS[load, name]), "iterations")


def claims(data: Data) -> Iterator[Claim]:
    for name in ("NSD-JIDD", "ISD-JIDD"):
        extra = difference(_needed(data, 200, name), _needed(data, 150, name))
        yield Claim(f"Extra iterations of {name} to converge at 200%", 2, extra, 0.5, 0)
    for load in (150, 200):
        slower = difference(_mean(data, load, "ISD-JIDD"), _mean(data, load, "NSD-JIDD"))
        yield Claim(
            f"ISD-JIDD converges as fast: its extra mean iterations at {load}%", at_most(0), slower, 0.25
        )


def tables(data: Data) -> dict[str, str]:
    rows = [
        [
            f"{name}, {load}%",
            f"{_needed(data, load, name).text(0)} at {EBNO_DB[load, name]:g} dB",
            f"{_mean(data, load, name).text()} at {sweep.points[0]:g} dB",
        ]
        for (load, name), sweep in MEANS.items()
    ]
    return {"convergence-needed": table(["Link", "Iterations to converge", "Mean iterations"], rows)}


def figures(data: Data) -> Figures:
    titles = [f"{load}%, AWGN" for load in LOADS]
    figure, axes = panels(titles, "Most iterations", "Bit error rate", log=True)
    styles = {"NSD-JIDD": "C0o-", "ISD-JIDD": "C1s-", "NSD-JIDD without ET": "C2x:"}
    for (load, name), group in POINTS.items():
        points = [(limit, measured(data.point(sweep), "ber")) for limit, sweep in group.items()]
        line(axes[list(LOADS).index(load)], f"{name}, {EBNO_DB[load, name]:g} dB", points, styles[name])
    yield "convergence", figure


STUDY = Study(
    title="Convergence",
    sweeps=[sweep for group in POINTS.values() for sweep in group.values()] + list(MEANS.values()),
    claims=claims,
    tables=tables,
    figures=figures,
)
