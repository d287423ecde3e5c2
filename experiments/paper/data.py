"""The stored results, found by what a study asked for. No TensorFlow is needed."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nbpc_sionna import sim
from nbpc_sionna.sim.results.curves import gather
from nbpc_sionna.sim.results.store import Store
from nbpc_sionna.sim.studies.identity import canonical
from nbpc_sionna.sim.studies.options import DEFAULTS

from .constructions import Constructions
from .cycles import Cycles
from .sweep import Sweep

COUNTS = "results/paper.csv"
CONSTRUCTIONS = "results/paper_constructions.json"
CYCLES = "results/paper_cycles.json"


def link_key(options: Mapping[str, Any]) -> str:
    return json.dumps(canonical(DEFAULTS | dict(options)), sort_keys=True)


class Data:
    def __init__(self, folder: Path) -> None:
        self.code = Constructions(folder / CONSTRUCTIONS).code
        self.cycles = Cycles(folder / CYCLES).per_user
        store = Store(folder / COUNTS if (folder / COUNTS).exists() else None)
        store.refresh()
        by_task = {curve.task: curve for curve in gather(store.rows)}
        # Different options can build the same link, so every row's are read. If a preset has changed, the
        # same options name several links, of which the newest counts.
        self._curves = {link_key(row.options): by_task.get(row.task) for row in store.rows}

    def curve(self, sweep: Sweep) -> sim.Curve:
        """The sweep's own points, without those that other studies added to its link."""
        stored = self._curves.get(link_key(sweep.link))
        points = []
        for point in stored.points if stored else ():
            steps = (point.ebno_db - sweep.start) / sweep.step
            if sweep.points:
                if point.ebno_db in sweep.points:
                    points.append(point)
            elif math.isclose(steps, len(points), abs_tol=1e-4):
                points.append(point)
                if not sweep.is_above_target(point):
                    break
        return sim.Curve(stored.task if stored else "", sweep.label, sweep.link, tuple(points))

    def point(self, sweep: Sweep, ebno_db: float | None = None) -> sim.Point | None:
        """The point at `ebno_db`, by default the sweep's first."""
        return next((each for each in self.curve(sweep).points if ebno_db in (None, each.ebno_db)), None)
