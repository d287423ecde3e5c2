"""The few operations on arrays with which one text serves NumPy here and TensorFlow in `ops.tensors`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

LARGEST_LOGIT = 1e6


class ArrayBackend:
    call: Any  # runs a kernel; `native.calls` and `ops.tensors` give it
    reshape: Any = staticmethod(np.reshape)
    broadcast_to: Any = staticmethod(np.broadcast_to)
    concatenate: Any = staticmethod(np.concatenate)
    pad: Any = staticmethod(np.pad)
    take: Any = staticmethod(np.take)
    where: Any = staticmethod(np.where)
    real: Any = staticmethod(np.real)
    conjugate: Any = staticmethod(np.conjugate)
    sum: Any = staticmethod(np.sum)
    not_equal: Any = staticmethod(np.not_equal)
    any: Any = staticmethod(np.any)
    clip: Any = staticmethod(np.clip)
    zeros_like: Any = staticmethod(np.zeros_like)
    einsum: Any = staticmethod(np.einsum)
    exp: Any = staticmethod(np.exp)
    log: Any = staticmethod(np.log)
    imag: Any = staticmethod(np.imag)
    floor: Any = staticmethod(np.floor)

    def sigmoid(self, logits: Any) -> Any:
        return 1 / (1 + np.exp(-logits))

    def only(self, chosen: Any, array: Any) -> Any:
        """The array where `chosen`, and zero elsewhere."""
        return self.where(chosen, array, self.like(0, array))

    def shape(self, array: Any) -> list[Any]:
        return list(array.shape)

    def like(self, values: Any, model: Any) -> Any:
        """The values as an array of the model's type."""
        return np.asarray(values).astype(model.dtype, copy=False)

    def tamed(self, logits: Any) -> Any:
        """Finite, with 0 for NaN."""
        return np.clip(np.nan_to_num(logits), -LARGEST_LOGIT, LARGEST_LOGIT)

    def log_softmax(self, logits: Any) -> Any:
        shifted = logits - logits.max(-1, keepdims=True)
        return shifted - np.log(np.exp(shifted).sum(-1, keepdims=True))

    def repeat(self, count: int, step: Callable, state: Any, proceed: Callable | None = None) -> Any:
        """state = step(index, state), at most `count` times and while `proceed` holds."""
        for index in range(count):
            if proceed is not None and not proceed(state):
                break
            state = step(index, state)
        return state

    def run_own(
        self, run: Callable, function: Callable, inputs: Sequence[Any], results: Sequence[tuple]
    ) -> Any:
        """`run(function, *inputs)` calls a user's function. `results` gives each one's type and shape."""
        return run(function, *inputs)

    def flatten_leading(self, array: Any, rank: int) -> tuple[Any, list[Any]]:
        """Merges all but the last `rank` axes into one, and gives their lengths too."""
        shape, count = self.shape(array), 1
        leading = shape[: len(shape) - rank]
        for length in leading:
            count = count * length
        return self.reshape(array, [count, *shape[len(leading) :]]), leading

    def restore_all(self, arrays: Sequence[Any], leading: list[Any]) -> Any:
        """The inverse, for one output or a tuple of them."""
        restored = tuple(self.reshape(array, [*leading, *self.shape(array)[1:]]) for array in arrays)
        return restored[0] if len(restored) == 1 else restored
