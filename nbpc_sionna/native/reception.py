"""A receiver's whole description, from which either back end runs its loop."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .. import _checks
from ..codes.code import Code
from ..codes.external import ExternalCode
from ..options.detectors import choose_detector
from ..options.receiver import ReceiverOptions
from ..scma.codebook import Codebook
from ..scma.interleaver import Interleaver
from ..scma.routes import Routes


class Received(NamedTuple):
    """A frame that is not valid gives zeros, does not pass, and takes 0 iterations."""

    bits: Any  # [frame, user, k]
    passed: Any  # [frame, user]
    iterations: Any  # [frame]
    steps: Any = None  # [frame, user]: the work of the native decoders that count it


class Reception:
    """`own` holds the user's "decoder", "detector" and "estimator", or None for each."""

    def __init__(
        self,
        code: Code,
        book: Codebook,
        interleaver: Interleaver,
        options: ReceiverOptions,
        **own: Callable | None,
    ) -> None:
        own = {name: _checks.function(name, part) for name, part in own.items() if part is not None}
        if decoder := own.get("decoder"):
            code = ExternalCode(code.k, code.n, decoder, decoder)  # only its decoder is used
        self.code, self.book = code, book
        self.detector: Any = own.get("detector")
        self.estimator: Any = own.get("estimator")
        self.is_open = bool(own) or isinstance(code, ExternalCode)
        self.routes = Routes(code._matching, book.label_bits, interleaver)
        if self.detector is not None:  # ours then only checks the frames, and this one takes any graph
            options = options.replace(detector="ep", detector_passes=1)
        self.options = code._adapted(options).replace(
            detector=choose_detector("detector", options.detector, book)
        )
        self.users_together = book.num_users if options.schedule == "parallel" else 1
