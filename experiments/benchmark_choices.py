"""Times the links of docs/choosing.md where each meets that page's target, and rewrites the page.

python -m experiments.benchmark_choices
"""

import os
import platform
import re
import time
from pathlib import Path

from nbpc_sionna import sim

from .common import report
from .common.data import Data
from .common.internals import instruction_set
from .common.links import Options
from .studies import STUDIES, choosing

BATCH, FRAMES = 256, 4096


def seconds_per_frame(link: Options, ebno_db: float) -> float:
    """CPU time of a campaign from its first counts on, which leaves out its start."""
    clock: dict[int, float] = {}

    def note(progress: sim.Progress) -> None:
        if progress.point.frames:
            clock.setdefault(progress.point.frames, time.process_time())

    frames = {"batch_size": BATCH, "max_frames": BATCH + FRAMES, "max_errors": None}
    sim.run(sim.Study(**link, **frames, ebno=[ebno_db]), progress=note)
    first, last = min(clock), max(clock)
    return (clock[last] - clock[first]) / (last - first)


def machine() -> str:
    described = Path("/proc/cpuinfo")
    name = described.exists() and re.search(r"model name\s*: (.*)", described.read_text())
    return f"{name[1] if name else platform.machine()}, one core, `{instruction_set()}` kernels"


if __name__ == "__main__":
    os.environ["TF_NUM_INTRAOP_THREADS"] = "1"
    data, seconds = Data(report.HOME, "choosing"), {}
    for name, curve in choosing.curves(data).items():
        ebno_db = round(choosing.needed(curve).value, 2)
        seconds[name] = round(seconds_per_frame(choosing.LINKS[name], ebno_db), 7)
        print(f"{name} at {ebno_db} dB: {1e3 * seconds[name]:.3f} ms", flush=True)
    choosing.times(data).put("seconds", seconds)
    choosing.times(data).put("method", f"{machine()}, {FRAMES:,} frames a link")
    report.write({"choosing": choosing.STUDY}, STUDIES, report.HOME)
