"""What a study asks to have simulated."""

import dataclasses
from typing import Any

from nbpc_sionna import sim

from .internals import Stop
from .links import Options, link_key

SEED = 70_001  # used for no tuning
TARGET_BER = 1e-4
SIDE_BER = 1e-3  # for readings other than the main one, at a tenth of the cost
FRAME_ERRORS = 100
QUICK_FRAMES = 16


@dataclasses.dataclass(frozen=True)
class Sweep:
    """One link at fixed `points`, or from `start` in steps of `step` dB to the first point below `target`.

    Attributes:
        errors: frame errors that end a point. With None, `frames` does.
        weight: its share of the time that is left once the points down to the target have their errors.
        batch_size: for links so slow that a default batch would overrun a point's time.
        quick: whether the quick mode runs it.
    """

    label: str
    link: Options
    start: float = 0.0
    step: float = 0.25
    points: tuple[float, ...] = ()
    target: float = TARGET_BER
    errors: int | None = FRAME_ERRORS
    frames: int = 10**8
    weight: float = 1.0
    batch_size: int | None = None
    quick: bool = False

    @property
    def key(self) -> str:
        return self.label + link_key(self.link)

    @property
    def stop(self) -> Stop:
        return Stop(max_errors=self.errors, max_frames=self.frames, max_seconds=None)

    @property
    def costly_points(self) -> int:
        """A walk spends nearly all its time on the two points around the target."""
        return len(self.points) or 2

    def is_above_target(self, point: sim.Point) -> bool:
        return point.ber >= self.target

    def is_thin(self, point: sim.Point) -> bool:
        """Whether the point lacks the errors that every point down to the target should have."""
        return self.errors is not None and self.is_above_target(point) and point.frame_errors < FRAME_ERRORS

    def at(self, ebno_db: float) -> "Sweep":
        return dataclasses.replace(self, points=(ebno_db,))

    def settings(self, seconds: float) -> dict[str, Any]:
        """As a curve of a campaign, with at most `seconds` a point."""
        walk = {"ebno": {"start": self.start, "step": self.step}, "target_ber": self.target}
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
