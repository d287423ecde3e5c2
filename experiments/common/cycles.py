"""Clock cycles of the CAJIDS decoder. It can leave a pass early, and campaigns do not record where."""

from pathlib import Path
from typing import Any

import numpy as np

from .estimates import UNKNOWN, Estimate
from .internals import import_tensorflow, mean_interval
from .links import Options, link_key
from .records import Records
from .sweep import SEED

BATCH_SIZE = 1024


class Cycles(Records):
    """Sums over the frames of a frame's cycles, and of their squares. A frame's are those of all users."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, version=1)
        self._links: dict[str, Any] = {}

    def per_user(self, options: Options, ebno_db: float) -> Estimate:
        entry = self.get(_name(options, ebno_db))
        if entry is None:
            return UNKNOWN
        frames, total = entry["frames"], entry["cycles"]
        bounds = mean_interval(frames, total, entry["cycles_squared"], 0.95)
        return Estimate(total / frames, *bounds).scaled(1 / entry["users"])

    def add(self, options: Options, ebno_db: float) -> None:
        if self.get(_name(options, ebno_db)) is not None:
            return
        import_tensorflow()
        from sionna.phy import config

        from nbpc_sionna.baselines import make_link

        if (key := link_key(options)) not in self._links:
            self._links[key] = make_link(**options)
        config.seed = SEED
        steps = np.asarray(self._links[key].decoder_steps(BATCH_SIZE, ebno_db), np.int64)
        totals = steps.sum(axis=1)
        counts = {"cycles": int(totals.sum()), "cycles_squared": int((totals**2).sum())}
        self.put(_name(options, ebno_db), {"frames": BATCH_SIZE, "users": steps.shape[1], **counts})


def _name(options: Options, ebno_db: float) -> str:
    return f"stopping={options['stopping']} ebno_db={ebno_db:g}"
