"""Joint iterative detection and decoding (JIDD): one loop, of which every receiver is a choice of options."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from ..native import calls, own
from ..native.frames import Frames, in_full, with_error
from ..native.kit import Kit
from ..native.reception import Received, Reception
from . import codes
from . import semiring as semirings
from .codes.base import Outcome
from .detectors import make_detector
from .detectors.message_passing import State
from .foms import move
from .observation import whiten
from .semiring import CERTAIN
from .tensors import TensorKit, repeat, shape_of, tamed


class _Loop(NamedTuple):
    messages: State
    users: Outcome  # with axes [..., user, frame], and the feedback on the side of the labels
    changed: tf.Tensor
    running: tf.Tensor
    iterations: tf.Tensor
    estimate: Any = ()  # the frames, if an estimator renews them


class _OwnDetector:
    """Its state is its last answer, [user, label, codeword, frame]."""

    def __init__(self, kit: TensorKit, plan: Reception, frames: Frames) -> None:
        self._kit, self._plan, self._frames = kit, plan, frames
        self.valid = whiten(frames, plan.book.graph)[2]

    def start(self) -> State:
        count, _, codewords, _ = shape_of(self._frames.y)
        return (tf.zeros([*self._plan.book.points.shape[:2], codewords, count], self._frames.no.dtype),)

    def refresh(self, state: State, priors: tf.Tensor, user: tf.Tensor | None = None) -> State:
        logits = own.detect(self._kit, self._plan.detector, self._frames, tf.transpose(priors, [3, 0, 2, 1]))
        return (tf.transpose(tamed(logits), [1, 3, 2, 0]),)

    def evidence(self, state: State) -> tf.Tensor:
        return state[0]


class _HandingTensors(Kit):
    """A layer's own parts get tensors, whichever back end runs."""

    def run_own(
        self, run: Callable, function: Callable, inputs: Sequence[Any], results: Sequence[tuple]
    ) -> Any:
        return run(lambda *arrays: function(*map(tf.constant, arrays)), *inputs)


def receive(
    kit: TensorKit, plan: Reception, frames: Frames, err_var: tf.Tensor | None, natively: bool
) -> Received:
    if not natively:
        return _by_definition(kit, plan, frames, err_var)
    if kit.traces_own:
        return calls.receive(kit, plan, frames, err_var)

    # The whole loop leaves the graph: NumPy drives it faster, and closes it after an exception.
    def on_arrays(y: Any, h: Any, no: Any, err_var: Any = None) -> Received:
        return calls.receive(_HandingTensors(), plan, Frames(y, h, no), err_var)

    inputs = [tensor for tensor in (*frames, err_var) if tensor is not None]
    outputs = tf.numpy_function(on_arrays, inputs, [tf.float32, tf.bool, tf.int32, tf.int32])
    blocks = [frames.y.shape[0], plan.book.num_users]
    return Received(*map(tf.ensure_shape, outputs, [[*blocks, plan.code.k], blocks, blocks[:1], blocks]))


def _by_definition(kit: TensorKit, plan: Reception, first: Frames, err_var: tf.Tensor | None) -> Received:
    """A frame that has ended stays in the batch, but its results no longer change."""
    options, routes, together = plan.options, plan.routes, plan.users_together
    points = tf.constant(plan.book.points, first.y.dtype)
    frames, semiring = with_error(kit, first, err_var, points), semirings.named(options.detector)
    turns = codes.definition(plan.code)(plan.code, options)
    turns.kit = kit
    users, count, dtype = plan.book.num_users, shape_of(frames.y)[0], frames.no.dtype
    silence = tf.zeros(
        [routes.pieces_per_symbol, 1 << routes.piece_bits, plan.code.num_symbols, users, count], dtype
    )
    padding = move(silence, routes.to_labels[:, None], routes.pieces_per_label, CERTAIN)

    def detector_of(frames: Frames) -> Any:
        if plan.detector is not None:
            return _OwnDetector(kit, plan, frames)
        return make_detector(
            options.detector, points, plan.book.graph, frames, options.user_messages == "full"
        )

    def refresh(detector: Any, loop: _Loop, user: tf.Tensor | None = None) -> _Loop:
        priors = tf.transpose(semiring.join(loop.users.feedback), [2, 0, 1, 3])
        return loop._replace(messages=detector.refresh(loop.messages, priors, user))

    def weight(weights: tuple[float, ...] | None, iteration: tf.Tensor) -> Any:
        if weights is None:
            return 1
        return tf.gather(tf.constant(weights, dtype), tf.minimum(iteration, len(weights)) - 1)

    def take_turn(detector: Any, iteration: tf.Tensor, index: tf.Tensor, loop: _Loop) -> _Loop:
        group = index * together + tf.range(together)
        active = loop.running & ~tf.gather(loop.users.fixed, group)
        if options.schedule != "parallel":
            renewed = refresh(detector, loop, index if options.schedule == "local" else None).messages
            loop = loop._replace(
                messages=tuple(map(tf.where, [active[0]] * len(renewed), renewed, loop.messages))
            )

        evidence = tf.transpose(tf.gather(detector.evidence(loop.messages), group), [1, 2, 0, 3])
        # List feedback is not extrinsic, so it must not come straight back to the decoder.
        priors = tf.gather(padding if options.feedback == "list" else loop.users.feedback, group, axis=3)
        table = tf.gather(routes.to_symbols, group)
        pieces = move(semiring.split(evidence, priors), table, routes.pieces_per_symbol, CERTAIN)
        pieces = tf.reshape(pieces, [*shape_of(pieces)[:3], together * count])
        pieces *= weight(options.evidence_weights, iteration)
        history = tf.gather(loop.users.history, group, axis=-2)
        history = tf.reshape(history, [*shape_of(history)[:-2], together * count])
        outcome = turns.take(pieces, history, iteration, tf.reshape(active, [together * count]))
        damping = options.damping * weight(options.feedback_weights, iteration)
        damped = tf.maximum(outcome.feedback * damping, -CERTAIN)
        outcome = outcome._replace(
            feedback=tf.where(outcome.held & turns.certain_if_held, outcome.feedback, damped)
        )
        outcome = Outcome(*(tf.reshape(part, [*shape_of(part)[:-1], together, count]) for part in outcome))
        table = tf.gather(routes.to_labels[:, None], group)
        outcome = outcome._replace(feedback=move(outcome.feedback, table, routes.pieces_per_label, CERTAIN))

        renew = active & (tf.range(users) // together == index)[:, None]
        state = Outcome(*(tf.where(renew, new, old) for new, old in zip(outcome, loop.users, strict=True)))
        differs = tf.reduce_any(state.bits != loop.users.bits, 0) | (state.passed != loop.users.passed)
        changed = tf.reduce_any(differs & ~state.fixed, 0)
        return loop._replace(users=state, changed=loop.changed | changed)

    def iterate(index: tf.Tensor, loop: _Loop) -> _Loop:
        iteration, detector = index + 1, detector_of(loop.estimate) if loop.estimate else first_detector
        if options.schedule == "parallel":
            loop = repeat(options.detector_passes, lambda _, loop: refresh(detector, loop), loop)
        loop = loop._replace(changed=tf.zeros_like(loop.changed), running=loop.running & detector.valid)
        loop = repeat(
            users // together, lambda index, loop: take_turn(detector, iteration, index, loop), loop
        )
        done = tf.reduce_all(loop.users.fixed, 0)
        if options.stopping == "crc":
            done |= tf.reduce_all(loop.users.passed, 0)
        elif options.stopping == "settled":
            done |= (
                tf.reduce_all(loop.users.held, 0) & ~loop.changed & (iteration >= max(2, options.list_from))
            )
        if loop.estimate:
            priors = tf.transpose(semiring.join(loop.users.feedback), [3, 2, 1, 0])
            estimate = own.estimate(kit, plan.estimator, first, err_var, points, priors)
            loop = loop._replace(estimate=estimate, messages=detector.start())
        return loop._replace(
            running=loop.running & ~done, iterations=loop.iterations + tf.cast(loop.running, tf.int32)
        )

    first_detector, nobody = detector_of(frames), tf.zeros([users, count], tf.bool)
    bits, history = (
        tf.zeros([plan.code.k, users, count], tf.int32),
        turns.first_history([users, count], dtype),
    )
    start = Outcome(bits, nobody, nobody, nobody, tf.ones_like(nobody, dtype), padding, history)
    loop = _Loop(first_detector.start(), start, nobody[0], first_detector.valid, tf.zeros([count], tf.int32))
    if plan.estimator is not None:
        loop = loop._replace(estimate=in_full(kit, frames, users))
    if options.schedule != "parallel" and options.detector_passes > 1:
        loop = repeat(options.detector_passes - 1, lambda _, loop: refresh(first_detector, loop), loop)
    loop = repeat(options.iterations, iterate, loop, lambda loop: tf.reduce_any(loop.running))
    return Received(
        tf.cast(tf.transpose(loop.users.bits), dtype), tf.transpose(loop.users.passed), loop.iterations
    )
