"""A detector on its own: its arguments, and the way of its prior and its logits."""

from collections.abc import Callable

from .. import _checks
from .._types import Array
from ..scma.codebook import CodebookSizes
from ..spec.detectors import choose_detector
from ..spec.receiver import MAX_ITERATIONS
from .backend import ArrayBackend
from .signal import PRIOR_AXES, ReceivedSignal, conform, flattened, for_detector


class Detection:
    """Takes the arguments of `SCMADetector`."""

    def __init__(self, book: CodebookSizes, output: str, method: str, passes: int, extrinsic: bool) -> None:
        self.output = _checks.choice("output", output, ("bit", "symbol"))
        self.method = choose_detector("method", method, book)
        self.passes = _checks.integer("num_iterations", passes, 1, MAX_ITERATIONS)
        self.extrinsic = _checks.flag("extrinsic", extrinsic)

    def run(
        self,
        xp: ArrayBackend,
        detect: Callable[[ReceivedSignal, Array], Array],
        bit_logits: Callable[[str, Array], Array],
        points: Array,
        signal: ReceivedSignal,
        prior: Array,
    ) -> Array:
        """`detect` gives extrinsic logarithms [frame, J, E, M], and `bit_logits` marginalises them."""
        users, order, _ = points.shape
        signal, leading = flattened(xp, users, signal)
        prior = conform(xp, "prior", prior, [*leading, users, xp.shape(signal.y)[2], order], PRIOR_AXES)
        frames, _, codewords, _ = xp.shape(prior)
        priors = xp.broadcast_to(prior, [frames, users, codewords, order])
        logs = detect(for_detector(xp, signal, points), priors)
        if not self.extrinsic:
            logs += xp.tamed(prior)
        logits = xp.log_softmax(logs) if self.output == "symbol" else bit_logits(self.method, logs)
        return xp.restore_leading(logits, leading)
