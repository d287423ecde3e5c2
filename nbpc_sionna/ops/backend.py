"""The choice between the "native" and "xla" back ends."""

import functools
import warnings

import tensorflow as tf

from .. import _checks
from ..native import binding

BACKENDS = ("auto", "native", "xla")


@functools.cache
def _warn_once(reason: str) -> None:
    warnings.warn(f"nbpc_sionna falls back to its much slower 'xla' back end: {reason}", stacklevel=2)


def resolve(backend: str, dtype: tf.DType) -> str:
    """The back end that will run: "native" or "xla"."""
    backend = _checks.choice("backend", backend, BACKENDS)
    if backend == "native":
        if dtype != tf.float32:
            raise ValueError("backend='native' computes in single precision only: use 'auto' or 'xla'")
        if reason := binding.failure():
            raise ValueError(f"backend='native' is not available: {reason}")
    if backend != "auto":
        return backend
    # A function compiled for a GPU cannot hold a CPU kernel.
    if dtype != tf.float32 or tf.config.get_visible_devices("GPU"):
        return "xla"
    if reason := binding.failure():
        _warn_once(reason)
        return "xla"
    return "native"
