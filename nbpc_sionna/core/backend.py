"""The few operations on arrays with which one text serves NumPy here and TensorFlow in `ops.tensors`."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from .._types import Array, Function

LARGEST_LOGIT = 1e6

State = TypeVar("State")
_Elementwise: TypeAlias = Callable[[Array], Array]
Length: TypeAlias = int | tuple[Array, int]
"""A number, or (array, axis) to copy a length that may be unknown while tracing."""
Result: TypeAlias = tuple[str, Sequence[Length]]
"""The dtype and the shape of what a kernel returns."""
OwnResult: TypeAlias = tuple[Array, Sequence[int | None]]
"""Of what a user's function returns: an array of the same dtype, and the shape."""


def static(function: Function) -> Function:
    """A static method with the type that its attribute declares, in place of NumPy's many overloads."""
    return staticmethod(function)


class ArrayBackend:
    """Lengths are typed as numbers, although one that is unknown while tracing is a tensor."""

    reshape: Callable[[Array, Sequence[int]], Array] = static(np.reshape)
    broadcast_to: Callable[[Array, Sequence[int]], Array] = static(np.broadcast_to)
    concatenate: Callable[[Sequence[Array], int], Array] = static(np.concatenate)
    pad: Callable[[Array, Sequence[Sequence[int]]], Array] = static(np.pad)
    where: Callable[[Array, Array, Array], Array] = static(np.where)
    cast: Callable[[Array, str], Array] = static(np.asarray)
    real: _Elementwise = static(np.real)
    imag: _Elementwise = static(np.imag)
    is_nan: _Elementwise = static(np.isnan)
    conjugate: _Elementwise = static(np.conjugate)
    exp: _Elementwise = static(np.exp)
    log: _Elementwise = static(np.log)
    floor: _Elementwise = static(np.floor)
    einsum: Callable[[str, Array, Array], Array] = static(np.einsum)
    sum: Callable[[Array, int], Array] = static(np.sum)
    not_equal: Callable[[Array, Array | int], Array] = static(np.not_equal)
    right_shift: Callable[[Array, Array], Array] = static(np.right_shift)
    clip: Callable[[Array, float, float], Array] = static(np.clip)

    def call(
        self, settings: Mapping[str, object], operands: Sequence[Array], results: Sequence[Result]
    ) -> Sequence[Array]:
        """Runs a kernel. `native.calls` and `ops.tensors` define it."""
        raise NotImplementedError

    def take(self, array: Array, indices: Array, axis: int = 0) -> Array:
        return np.take(array, indices, axis)

    def any(self, array: Array, axis: int, keepdims: bool = False) -> Array:
        return np.asarray(np.any(array, axis, keepdims=keepdims))

    def zeros_like(self, array: Array | int, dtype: str | None = None) -> Array:
        return np.zeros_like(array, dtype)

    def weighted_sum(self, array: Array, weights: np.ndarray) -> Array:
        """Over a short last axis, which NumPy's own sum takes several times longer for."""
        return functools.reduce(np.add, (array[..., index] * weight for index, weight in enumerate(weights)))

    def sigmoid(self, logits: Array) -> Array:
        return 1 / (1 + np.exp(-logits))

    def only(self, chosen: Array, array: Array) -> Array:
        """The array where `chosen`, and zero elsewhere."""
        return self.where(chosen, array, self.like(0, array))

    def shape(self, array: Array) -> list[int]:
        return list(array.shape)

    def like(self, values: Array | float, model: Array) -> Array:
        """The values as an array of the model's type."""
        return np.asarray(values).astype(model.dtype, copy=False)

    def tamed(self, logits: Array) -> Array:
        """Finite, with 0 for NaN."""
        return np.clip(np.nan_to_num(logits), -LARGEST_LOGIT, LARGEST_LOGIT)

    def log_softmax(self, logits: Array) -> Array:
        shifted = logits - np.max(logits, -1, keepdims=True)
        return shifted - np.log(np.exp(shifted).sum(-1, keepdims=True))

    def repeat(
        self,
        count: int,
        step: Callable[[Array, State], State],
        state: State,
        proceed: Callable[[State], Array] | None = None,
    ) -> State:
        """state = step(index, state), at most `count` times and while `proceed` holds."""
        for index in range(count):
            if proceed is not None and not proceed(state):
                break
            state = step(np.asarray(index), state)
        return state

    def run_own(
        self, run: Function, function: Function, inputs: Sequence[Array], results: Sequence[OwnResult]
    ) -> Sequence[Array]:
        """`run(function, *inputs)` calls a user's function and checks what it returns."""
        return run(function, *inputs)

    def pack(self, digits: Array, count: int, width: int = 1) -> Array:
        """Each `count` digits of `width` bits in the last axis as one integer, most significant first."""
        if count == 1:
            return digits
        *leading, length = self.shape(digits)
        grouped = self.reshape(digits, [*leading, length // count, count])
        return self.weighted_sum(grouped, 1 << (width * np.arange(count, dtype=np.int32)[::-1]))

    def unpack(self, integers: Array, count: int, width: int = 1) -> Array:
        """The inverse of `pack`."""
        if count == 1:
            return integers & ((1 << width) - 1)
        *leading, length = self.shape(integers)
        shifts = width * np.arange(count, dtype=np.int32)[::-1]
        digits = self.right_shift(integers[..., None], shifts) & ((1 << width) - 1)
        return self.reshape(digits, [*leading, length * count])

    def flatten_leading(self, array: Array, rank: int) -> tuple[Array, list[int]]:
        """Merges all but the last `rank` axes into one, and gives their lengths too."""
        shape, count = self.shape(array), 1
        leading = shape[: len(shape) - rank]
        for length in leading:
            count = count * length
        return self.reshape(array, [count, *shape[len(leading) :]]), leading

    def restore_leading(self, array: Array, leading: Sequence[int]) -> Array:
        """The inverse of `flatten_leading`."""
        return self.reshape(array, [*leading, *self.shape(array)[1:]])

    def outputs(self, arrays: Sequence[Array | None], leading: Sequence[int]) -> Array | tuple[Array, ...]:
        """Those that are not None, with their leading axes. A single one comes without a tuple."""
        restored = tuple(self.restore_leading(array, leading) for array in arrays if array is not None)
        return restored[0] if len(restored) == 1 else restored
