"""Error rates as Keras metrics."""

import keras

from .._types import Tensor
from .base import register


class _ErrorRate(keras.metrics.Mean):
    _direction = "down"  # for callbacks with mode="auto"

    def wrong_bits(self, bits: Tensor, decided: Tensor) -> Tensor:
        bits, decided = map(keras.ops.convert_to_tensor, (bits, decided))
        if not bits.shape.is_compatible_with(decided.shape):
            raise ValueError(
                f"{self.name} needs bits and logits of one shape, got {bits.shape} and {decided.shape}"
            )
        bits, decided = (keras.ops.cast(part, "float32") for part in (bits, decided))
        return keras.ops.logical_or((bits > 0) != (decided > 0), keras.ops.isnan(decided))


@register
class BitErrorRate(_ErrorRate):
    """The share of wrong bits. It takes logits or bits, since any value above 0 is a 1. A NaN is wrong.

    Input:
        y_true, y_pred: bits, and logits or bits of the same shape.

    Output:
        The share in all calls since `reset_state()`.

    Examples:
        >>> float(nb.BitErrorRate()([[0, 1], [1, 1]], [[-2.0, 3.0], [-0.5, 4.0]]))
        0.25
    """

    def __init__(self, name: str = "ber", dtype: str | None = None) -> None:
        super().__init__(name, dtype)

    def update_state(self, y_true: Tensor, y_pred: Tensor, sample_weight: Tensor | None = None) -> None:
        super().update_state(keras.ops.cast(self.wrong_bits(y_true, y_pred), self.dtype), sample_weight)


@register
class BlockErrorRate(_ErrorRate):
    """The share of blocks with a wrong bit, as `BitErrorRate` counts them. A block is the last axis.

    Input:
        y_true, y_pred: bits, and logits or bits, each [..., k].

    Output:
        The share in all calls since `reset_state()`.

    Examples:
        >>> float(nb.BlockErrorRate()([[0, 1], [1, 1]], [[-2.0, 3.0], [-0.5, 4.0]]))
        0.5
    """

    def __init__(self, name: str = "bler", dtype: str | None = None) -> None:
        super().__init__(name, dtype)

    def update_state(self, y_true: Tensor, y_pred: Tensor, sample_weight: Tensor | None = None) -> None:
        wrong = keras.ops.any(self.wrong_bits(y_true, y_pred), -1)
        super().update_state(keras.ops.cast(wrong, self.dtype), sample_weight)
