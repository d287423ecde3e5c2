"""The one place that decides back end, device and compilation."""

import contextlib
import contextvars
import functools
import warnings
from typing import Any, Literal

import tensorflow as tf

from .. import _checks
from .._types import Function
from ..native import library, xla
from ..spec.link import BACKENDS
from .tensors import own_function

Kernels = Literal["essential", "optional", "among own", "inline"]
_kernels_allowed = contextvars.ContextVar("kernels_allowed", default=True)


@functools.cache
def _warn_once(reason: str) -> None:
    warnings.warn(f"nbpc_sionna falls back to its much slower 'xla' back end: {reason}", stacklevel=2)


def resolve(backend: str, precision: str) -> str:
    """A layer's back end: "native" or "xla"."""
    backend, reason = library.choose_backend(_checks.choice("backend", backend, BACKENDS), precision)
    if reason:
        _warn_once(reason)
    return backend


def runs_natively(backend: str) -> bool:
    """Whether the function that is being traced uses the kernels."""
    return backend == "native" and _kernels_allowed.get()


def _is_host(device: str) -> bool:
    spec = tf.DeviceSpec.from_string(device)
    return spec.device_type in (None, "CPU") and not spec.device_index


class Placed:
    """Runs a function of tensors as one graph, which XLA compiles if it can.

    Args:
        kernels: "essential" takes the function to the CPU for them. With "optional" it stays where TensorFlow
            puts it, as the definition costs little more. With "among own" only the kernels go to the CPU,
            since a user's parts may hold variables on another device. "inline" does the same within the
            caller's graph, or eagerly, so that Keras layers among those parts see each call.
        has_gradient: within XLA the function gets no graph of its own. Its gradient would take shapes from
            that graph's results, so XLA would treat the inputs as constants and compile for each value.
    """

    def __init__(
        self,
        function: Function,
        backend: str,
        compilable: bool,
        kernels: Kernels,
        has_gradient: bool = False,
    ) -> None:
        self._function, self._backend, self._compilable = function, backend, compilable
        self._kernels, self._has_gradient = kernels, has_gradient
        self._graphs: dict[tuple[bool, bool], Function] = {}

    def __call__(self, *inputs: object) -> Any:
        native, compiled, scope = runs_natively(self._backend), self._compilable, contextlib.nullcontext()
        if native and self._kernels == "among own" and not compiled and tf.executing_eagerly():
            # A graph would only call back, and hold a thread that the user's parts may need.
            return self._function(*inputs)
        if native:
            device, within_xla = xla.current_device()
            on_host, missing = _is_host(device), xla.failure()
            if within_xla and (missing or not on_host):
                where = missing or f"its kernels run on the CPU, and this function is compiled for {device}"
                _warn_once(f"{where}. Call the layer outside jit_compile to keep the kernels.")
                native = False
            elif self._kernels == "optional" and compiled:
                native = on_host and not missing
            elif self._kernels == "essential":
                compiled, scope = compiled and not missing, tf.device(xla.CPU)
            else:
                compiled = compiled and on_host and not missing
        if (native, compiled) not in self._graphs:
            self._graphs[native, compiled] = own_function(
                self._function, jit_compile=compiled, autograph=False
            )
        inline = self._kernels == "inline" or (self._has_gradient and xla.current_device()[1])
        allowed = _kernels_allowed.set(native or (self._backend == "xla" and _kernels_allowed.get()))
        try:
            with scope:
                return (self._function if inline else self._graphs[native, compiled])(*inputs)
        finally:
            _kernels_allowed.reset(allowed)
