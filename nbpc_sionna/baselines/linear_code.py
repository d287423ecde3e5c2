"""What the link needs to know of a baseline's code."""

import abc
from typing import Any, ClassVar

import numpy as np

from .. import _checks
from ..codes.rate_matching import RateMatching
from ..options.decoder import DecoderOptions
from ..options.receiver import ReceiverOptions

MAX_LENGTH = 4096  # the generator matrix is dense
ALGORITHMS = ("none", "scan", "list", "propagation")  # in the order of the native kernels


def checked_sizes(k: int, n: int) -> tuple[int, int]:
    n = _checks.integer("n", n, 1, MAX_LENGTH)
    return _checks.integer("k", k, 1, n), n


class LinearCode(_checks.Immutable, abc.ABC):
    """A code with `k` payload bits and `n` sent bits, cut from a mother code over GF(q)."""

    algorithm: ClassVar[str]
    k: int
    n: int
    q: int = 2
    crc_length: int = 0
    _matching: RateMatching

    @abc.abstractmethod
    def generator(self) -> np.ndarray:
        """[k, n]: its product with a payload, modulo 2, gives the bits sent."""

    @abc.abstractmethod
    def _tables(self) -> list[np.ndarray]:
        """The positions of the payload bits, and then what the native decoder reads."""

    @abc.abstractmethod
    def get_config(self) -> dict[str, Any]:
        """The arguments that rebuild the code, fit for JSON."""

    def _operands(self, receiver: ReceiverOptions, decoder: DecoderOptions) -> list[Any]:
        settings = [
            ALGORITHMS.index(self.algorithm),
            self._matching.symbol_bits,
            self._matching.num_symbols,
            receiver.decoder == "exact",
            receiver.list_size,
            decoder.inner_iterations,
            receiver.warm_start,
        ]
        factors = [decoder.scale, decoder.offset, decoder.input_weight, receiver.saturation]
        return [settings, factors, *self._tables()]


class NoCode(LinearCode):
    """Sends the payload as it is."""

    algorithm = "none"

    def __init__(self, k: int) -> None:
        k = _checks.integer("k", k, 1, MAX_LENGTH)
        self.__dict__.update(k=k, n=k, _matching=RateMatching("none", k, 1, k, 0, k))

    def generator(self) -> np.ndarray:
        return np.eye(self.k, dtype=np.uint8)

    def _tables(self) -> list[np.ndarray]:
        return [np.arange(self.k)]

    def get_config(self) -> dict[str, Any]:
        return {"k": self.k}
