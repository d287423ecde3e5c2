"""A codebook whose points are weights."""

from typing import Unpack

import numpy as np
import tensorflow as tf

from .. import _checks
from ..scma.codebook import Codebook
from .base import Layer, LayerOptions, register


@register
class TrainableCodebook(Layer):
    """Takes a `Codebook`'s place in a `Transmitter`, or in both `SCMAModulator` and `SCMADetector`.

    Whatever the weights become, each user keeps its resources and its mean energy.

    Args:
        book: the `Codebook` to start from.

    Attributes:
        coordinates: the weight, [J, M, K, 2]: real and imaginary parts before they are scaled.

    Examples:
        >>> book = nb.TrainableCodebook(nb.Codebook.named("huawei"))
        >>> with tf.GradientTape() as tape:
        ...     peak = tf.reduce_max(tf.abs(book.points))
        >>> _ = book.coordinates.assign_sub(0.01 * tape.gradient(peak, book.coordinates))
        >>> book.to_codebook(), book.to_codebook() == nb.Codebook.named("huawei")
        (Codebook(users=6, resources=4, order=4), False)
    """

    has_gradient = True

    def __init__(self, book: Codebook, **kwargs: Unpack[LayerOptions]) -> None:
        super().__init__(**kwargs)
        self._start = _checks.instance("book", book, Codebook)
        self.num_users, self.order, self.num_resources = book.points.shape
        self.label_bits, self.graph = book.label_bits, book.graph
        parts = np.stack([book.points.real, book.points.imag], -1)
        self.coordinates = self.add_weight(
            shape=parts.shape, initializer="zeros", name="coordinates", autocast=False
        )
        self.coordinates.assign(parts)
        self.remember(book=book)

    @property
    def points(self) -> tf.Tensor:
        """The current points [J, M, K], with a gradient."""
        parts = tf.convert_to_tensor(self.coordinates) * self.graph.T[:, None, :, None].astype(self.dtype)
        norms = np.linalg.norm(self._start.points, axis=(1, 2))[:, None, None, None]
        parts = tf.math.l2_normalize(parts, [1, 2, 3], epsilon=1e-30) * norms
        return tf.complex(parts[..., 0], parts[..., 1])

    def to_codebook(self) -> Codebook:
        """The current points as a `Codebook`, to save or to give to a `Link`."""
        return Codebook(np.asarray(self.points))


def checked_book(book: object) -> Codebook | TrainableCodebook:
    return book if isinstance(book, TrainableCodebook) else _checks.instance("book", book, Codebook)


def check_fixed(book: object) -> None:
    if isinstance(book, TrainableCodebook):
        raise TypeError(
            "a TrainableCodebook is for SoftJIDDReceiver: here, use the result of its to_codebook()"
        )
