"""The settings of a baseline's decoder that `ReceiverOptions` lacks."""

import dataclasses

from .. import _checks
from .receiver import MAX_ITERATIONS


@dataclasses.dataclass(frozen=True, kw_only=True)
class DecoderOptions:
    """Each scheme has its own defaults.

    Attributes:
        inner_iterations: most iterations of an LDPC decoder in one turn.
        scale, offset: a min-sum check node of an LDPC decoder sends scale * max(magnitude - offset, 0).
        input_weight: "polar-scan" and "cajids" feed back B + input_weight * (mean|B| / mean|L|) * L, where L
            is the input of their SCAN pass and B the output.
    """

    inner_iterations: int = 30
    scale: float = 1.0
    offset: float = 0.0
    input_weight: float = 0.0

    def __post_init__(self) -> None:
        self.__dict__.update(
            inner_iterations=_checks.integer("inner_iterations", self.inner_iterations, 1, MAX_ITERATIONS),
            scale=_checks.real("scale", self.scale, 0, 1),
            offset=_checks.real("offset", self.offset, 0, 100),
            input_weight=_checks.real("input_weight", self.input_weight, 0, 100),
        )
