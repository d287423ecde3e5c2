"""SCMA against orthogonal access on six resource blocks, in the manner of 3GPP's study of NOMA."""

import dataclasses
import itertools

from nbpc_sionna import sim

from ..common.data import Data
from ..common.estimates import Estimate
from ..common.figures import Figures
from ..common.gains import labelled
from ..common.links import Options
from ..common.markdown import table
from ..common.study import Study

SHARED: Options = {
    "k": 160,
    "prbs": 6,
    "symbols": 14,
    "pilot_symbols": 2,
    "subcarrier_spacing": 15e3,
    "carrier_frequency": 700e6,
    "speed": 0.833,
    "antennas": 2,
}
CHANNELS: dict[str, Options] = {
    "TDL-A 30 ns": {"channel": "tdl-a", "delay_spread": 30e-9},
    "TDL-C 300 ns": {"channel": "tdl-c", "delay_spread": 300e-9},
}
CODEBOOKS = {
    6: {"SCMA": "huawei", "Orthogonal": "oma:6,4"},
    12: {"SCMA": "design:12,6,4", "Orthogonal": "oma:12,16"},
}
ESTIMATIONS = {"ideal": "perfect", "LMMSE": "lmmse", "iterative": "iterative"}
TARGETS = (0.1, 0.01)
CASES = list(itertools.product(CODEBOOKS, CHANNELS))


def label(users: int, channel: str, access: str, estimation: str) -> str:
    return f"{users} users, {channel}, {access}, {estimation}"


CURVES = {
    label(users, channel, access, name): SHARED | CHANNELS[channel] | {"codebook": book, "estimation": method}
    for name, method in ESTIMATIONS.items()
    for users, channel in CASES
    for access, book in CODEBOOKS[users].items()
}


def _needed(curve: sim.Curve, bler: float) -> str:
    found = curve.snr_at(bler=bler)
    return Estimate(*found).text(1) if found else "not known"


def tables(data: Data) -> dict[str, str]:
    rows = []
    for (users, channel), estimation in itertools.product(CASES, ESTIMATIONS):
        curves = [data.labelled(label(users, channel, access, estimation)) for access in CODEBOOKS[users]]
        needs = [_needed(curve, bler) for bler in TARGETS for curve in curves]
        last = [f"{p.block_errors} / {p.sent_blocks:,}" for curve in curves for p in curve.points[-1:]]
        rows.append([users, channel, estimation, *needs, "; ".join(last)])
    columns = [f"{access}, BLER {bler:g}" for bler in TARGETS for access in CODEBOOKS[6]]
    return {
        "noma": table(["Users", "Channel", "Estimation", *columns, "Wrong blocks at the last points"], rows)
    }


def figures(data: Data) -> Figures:
    for users, channel in CASES:
        curves = [
            dataclasses.replace(data.labelled(label(users, channel, *each)), label=", ".join(each))
            for each in itertools.product(CODEBOOKS[users], ESTIMATIONS)
        ]
        if any(curve.points for curve in curves):
            name = f"{users}_{CHANNELS[channel]['channel']}".replace("-", "_")
            yield name, sim.plot(curves, metrics="bler", title=f"{users} users, {channel}", axis="snr")


STUDY = Study(
    title="Six resource blocks",
    page="noma",
    curves=labelled(CURVES, snr="-7::1", target_bler=TARGETS[-1], max_errors=200, batch_size=128),
    tables=tables,
    figures=figures,
)
