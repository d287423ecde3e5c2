"""Joint iterative detection and decoding (JIDD): one loop, of which every receiver is a choice of options."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from ..native import binding
from ..options.receiver import SCHEDULES, STOPPING_RULES, ReceiverOptions
from ..scma.routes import Routes
from . import semiring as semirings
from .detector import METHODS, make_detector
from .detectors.message_passing import State
from .foms import move
from .observation import Frames
from .semiring import CERTAIN
from .tensors import repeat, shape_of
from .turns import Outcome, Turns


class Received(NamedTuple):
    """A frame that is not valid gives zeros, does not pass, and takes 0 iterations."""

    bits: tf.Tensor  # [frame, user, k]
    passed: tf.Tensor  # [frame, user]
    iterations: tf.Tensor  # [frame]


class NativeCode(NamedTuple):
    """A kernel that runs the loop with some code, and that code's tables."""

    k: int
    operands: list
    kernel: str = "receive"
    family: str = "kernels"


class _Loop(NamedTuple):
    messages: State
    users: Outcome  # with axes [..., user, frame], and the feedback on the side of the labels
    changed: tf.Tensor
    running: tf.Tensor
    iterations: tf.Tensor


def receive_natively(
    points: tf.Tensor,
    graph: np.ndarray,
    frames: Frames,
    routes: Routes,
    code: NativeCode,
    options: ReceiverOptions,
) -> Received:
    settings = [
        binding.threads(),
        routes.piece_bits,
        METHODS.index(options.detector),
        options.user_messages == "full",
        SCHEDULES.index(options.schedule),
        options.detector_passes,
        options.decoder == "exact",
        options.list_size,
        options.list_from,
        options.one_path_first,
        options.feedback == "list",
        options.iterations,
        STOPPING_RULES.index(options.stopping),
        options.warm_start,
    ]
    factors = [options.damping, options.saturation, options.hold_below, options.fix_below, options.list_trust]
    before = [*code.operands, settings, factors, points, graph]
    count, users = (len(before), 0), graph.shape[1]
    bits, passed, iterations = binding.call(
        code.kernel,
        [*before, *frames, routes.to_symbols, routes.to_labels[:, None]],
        [(tf.float32, [count, users, code.k]), (tf.int32, [count, users]), (tf.int32, [count])],
        code.family,
    )
    return Received(bits, passed > 0, iterations)


def receive(
    points: tf.Tensor,
    graph: np.ndarray,
    frames: Frames,
    routes: Routes,
    turns: Turns,
    options: ReceiverOptions,
) -> Received:
    """The definition. A frame that has ended stays in the batch, but its results no longer change."""
    detector = make_detector(options.detector, points, graph, frames, options.user_messages == "full")
    semiring = semirings.named(options.detector)
    users, count, dtype = graph.shape[1], shape_of(frames.y)[0], frames.no.dtype
    together = users if options.schedule == "parallel" else 1
    symbols = routes.to_symbols.shape[-1] // routes.pieces_per_symbol
    silence = tf.zeros([routes.pieces_per_symbol, 1 << routes.piece_bits, symbols, users, count], dtype)
    padding = move(silence, routes.to_labels[:, None], routes.pieces_per_label, CERTAIN)

    def refresh(loop: _Loop, user: tf.Tensor | None = None) -> _Loop:
        priors = tf.transpose(semiring.join(loop.users.feedback), [2, 0, 1, 3])
        return loop._replace(messages=detector.refresh(loop.messages, priors, user))

    def take_turn(iteration: tf.Tensor, index: tf.Tensor, loop: _Loop) -> _Loop:
        group = index * together + tf.range(together)
        active = loop.running & ~tf.gather(loop.users.fixed, group)
        if options.schedule != "parallel":
            renewed = refresh(loop, index if options.schedule == "local" else None).messages
            loop = loop._replace(
                messages=tuple(map(tf.where, [active[0]] * len(renewed), renewed, loop.messages))
            )

        evidence = tf.transpose(tf.gather(detector.evidence(loop.messages), group), [1, 2, 0, 3])
        # List feedback is not extrinsic, so it must not come straight back to the decoder.
        priors = tf.gather(padding if options.feedback == "list" else loop.users.feedback, group, axis=3)
        table = tf.gather(routes.to_symbols, group)
        pieces = move(semiring.split(evidence, priors), table, routes.pieces_per_symbol, CERTAIN)
        pieces = tf.reshape(pieces, [*shape_of(pieces)[:3], together * count])
        history = tf.gather(loop.users.history, group, axis=-2)
        history = tf.reshape(history, [*shape_of(history)[:-2], together * count])
        outcome = turns.take(pieces, history, iteration, tf.reshape(active, [together * count]))
        outcome = Outcome(*(tf.reshape(part, [*shape_of(part)[:-1], together, count]) for part in outcome))
        table = tf.gather(routes.to_labels[:, None], group)
        outcome = outcome._replace(feedback=move(outcome.feedback, table, routes.pieces_per_label, CERTAIN))

        renew = active & (tf.range(users) // together == index)[:, None]
        state = Outcome(*(tf.where(renew, new, old) for new, old in zip(outcome, loop.users, strict=True)))
        differs = tf.reduce_any(state.bits != loop.users.bits, 0) | (state.passed != loop.users.passed)
        changed = tf.reduce_any(differs & ~state.fixed, 0)
        return loop._replace(users=state, changed=loop.changed | changed)

    def iterate(index: tf.Tensor, loop: _Loop) -> _Loop:
        iteration = index + 1
        if options.schedule == "parallel":
            loop = repeat(options.detector_passes, lambda _, loop: refresh(loop), loop)
        loop = loop._replace(changed=tf.zeros_like(loop.changed))
        loop = repeat(users // together, lambda index, loop: take_turn(iteration, index, loop), loop)
        done = tf.reduce_all(loop.users.fixed, 0)
        if options.stopping == "crc":
            done |= tf.reduce_all(loop.users.passed, 0)
        elif options.stopping == "settled":
            done |= (
                tf.reduce_all(loop.users.held, 0) & ~loop.changed & (iteration >= max(2, options.list_from))
            )
        return loop._replace(
            running=loop.running & ~done, iterations=loop.iterations + tf.cast(loop.running, tf.int32)
        )

    nobody = tf.zeros([users, count], tf.bool)
    history = turns.first_history([users, count], dtype)
    start = Outcome(tf.zeros([turns.k, users, count], tf.int32), nobody, nobody, nobody, padding, history)
    loop = _Loop(detector.start(), start, nobody[0], detector.valid, tf.zeros([count], tf.int32))
    if options.schedule != "parallel" and options.detector_passes > 1:
        loop = repeat(options.detector_passes - 1, lambda _, loop: refresh(loop), loop)
    loop = repeat(options.iterations, iterate, loop, lambda loop: tf.reduce_any(loop.running))
    return Received(
        tf.cast(tf.transpose(loop.users.bits), dtype), tf.transpose(loop.users.passed), loop.iterations
    )
