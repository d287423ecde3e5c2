"""What speed costs in error rate: the same frames through the first release and this one."""

import math
from collections.abc import Sequence

import numpy as np

from ..common.markdown import table
from .bench import BASELINE, CORES, Bench, verdict
from .links import TDL

LIMIT_DB = 0.02
# The channel, the receiver, Eb/N0, and how far below it the curve's slope is taken.
CASES = {
    'AWGN, `"soft"`': ({"model": "awgn"}, "soft", 2.0, 0.25),
    'AWGN, `"nsd"`': ({"model": "awgn"}, "nsd", 3.2, 0.25),
    'Rayleigh, `"soft"`': ({"model": "rayleigh"}, "soft", 3.7, 0.4),
    'Rayleigh, `"nsd"`': ({"model": "rayleigh"}, "nsd", 5.8, 0.4),
    'TDL-C with LMMSE, `"soft"`': ({"model": "tdl-c", **TDL}, "soft", 12.0, 2.0),
}


def shift(
    before: Sequence[int], now: Sequence[int], lower: Sequence[int], step_db: float
) -> tuple[float, float]:
    """The loss in dB and the half width of its 95% interval, from each frame's block errors.

    Args:
        lower: those of the first frames in this release, `step_db` lower.
    """
    if not (sum(before) and sum(lower) > sum(now[: len(lower)]) > 0):
        return math.nan, math.nan
    slope = math.log(sum(lower) / sum(now[: len(lower)])) / step_db
    spread = math.sqrt(np.sum(np.subtract(now, before) ** 2)) / sum(before)
    return math.log(sum(now) / sum(before)) / slope, 1.96 * spread / slope


def same_noise(bench: Bench) -> str:
    old, new, rows = bench.worker(bench.baseline), bench.worker(), []
    batches = 1 if bench.quick else 32
    for name, (channel, receiver, ebno_db, step_db) in CASES.items():
        link = {
            "channel": channel,
            "receiver": receiver,
            "interleaver": "symbol" if receiver == "soft" else "bit",
        }
        with old.moved_to(CORES[-1:]):
            old.send(["block_errors", link | {"ebno_db": ebno_db, "batches": batches}])
            now = new.ask("block_errors", **link, ebno_db=ebno_db, batches=batches)
            lower = new.ask("block_errors", **link, ebno_db=ebno_db - step_db, batches=-(-batches // 2))
            before = old.receive()
        if before["sent"] != now["sent"]:
            raise SystemExit(f"{name}: the releases draw other frames from the same seeds")
        loss, margin = shift(before["errors"], now["errors"], lower["errors"], step_db)
        if not loss <= LIMIT_DB and not bench.quick:
            bench.failures.append(f"{name} loses {loss:.3f} dB")
        changes = np.subtract(now["errors"], before["errors"])
        counts = len(changes), sum(before["errors"]), sum(now["errors"])
        rows.append(
            [
                *(name, f"{ebno_db:g}", *(f"{count:,}" for count in counts)),
                f"{np.sum(changes > 0)}, {np.sum(changes < 0)}",
                *(f"{loss:+.3f} ± {margin:.3f}", verdict(LIMIT_DB, loss <= LIMIT_DB)),
            ]
        )
    header = [
        "Link",
        "Eb/N0 (dB)",
        "Frames",
        f"Wrong blocks, {BASELINE}",
        "Wrong blocks",
        "Frames worse, better",
    ]
    return table([*header, "Loss (dB)", "Limit"], rows)
