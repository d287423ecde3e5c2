"""What a study asks to have simulated."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from nbpc_sionna import sim

from .links import Options

SEED = 70_001  # used for no tuning
TARGET_BER = 1e-4
FRAME_ERRORS = 100
QUICK_FRAMES = 16


@dataclasses.dataclass(frozen=True)
class Sweep:
    """One link at fixed `points`, or from `start` in steps of `step` dB to the first point below `target`.

    Attributes:
        errors: frame errors that end a point. With None, `frames` does.
        weight: its share of the study's time.
        batch_size: for links so slow that a default batch would overrun a point's time.
        quick: whether the quick mode runs it.
    """

    label: str
    link: Options
    start: float = 0.0
    step: float = 0.25
    points: tuple[float, ...] = ()
    metric: str = "ber"
    target: float = TARGET_BER
    errors: int | None = FRAME_ERRORS
    frames: int = 10**8
    weight: float = 1.0
    batch_size: int | None = None
    quick: bool = False

    @property
    def costly_points(self) -> int:
        """A walk spends nearly all its time on the two points around the target."""
        return len(self.points) or 2

    def settings(self, seconds: float) -> dict[str, Any]:
        """As a curve of a campaign, with at most `seconds` a point."""
        walk = {"ebno": {"start": self.start, "step": self.step}, f"target_{self.metric}": self.target}
        return {
            **self.link,
            **({"ebno": list(self.points)} if self.points else walk),
            "max_errors": self.errors,
            "max_frames": self.frames,
            "max_seconds": max(seconds, 0.001),
            "batch_size": self.batch_size,
            "seed": SEED,
        }

    def thinned(self) -> "Sweep":
        first = self.points[:1] or (self.start,)
        return dataclasses.replace(self, points=first, frames=QUICK_FRAMES, batch_size=QUICK_FRAMES)


def campaign(sweeps: Sequence[Sweep], minutes: float) -> sim.Study:
    """The sweeps as one checked campaign whose points, stored counts included, take about `minutes`."""
    share = 60 * minutes / sum(sweep.weight for sweep in sweeps)
    return sim.Study(curves=[sweep.settings(share * sweep.weight / sweep.costly_points) for sweep in sweeps])
