"""The TensorFlow definitions of each kind of code: a module of its name, with a class `Turns`."""

import importlib.util
from typing import Any

import tensorflow as tf

from ...codes.code import Code
from ...codes.external import ExternalCode
from ...codes.ldpc.code import LdpcCode
from ...codes.polar.code import PolarCode
from ...core import own
from ...native import calls
from ..tensors import TensorBackend, pack, to_bits
from . import ldpc
from .polar import encoder


def definition(code: Code) -> Any:
    """The class `Turns` of this kind of code."""
    name = f"{__name__}.{code.kind}"
    if importlib.util.find_spec(name) is None:
        raise ValueError(f"a {type(code).__name__} needs the native kernels: it has no 'xla' back end")
    return importlib.import_module(name).Turns


def encode(code: Any, payloads: tf.Tensor, natively: bool) -> tf.Tensor:
    """Bits [word, k] to the symbols of the mother codewords, [word, symbol]."""
    if isinstance(code, PolarCode):
        return (
            calls.encode_polar(TensorBackend(), code, payloads)
            if natively
            else encoder.encode(code, payloads)
        )
    if isinstance(code, ExternalCode):
        return pack(to_bits(own.encode(TensorBackend(code.compilable), code, payloads)), code.symbol_bits)
    if isinstance(code, LdpcCode) and code._is_long:
        return ldpc.encode(code, payloads, natively)
    sums = tf.matmul(tf.cast(to_bits(payloads), tf.float32), code.mother_generator.astype("float32"))
    return pack(tf.cast(sums, tf.int32) & 1, code.symbol_bits)
