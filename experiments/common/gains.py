"""What the studies of docs/gains.md share. No option or codebook was tuned on their seed."""

import math
from collections.abc import Mapping
from typing import Any

from nbpc_sionna import sim

from .estimates import crossing
from .links import Options
from .markdown import power

COUNTED: Options = {"ebno_includes_crc": True}
PAPER: Options = {**COUNTED, "receiver": "nsd", "interleaver": "bit"}
FREE: Options = {"codebook": "coded", "crc": "CRC6", "list_size": 32}
LONG: Options = {"k": 496, "n": 1024}
FREE_LONG: Options = {**LONG, "codebook": "coded-long", "construction": "matched"}

CRC_DB = 10 * math.log10(128 / 112)
COUNTS = ["Frames", "Frame errors", "Block errors", "BLER"]


def labelled(curves: Mapping[str, Options], **settings: Any) -> list[Options]:
    shared = {"seed": 2026, "batch_size": 512, "max_frames": 3e6, **settings}
    return [{"label": label, **shared, **options} for label, options in curves.items()]


def offset(curve: sim.Curve) -> float:
    """From the curve's convention to Eb/N0 per payload bit."""
    return CRC_DB * curve.ebno_includes_crc


def errors_around(curve: sim.Curve, ber: float) -> str:
    """The frame errors of the points on either side of a crossing."""
    ebno_db = crossing(curve, ber).value
    if ebno_db is None:
        return ""
    after = sum(point.ebno_db <= ebno_db for point in curve.points)
    return ", ".join(str(point.frame_errors) for point in curve.points[after - 1 : after + 1])


def counts(point: sim.Point) -> list[str]:
    low, high = (power(end, 1) for end in point.interval("bler"))
    bler = f"{power(point.bler, 1)} ({low} to {high})" if point.bler else f"below {high}"
    return [f"{point.frames:,}", f"{point.frame_errors:,}", f"{point.block_errors:,}", bler]
