"""SCMA modulation and detection."""

from typing import Any

import tensorflow as tf

from .. import _checks
from ..core.signal import PRIOR_AXES, conform, make_signal, with_error
from ..ops import detector
from ..ops import semiring as semirings
from ..ops.tensors import TensorBackend, restore_leading, shape_of, tamed
from ..scma.codebook import Codebook
from ..spec.detectors import choose_detector
from ..spec.receiver import MAX_ITERATIONS
from .base import Layer, register
from .codebook import TrainableCodebook, checked_book
from .foms import bit_logits


def modulate(points: tf.Tensor, labels: tf.Tensor) -> tf.Tensor:
    """Points [J, M, K] and labels [..., J, E] to codewords [..., J, E, K]."""
    users, order, resources = points.shape
    return tf.gather(
        tf.reshape(points, [users * order, resources]), labels + order * tf.range(users)[:, None]
    )


@register
class SCMAModulator(Layer):
    """Looks up each user's codewords. A label outside 0 to M - 1 gives NaN.

    Args:
        book: a `Codebook` or a `TrainableCodebook`.

    Input:
        labels: [..., J, E].

    Output:
        x [..., J, E, K].

    Examples:
        >>> book = nb.Codebook.named("huawei")
        >>> x = nb.SCMAModulator(book)([[3], [0], [1], [2], [2], [0]])
        >>> x.shape, np.allclose(x[0, 0], book.points[0, 3])
        (TensorShape([6, 1, 4]), True)
    """

    has_gradient = True

    def __init__(self, book: Codebook | TrainableCodebook, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.book = checked_book(book)
        self.remember(book=book)

    def call(self, labels: tf.Tensor) -> tf.Tensor:
        labels = self.real("labels", labels, self.book.num_users, None)
        return self.run_compiled(self.complex("points", self.book.points), tf.stop_gradient(labels))

    def compute(self, *inputs: Any) -> tf.Tensor:
        points, labels = inputs
        valid = (labels >= 0) & (labels < self.book.order) & (labels == tf.round(labels))
        x = modulate(points, tf.cast(tf.where(valid, labels, 0), tf.int32))
        return tf.where(valid[..., None], x, tf.constant(complex("nan+nanj"), self.cdtype))


@register
class SCMADetector(Layer):
    """Multi-user detection by message passing. It has a gradient on both back ends.

    A frame with a NaN in it gives logits that say nothing.

    Args:
        book: a `Codebook` or a `TrainableCodebook`.
        output: "bit" or "symbol".
        method: "exact" (sum-product), "maxlog", "factored" (nearly exact, and faster on crowded resources),
            "ep" (expectation propagation), or "auto", which takes the fastest accurate one, or warns.
        num_iterations: passes over the factor graph.
        extrinsic: leave a label's own prior out of its logits.
        backend: "auto", "native" or "xla".

    Input:
        y: [..., A, E, K].
        h: broadcasts to [..., A, J, E, K].
        no: the noise variance, one per frame (such as [batch] or [batch, 1]) or broadcasting to y.
        prior: optional logits of the labels, which broadcast to [..., J, E, M].
        err_var: optional variance of the error in h, which broadcasts like h.

    Output:
        bit logits [..., J, E · log2 M], or log probabilities of the labels [..., J, E, M].

    Examples:
        >>> book = nb.Codebook.named("huawei")
        >>> x = nb.SCMAModulator(book)([[3], [0], [1], [2], [2], [0]])
        >>> y = tf.reduce_sum(x, axis=0, keepdims=True)  # one antenna
        >>> nb.SCMADetector(book, output="symbol")(y, 1.0, 0.01).numpy().argmax(axis=-1).ravel()
        array([3, 0, 1, 2, 2, 0])
    """

    has_gradient = True

    def __init__(
        self,
        book: Codebook | TrainableCodebook,
        *,
        output: str = "bit",
        method: str = "auto",
        num_iterations: int = 6,
        extrinsic: bool = False,
        backend: str = "auto",
        **kwargs: Any,
    ) -> None:
        super().__init__(backend=backend, **kwargs)
        self.book = checked_book(book)
        self.output_type = _checks.choice("output", output, ("bit", "symbol"))
        self.method = choose_detector("method", method, book)
        self.num_iterations = _checks.integer("num_iterations", num_iterations, 1, MAX_ITERATIONS)
        self.extrinsic = _checks.flag("extrinsic", extrinsic)
        # On a CPU the gradient runs twice as fast in a plain graph, and starts much sooner.
        self.compilable = not (isinstance(book, TrainableCodebook) and self.backend == "native")
        self.remember(
            book=book,
            output=output,
            method=self.method,
            num_iterations=self.num_iterations,
            extrinsic=self.extrinsic,
            backend=backend,
        )

    def call(
        self,
        y: tf.Tensor,
        h: tf.Tensor,
        no: tf.Tensor,
        prior: tf.Tensor | None = None,
        err_var: tf.Tensor | None = None,
    ) -> tf.Tensor:
        return self.run_compiled(
            self.complex("points", self.book.points),
            self.complex("y", y, None, None, self.book.num_resources),
            self.complex("h", h),
            self.real("no", no),
            self.real("prior", 0.0 if prior is None else prior),
            None if err_var is None else self.real("err_var", err_var),
        )

    def compute(self, *inputs: Any) -> tf.Tensor:
        points, y, h, no, prior, err_var = inputs
        xp = TensorBackend()
        frames, err_var, leading = make_signal(xp, self.book.num_users, y, h, no, err_var)
        full = [*leading, self.book.num_users, shape_of(y)[-2], self.book.order]
        prior = conform(xp, "prior", prior, full, PRIOR_AXES)
        logs = detector.detect(
            points,
            self.book.graph,
            with_error(xp, frames, err_var, points),
            prior,
            method=self.method,
            passes=self.num_iterations,
            natively=self.natively(),
            fixed=self.book.points if isinstance(self.book, Codebook) else None,
        )
        if not self.extrinsic:
            logs += tamed(prior)
        soft = (
            tf.nn.log_softmax(logs)
            if self.output_type == "symbol"
            else bit_logits(semirings.named(self.method), logs)
        )
        return restore_leading(soft, leading)
