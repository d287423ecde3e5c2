"""Computing what the studies lack."""

import dataclasses
import math
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from nbpc_sionna import sim
from nbpc_sionna.cli.quiet import import_tensorflow

from .constructions import Constructions
from .data import CONSTRUCTIONS, COUNTS
from .study import PaperStudy
from .sweep import campaign


class OutOfTime(Exception):
    """The run's budget is spent. Every finished batch is saved."""


def thinned(study: PaperStudy) -> PaperStudy:
    """For the quick mode: a few frames of the sweeps marked `quick`, and the short codes of rate 1/2."""
    return dataclasses.replace(
        study,
        sweeps=[sweep.thinned() for sweep in study.sweeps if sweep.quick],
        constructions=[
            each for each in study.constructions if (each.n, each.rate, each.seed) == (256, "1/2", 0)
        ],
    )


def run(
    studies: Mapping[str, PaperStudy],
    folder: Path,
    passes: Sequence[float],
    budget_minutes: float = math.inf,
    scheduler: str | None = None,
) -> None:
    """Each pass brings every study up to so many minutes of computing, stored counts included."""
    deadline = time.monotonic() + 60 * budget_minutes

    def check_time() -> None:
        if time.monotonic() > deadline:
            raise OutOfTime

    def report(progress: sim.Progress) -> None:
        point = progress.point
        if progress.done:
            counts = f"{point.frame_errors} errors in {point.frames} frames, BER {point.ber:.1e}"
            print(f"  {study.sweeps[progress.curve].label} at {point.ebno_db:g} dB: {counts}", flush=True)
        check_time()

    constructions = Constructions(folder / CONSTRUCTIONS)
    for minutes in passes:
        for name, study in studies.items():
            print(f"{name}, up to {minutes:g} min", flush=True)
            for construction in study.constructions:
                check_time()
                constructions.add(construction)
            if study.sweeps:
                check_time()
                import_tensorflow()
                sim.run(campaign(study.sweeps, minutes), folder / COUNTS, client=scheduler, progress=report)
