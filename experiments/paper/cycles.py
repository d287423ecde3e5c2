"""Clock cycles of the CAJIDS decoder. It can leave a pass early, and campaigns do not record where."""

from pathlib import Path

import numpy as np

from nbpc_sionna.sim.results import intervals

from .estimates import UNKNOWN, Estimate
from .records import Records
from .sweep import SEED

BATCH_SIZE = 1024


class Cycles(Records):
    """Sums over the frames of a frame's cycles, and of their squares. A frame's are those of all users."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, version=1)

    def per_user(self, stopping: str, ebno_db: float) -> Estimate:
        entry = self.get(_name(stopping, ebno_db))
        if entry is None:
            return UNKNOWN
        frames, total = entry["frames"], entry["cycles"]
        bounds = intervals.mean_interval(frames, total, entry["cycles_squared"], 0.95)
        return Estimate(total / frames, *bounds).scaled(1 / entry["users"])

    def add(self, stopping: str, ebno_db: float) -> None:
        if self.get(_name(stopping, ebno_db)) is not None:
            return
        from sionna.phy import config

        from nbpc_sionna.baselines import make_link

        config.seed = SEED
        link = make_link("cajids", interleaver="bit", ebno_includes_crc=True, stopping=stopping)
        steps = np.asarray(link.decoder_steps(BATCH_SIZE, ebno_db), np.int64)  # type: ignore[attr-defined]
        totals = steps.sum(axis=1)
        counts = {"cycles": int(totals.sum()), "cycles_squared": int((totals**2).sum())}
        self.put(_name(stopping, ebno_db), {"frames": BATCH_SIZE, "users": steps.shape[1], **counts})


def _name(stopping: str, ebno_db: float) -> str:
    return f"stopping={stopping} ebno_db={ebno_db:g}"
