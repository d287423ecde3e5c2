"""Unknown activity beside a receiver that is told who sent, on the same frames; and retransmission."""

import dataclasses

from nbpc_sionna import Codebook, sim

from ..common.data import Data
from ..common.estimates import crossing
from ..common.gains import labelled
from ..common.links import Options
from ..common.markdown import power, table
from ..common.study import Study
from .codebooks import designs

BLER = 1e-2
_TDL: Options = {"channel": "tdl-c", "delay_spread": 300e-9, "antennas": 2}
_LMMSE: Options = _TDL | {"estimation": "lmmse"}
_ITERATIVE: Options = _TDL | {"estimation": "iterative"}


def _coded(size: tuple[int, int, int], channel: str) -> Options:
    return {"codebook": Codebook(designs()[f"{size} {channel}"]), "channel": channel}


# Each link, its activity, the Eb/N0 of its points, and the frames at each.
ACTIVITY: list[tuple[str, Options, float, list[float], int]] = [
    ("AWGN", {}, 0.2, [2.0, 2.4], 8192),
    ("AWGN", {}, 0.5, [2.2, 2.6], 8192),
    ("AWGN", {}, 0.8, [2.5, 2.9], 4096),
    ("Rayleigh", {"channel": "rayleigh"}, 0.5, [4.0, 4.6], 4096),
    ("Rayleigh, 12 users on 6 resources", _coded((12, 6, 4), "rayleigh"), 0.5, [4.2, 4.8], 2048),
    ("AWGN, 24 users on 8 resources", _coded((24, 8, 4), "awgn"), 0.3, [5.2, 6.0], 1024),
    ("AWGN, 16 points", _coded((6, 4, 16), "awgn"), 0.5, [5.2, 5.8], 4096),
    ("AWGN, 16 of 64 bits, CRC6", {"k": 16, "n": 64, "q": 4, "crc": "CRC6"}, 0.5, [2.8, 3.6], 16384),
    ("AWGN, 5G LDPC code", {"code": "ldpc-5g"}, 0.5, [2.4, 2.6], 4096),
    ('AWGN, `"nsd"`', {"receiver": "nsd", "interleaver": "bit"}, 0.5, [2.8, 3.4], 4096),
    ("TDL-C", _TDL, 0.5, [5.5, 7.5], 4096),
    ("TDL-C, LMMSE", _LMMSE, 0.5, [7.0, 9.0], 4096),
    ("TDL-C, iterative", _ITERATIVE, 0.5, [6.0, 8.0], 4096),
    ("TDL-C, LS", _TDL | {"estimation": "ls"}, 0.5, [10.0, 12.0], 4096),
    ("TDL-C, LMMSE, downlink", _LMMSE | {"downlink": True}, 0.5, [6.5, 8.5], 4096),
]
RECEIVERS = {"told": True, "finds out": False}
DEEP: Options = {"activity": 0.5, "ebno": [3.4], "max_frames": 131_072}

# Each link, and the Eb/N0 of its points.
RETRANSMISSION: dict[str, tuple[Options, list[float]]] = {
    "AWGN": ({}, [0, 2]),
    "AWGN, `accept_below=0.01`": ({"accept_below": 0.01}, [0]),
    "TDL-C, LMMSE": (_LMMSE, [0, 4]),
    "TDL-C, LMMSE, activity 0.7": (_LMMSE | {"activity": 0.7}, [0]),
    "TDL-C, iterative, activity 0.7": (_ITERATIVE | {"activity": 0.7}, [0]),
}
LIMITS = (1, 2, 4)

CURVES: dict[str, Options] = {
    f"{name}, {activity}, {receiver}": link
    | {"activity": activity, "activity_known": known, "ebno": points, "max_frames": frames}
    for name, link, activity, points, frames in ACTIVITY
    for receiver, known in RECEIVERS.items()
}
CURVES |= {
    f"{name}, at most {limit}": link | {"transmissions": limit, "ebno": points, "max_frames": 2048}
    for name, (link, points) in RETRANSMISSION.items()
    for limit in LIMITS
}

DEEPER = {f"AWGN, 0.5, {receiver}": DEEP | {"activity_known": known} for receiver, known in RECEIVERS.items()}


def _activity_row(data: Data, name: str, activity: float, points: list[float]) -> list[str]:
    curves = [data.labelled(f"{name}, {activity}, {receiver}") for receiver in RECEIVERS]
    curves = [
        dataclasses.replace(c, points=tuple(p for p in c.points if p.ebno_db in points)) for c in curves
    ]
    told, found = (crossing(curve, BLER, "bler").value for curve in curves)
    needs = (
        ["not known"] * 2
        if told is None or found is None
        else [f"{told:.2f}", f"{round(found - told, 2) + 0.0:+.2f}"]
    )
    errors = [", ".join(f"{point.block_errors:,}" for point in curve.points) for curve in curves]
    both = curves[1].points
    misses = f"{sum(each.misses for each in both)} of {sum(each.sent_blocks for each in both):,}"
    alarms = f"{sum(each.false_alarms for each in both):,} of {sum(each.silent_blocks for each in both):,}"
    return [name, f"{activity:g}", *(each.replace("-", "−") for each in needs), *errors, misses, alarms]


def _deep(told: sim.Point | None, found: sim.Point | None) -> str:
    if told is None or found is None:
        return ""
    return (
        f"\n\nFurther down, in AWGN at {told.ebno_db:g} dB and P = 0.5, the told receiver loses "
        f"{told.block_errors} of {told.sent_blocks:,} blocks and the other {found.block_errors}, with "
        f"{found.misses} misses and {found.false_alarms} false alarms."
    )


def _retransmission_row(name: str, limit: int, point: sim.Point) -> list[str]:
    bler = power(point.bler, 1) if point.bler else f"below {power(point.interval('bler')[1], 1)}"
    errors = f"{point.block_errors:,} [{point.undetected_errors}]"
    means = f"{point.mean_transmissions:.2f}", f"{point.spectral_efficiency:.3f}"
    return [name, f"{point.ebno_db:g}", str(limit), bler, errors, *means]


def tables(data: Data) -> dict[str, str]:
    header = ["Link", "P", "Told (dB)", "Loss (dB)", "Errors, told", "Errors", "Misses", "False alarms"]
    activity = table(header, [_activity_row(data, name, p, points) for name, _, p, points, _ in ACTIVITY])
    rows = [
        _retransmission_row(name, limit, point)
        for name, (_, points) in RETRANSMISSION.items()
        for ebno_db in points
        for limit in LIMITS
        if (point := data.point(f"{name}, at most {limit}", ebno_db))
    ]
    header = [
        "Link",
        "Eb/N0 (dB)",
        "N",
        "Residual BLER",
        "Errors [undetected]",
        "Mean transmissions",
        "Bits per element",
    ]
    return {
        "activity": activity + _deep(*(data.point(label, *DEEP["ebno"]) for label in DEEPER)),
        "retransmission": table(header, rows),
    }


STUDY = Study(
    title="Unknown activity and retransmission",
    page="access",
    curves=[curve for each in (CURVES, DEEPER) for curve in labelled(each, batch_size=256, max_errors=None)],
    tables=tables,
)
