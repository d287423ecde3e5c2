"""Another channel code in place of the polar code."""

import dataclasses
from collections.abc import Callable
from typing import Any

import tensorflow as tf

from .. import _checks
from ..codes.rate_matching import RateMatching
from .tensors import own_function

MAX_LENGTH = 1 << 16


@dataclasses.dataclass(frozen=True)
class ExternalCode:
    """Any code, for `Transmitter`, `JIDDReceiver` and `Link`.

    Attributes:
        k: payload bits.
        n: coded bits.
        encoder: maps bits [word, k] to bits [word, n].
        decoder: maps logits [word, n] to `(bits [word, k], extrinsic logits [word, n])`, and may add
            `passed [word]`, which says that the word is a valid one.
        symbol_bits: above 1, the decoder's logits are [word, n / symbol_bits, 2 ** symbol_bits].
        crc_length: check bits that Eb/N0 counts under `ebno_includes_crc`.
        compilable: if False, encoder and decoder run eagerly, outside XLA, and may use NumPy or any library.
    """

    k: int
    n: int
    encoder: Callable[..., Any]
    decoder: Callable[..., Any]
    _: dataclasses.KW_ONLY
    symbol_bits: int = 1
    crc_length: int = 0
    compilable: bool = True

    def __post_init__(self) -> None:
        _checks.integer("k", self.k, 1, _checks.integer("n", self.n, 1, MAX_LENGTH))
        _checks.integer("crc_length", self.crc_length, 0, self.n - self.k)
        _checks.flag("compilable", self.compilable)
        if self.n % _checks.integer("symbol_bits", self.symbol_bits, 1, 8):
            raise ValueError(f"n={self.n} must be a multiple of symbol_bits={self.symbol_bits}")
        for name in ("encoder", "decoder"):
            if not callable(getattr(self, name)):
                raise TypeError(f"{name} must be callable, got {type(getattr(self, name)).__name__}")

    @property
    def _matching(self) -> RateMatching:
        symbols = self.n // self.symbol_bits
        return RateMatching("none", self.n, self.symbol_bits, symbols, 0, symbols)

    def _encode(self, bits: tf.Tensor) -> Any:
        if self.compilable:
            return _traced(self.encoder, bits)

        def eagerly(bits: tf.Tensor) -> tf.Tensor:
            return _exactly("the encoder's bits", self.encoder(bits), [len(bits), self.n], bits.dtype)

        return tf.ensure_shape(tf.py_function(eagerly, [bits], bits.dtype), [bits.shape[0], self.n])

    def _decode(self, logits: tf.Tensor) -> Any:
        if self.compilable:
            return _traced(self.decoder, logits)
        names = ("bits", "extrinsic logits", "passed")

        def shapes(logits: tf.Tensor) -> list[Any]:
            return [[logits.shape[0], self.k], logits.shape.as_list(), [logits.shape[0]]]

        def eagerly(logits: tf.Tensor) -> list[tf.Tensor]:
            result = self.decoder(logits)
            if not isinstance(result, tuple | list) or len(result) not in (2, 3):
                raise TypeError("decoder must return (bits, extrinsic logits), and may add passed")
            parts = zip(names, [*result, tf.zeros(len(logits))], shapes(logits), strict=False)
            return [
                _exactly(f"the decoder's {name}", part, shape, logits.dtype) for name, part, shape in parts
            ]

        outputs = tf.py_function(eagerly, [logits], [logits.dtype] * 3)
        return tuple(map(tf.ensure_shape, outputs, shapes(logits)))


def _traced(function: Callable[..., Any], values: tf.Tensor) -> Any:
    """AutoGraph takes seconds over Sionna's blocks, so it is used only where Python branches on a tensor."""
    try:
        return function(values)
    except tf.errors.OperatorNotAllowedInGraphError:
        return own_function(function)(values)
    except (NotImplementedError, AttributeError) as error:
        if "numpy" not in str(error).lower():
            raise
        raise TypeError("an encoder or decoder that uses NumPy needs compilable=False") from error


def _exactly(name: str, values: Any, shape: list[int], dtype: tf.DType) -> tf.Tensor:
    tensor = tf.cast(values, dtype)
    if tensor.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {tensor.shape.as_list()}")
    return tensor
