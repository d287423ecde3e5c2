"""Computing what the studies lack."""

import dataclasses
import math
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from nbpc_sionna import sim
from nbpc_sionna.cli.quiet import import_tensorflow

from .budget import Request, next_requests
from .constructions import Constructions
from .cycles import Cycles
from .data import CONSTRUCTIONS, COUNTS, CYCLES, Data, link_key
from .study import PaperStudy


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
        cycles=study.cycles[:1],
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

    constructions, cycles = Constructions(folder / CONSTRUCTIONS), Cycles(folder / CYCLES)
    for minutes in passes:
        for name, study in studies.items():
            print(f"{name}, up to {minutes:g} min", flush=True)
            for construction in study.constructions:
                check_time()
                constructions.add(construction)
            for stopping, ebno_db in study.cycles:
                check_time()
                import_tensorflow()
                cycles.add(stopping, ebno_db)
            earlier = None  # a curve that never reaches its target is asked for again and again
            while (requests := next_requests(study.sweeps, Data(folder), minutes)) and requests != earlier:
                check_time()
                _simulate(requests, folder, scheduler, check_time)
                earlier = requests


def campaign(requests: Sequence[Request]) -> sim.Study:
    return sim.Study(curves=[sweep.settings(seconds) for sweep, seconds in requests])


def _simulate(
    requests: Sequence[Request], folder: Path, scheduler: str | None, check_time: Callable[[], None]
) -> None:
    # Neighbours with one link share its compilation.
    ordered = sorted(requests, key=lambda request: link_key(request.sweep.link))

    def report(progress: sim.Progress) -> None:
        point = progress.point
        if progress.done:
            counts = f"{point.frame_errors} errors in {point.frames} frames, BER {point.ber:.1e}"
            print(f"  {ordered[progress.curve].sweep.label} at {point.ebno_db:g} dB: {counts}", flush=True)
        check_time()

    import_tensorflow()
    sim.run(campaign(ordered), folder / COUNTS, client=scheduler, progress=report)
