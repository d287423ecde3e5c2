"""What a frame of a campaign costs on this machine."""

import os
import platform
import re
from pathlib import Path

from nbpc_sionna import sim

from .internals import instruction_set
from .links import Options


def seconds_per_frame(link: Options, ebno_db: float, frames: int) -> float:
    """On one core, without the campaign's start. The machine should be idle otherwise."""
    os.environ["TF_NUM_INTRAOP_THREADS"] = "1"
    (curve,) = sim.run(sim.Study(**link, ebno=[ebno_db], max_frames=frames, max_errors=None))
    return curve.points[0].seconds / curve.points[0].frames


def processor() -> str:
    described = Path("/proc/cpuinfo")
    name = described.exists() and re.search(r"model name\s*: (.*)", described.read_text())
    return name[1] if name else platform.machine()


def machine() -> str:
    return f"{processor()}, one core, `{instruction_set()}` kernels"
