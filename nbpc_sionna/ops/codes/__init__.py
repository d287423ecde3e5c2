"""The TensorFlow definitions of each kind of code: a module of its name, with a class `Turns`.

A code that has an `encoding_kernel` also has that kernel's definition there, the function `encode`.
"""

import importlib.util
from types import ModuleType

import tensorflow as tf

from ...codes.code import Code
from ...native import calls
from ..tensors import TensorBackend
from .base import BaseTurns


def _module(code: Code) -> ModuleType:
    name = f"{__name__}.{code.kind}"
    if importlib.util.find_spec(name) is None:
        raise ValueError(f"a {type(code).__name__} needs the native kernels: it has no 'xla' back end")
    return importlib.import_module(name)


def definition(code: Code) -> type[BaseTurns]:
    """The class `Turns` of this kind of code."""
    return _module(code).Turns


def encode(code: Code, payloads: tf.Tensor, natively: bool) -> tf.Tensor:
    """Bits [word, k] to the symbols of the mother codewords, [word, symbol]."""
    if code.encoding_kernel and not natively:
        return _module(code).encode(code, payloads)
    if natively and not code.encoding_kernel and not code.is_own:
        return calls.encode_by_generator(TensorBackend(), code, payloads)
    return calls.encode(TensorBackend(code.compilable), code, payloads)
