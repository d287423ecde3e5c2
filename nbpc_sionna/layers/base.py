"""What all layers share: Sionna's precision, Python numbers as inputs, compilation and configuration."""

import warnings
from collections.abc import Callable
from typing import Any, Self, TypedDict

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from .. import _checks
from .._types import Config, Function
from ..codes.code import Code
from ..core.signal import ReceivedSignal
from ..native import xla
from ..ops import placement
from ..ops.tensors import is_continuous
from .storing import restore, store

_DTYPES = {"single": "float32", "double": "float64"}
_CONFIG_VERSION = 1

register = keras.saving.register_keras_serializable("nbpc_sionna")


class LayerOptions(TypedDict, total=False):
    """The keywords that every layer takes."""

    name: str
    trainable: bool
    dtype: str
    precision: str


class Layer(keras.layers.Layer):
    """A subclass defines `compute`, and passes the arguments that rebuild it to `remember`.

    Args:
        precision: "single" or "double". Default: Keras's `dtype`, or else `sionna.phy.config.precision`.
        backend: for layers that have two.
    """

    has_gradient = False
    kernels: placement.Kernels = "essential"
    compute: Function

    def __init__(self, *, precision: str | None = None, backend: str = "xla", **kwargs: object) -> None:
        dtype = kwargs.pop("dtype", None)
        if precision is None and dtype is not None:
            precision = "double" if keras.dtype_policies.get(dtype).compute_dtype == "float64" else "single"
        precision = _checks.choice("precision", precision or sionna_config.precision, _DTYPES)
        super().__init__(dtype=_DTYPES[precision], autocast=False, **kwargs)
        self.precision = precision
        self.rdtype = tf.as_dtype(_DTYPES[precision])
        self.cdtype = tf.complex64 if precision == "single" else tf.complex128
        self.backend = placement.resolve(backend, precision)
        self.compilable = True
        self.built = True

    def remember(self, **arguments: object) -> None:
        # Hidden in a closure, as Keras and TensorFlow would otherwise wrap and track the containers.
        self._arguments = lambda: arguments

    def remembered(self) -> Config:
        return self._arguments()

    def added_attributes(self) -> Config:
        """What a subclass or a user has set. Our constructors end with `remember`; Keras's come first."""
        names = list(vars(self))
        own = names[: names.index("_tracker")] if "_tracker" in names else []
        own += names[names.index("_arguments") + 1 :]
        return {name: vars(self)[name] for name in own if not name.startswith("_self_") and name != "_placed"}

    def adopt(self, code: Code) -> None:
        """Takes on the weights and the limits of a user's own encoder and decoder."""
        if code.is_own:
            self._own_encoder, self._own_decoder = code.encoder, code.decoder
            self.compilable = code.compilable

    def natively(self) -> bool:
        """Within `compute`: whether to use the kernels."""
        return placement.runs_natively(self.backend)

    @xla.unconverted
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Keras refuses Python numbers and lists as inputs, and would round NumPy's doubles."""

        def as_tensor(value: object) -> object:
            if isinstance(value, bool) or not isinstance(
                value, int | float | complex | list | np.ndarray | np.generic
            ):
                return value
            array = np.asarray(value)
            if array.dtype.kind not in "biufc":
                raise TypeError(
                    f"the inputs of {type(self).__name__} must be numbers, got {array.dtype} values"
                )
            return tf.constant(
                array.astype(self.cdtype.as_numpy_dtype if array.dtype.kind == "c" else self.dtype)
            )

        return super().__call__(
            *map(as_tensor, args), **{name: as_tensor(value) for name, value in kwargs.items()}
        )

    def run_compiled(self, *inputs: tf.Tensor | ReceivedSignal | None) -> Any:
        """Runs `compute` through XLA, so that eager calls are as fast as compiled ones."""
        if not hasattr(self, "_placed"):
            self._placed = placement.Placed(
                self.compute, self.backend, self.compilable, self.kernels, self.has_gradient
            )
        if self.has_gradient:
            return self._placed(*inputs)
        stopped = tf.nest.map_structure(lambda each: None if each is None else tf.stop_gradient(each), inputs)
        outputs = self._placed(*stopped)
        sources = [each for each in tf.nest.flatten(inputs) if each is not None and is_continuous(each)]
        return tf.nest.map_structure(
            lambda output: _without_gradient(type(self).__name__, sources, output), outputs
        )

    def real(self, name: str, tensor: object, *last_axes: int | None) -> tf.Tensor:
        """An input in the layer's precision, whose last axes must have these lengths."""
        given = tf.convert_to_tensor(tensor)
        if given.dtype.is_complex:
            raise TypeError(f"{name} must be real, got {given.dtype.name}")
        return _checked_shape(name, tf.cast(given, self.rdtype), last_axes)

    def complex(self, name: str, tensor: object, *last_axes: int | None) -> tf.Tensor:
        given = tf.convert_to_tensor(tensor)
        if not given.dtype.is_complex:
            given = tf.complex(tf.cast(given, self.rdtype), tf.zeros([], self.rdtype))
        return _checked_shape(name, tf.cast(given, self.cdtype), last_axes)

    def get_config(self) -> Config:
        arguments = {name: store(name, value) for name, value in self.remembered().items()}
        common = {"name": self.name, "trainable": self.trainable, "precision": self.precision}
        return {"version": _CONFIG_VERSION, **common, **arguments}

    @classmethod
    def from_config(cls, config: Config) -> Self:
        arguments = {
            name: restore(value)
            for name, value in _checks.versioned("layer", config, _CONFIG_VERSION).items()
        }
        if arguments.get("backend") == "native":
            arguments["backend"] = "auto"  # a stored model must open on a machine without the kernels too
        return cls(**arguments)


def _checked_shape(name: str, tensor: tf.Tensor, last_axes: tuple[int | None, ...]) -> tf.Tensor:
    if tensor.shape.rank is None:
        raise ValueError(f"the number of axes of {name} must be known")
    _checks.last_axes(name, tensor.shape.as_list(), last_axes)
    leading = tensor.shape.as_list()[: tensor.shape.rank - len(last_axes)]
    return tensor if tensor.shape.is_fully_defined() else tf.ensure_shape(tensor, [*leading, *last_axes])


def _without_gradient(layer: str, sources: list[tf.Tensor], output: tf.Tensor) -> tf.Tensor:
    """The output, which warns when a gradient is asked to pass from it to one of the sources."""

    @tf.custom_gradient
    def link(*tensors: tf.Tensor) -> tuple[tf.Tensor, Callable[[tf.Tensor], list[None]]]:
        def gradient(upstream: tf.Tensor) -> list[None]:
            if not xla.is_exporting():  # which traces every gradient
                warnings.warn(
                    f"{layer} has no gradient: nothing before it is trained through it", stacklevel=2
                )
            return [None] * len(tensors)

        return tf.identity(tensors[0]), gradient

    return link(output, *sources) if sources and is_continuous(output) else output
