"""The loop of `ops.receiver` with nothing held, fixed or stopped, so that it has a gradient."""

from collections.abc import Callable
from typing import Any, NamedTuple

import tensorflow as tf

from ...codes.polar.code import PolarCode
from ...core import own
from ...core.plan import ReceiverPlan
from ...core.signal import ReceivedSignal
from ...scma.codebook import Codebook
from .. import semiring as semirings
from ..detectors import make_detector
from ..detectors.message_passing import State
from ..foms import move
from ..receiver import _OwnDetector
from ..semiring import CERTAIN, SumProduct, largest
from ..tensors import TensorBackend, shape_of, tamed
from . import loops
from .detector import KernelDetector, fits
from .polar import SoftDecoder

_LEAST_PROBABILITY = 1e-7  # as in Keras's cross-entropy


class _Users(NamedTuple):
    """The last axes of each are [user, frame]."""

    logits: tf.Tensor
    feedback: tf.Tensor  # on the side of the labels
    history: tf.Tensor


class _OwnDecoder:
    """A user's decoder in the form of `SoftDecoder`. Its bits count as probabilities."""

    def __init__(self, code: Any) -> None:
        self.code = code

    def first_history(self, words: list, dtype: tf.DType) -> tf.Tensor:
        return tf.zeros(words, dtype)

    def __call__(self, logs: tf.Tensor, history: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        binary = self.code.q == 2
        given = tf.transpose(logs[1] - logs[0] if binary else logs - largest(logs, 0))
        ones, extrinsic, _ = map(tf.transpose, own.decode(TensorBackend(), self.code, given))
        logits = tf.math.log(ones + _LEAST_PROBABILITY) - tf.math.log(1 - ones + _LEAST_PROBABILITY)
        return (
            logits,
            tamed(tf.stack([tf.zeros_like(extrinsic), extrinsic]) if binary else extrinsic),
            history,
        )


def _detectors(
    plan: ReceiverPlan, points: tf.Tensor, frames: ReceivedSignal, natively: bool
) -> Callable[[], Any]:
    """Gives each turn its detector. Those of `ops.detectors` hold shapes, so each turn makes one."""
    book, method = plan.book, plan.options.detector
    if plan.detector is not None:
        made: Any = _OwnDetector(TensorBackend(), plan, frames)
    elif natively and method == "exact" and fits(book.graph, book.order):
        made = KernelDetector(points, book.graph, frames)
    elif isinstance(book, Codebook):
        return lambda: make_detector(method, tf.constant(book.points, points.dtype), book.graph, frames)
    else:
        return lambda: make_detector(method, points, book.graph, frames, trainable=True)
    return lambda: made


def receive(
    plan: ReceiverPlan,
    points: tf.Tensor,
    frames: ReceivedSignal,
    weights: tuple[tf.Tensor, tf.Tensor],
    natively: bool,
) -> tf.Tensor:
    """Payload logits [frame, J, k], which are 0 throughout a frame that is not valid.

    `weights` holds each iteration's factors on the evidence and on the feedback.
    """
    code, routes, together, schedule = plan.code, plan.routes, plan.users_together, plan.options.schedule
    users, count, dtype = plan.book.num_users, shape_of(frames.y)[0], frames.no.dtype
    detectors, semiring = _detectors(plan, points, frames, natively), semirings.named(plan.options.detector)
    decoder = SoftDecoder(code, natively) if isinstance(code, PolarCode) else _OwnDecoder(code)
    turns = users // together

    def take_turn(step: tf.Tensor, loop: tuple[State, _Users]) -> tuple[State, _Users]:
        (messages, state), iteration, index = loop, step // turns, step % turns
        detector, first, count = detectors(), index * together, shape_of(state.logits)[-1]

        def of_group(values: tf.Tensor, axis: int = -2) -> tf.Tensor:
            return tf.gather(values, first + tf.range(together), axis=axis % values.shape.rank)

        def as_words(values: tf.Tensor) -> tf.Tensor:
            return tf.reshape(values, [*values.shape[:-2], together * count])

        priors = tf.transpose(semiring.join(state.feedback), [2, 0, 1, 3])
        messages = detector.refresh(messages, priors, index if schedule == "local" else None)
        evidence = tf.transpose(of_group(detector.evidence(messages), 0), [1, 2, 0, 3])
        pieces = semiring.split(evidence, of_group(state.feedback))
        pieces = move(pieces, of_group(tf.constant(routes.to_symbols), 0), routes.pieces_per_symbol, CERTAIN)
        pieces = as_words(pieces) * tf.gather(weights[0], iteration)
        logits, extrinsic, history = decoder(semiring.join(pieces), as_words(of_group(state.history)))
        feedback = tf.maximum(
            SumProduct().split(extrinsic, pieces) * tf.gather(weights[1], iteration), -CERTAIN
        )
        new = _Users(
            *(tf.reshape(part, [*part.shape[:-1], together, count]) for part in (logits, feedback, history))
        )
        table = of_group(tf.constant(routes.to_labels[:, None]), 0)
        new = new._replace(feedback=move(new.feedback, table, routes.pieces_per_label, CERTAIN))
        renew = (tf.range(users) // together == index)[:, None]
        return messages, _Users(*(tf.where(renew, a, b) for a, b in zip(new, state, strict=True)))

    silence = tf.zeros(
        [routes.pieces_per_symbol, 1 << routes.piece_bits, code.num_symbols, users, count], dtype
    )
    start = _Users(
        tf.zeros([code.k, users, count], dtype),
        move(silence, routes.to_labels[:, None], routes.pieces_per_label, CERTAIN),
        decoder.first_history([users, count], dtype),
    )
    detector, run = detectors(), loops.unrolled if plan.is_open else loops.recomputed
    _, last = run(plan.options.iterations * turns, take_turn, (detector.start(), start))
    return tf.where(detector.valid[:, None, None], tf.transpose(last.logits), 0)
