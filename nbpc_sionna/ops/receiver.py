"""Joint iterative detection and decoding (JIDD): one loop, of which every receiver is a choice of options."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from ..core import own
from ..core.pilots import PilotsAndPrior
from ..core.plan import Decisions, ReceiverPlan
from ..core.signal import ReceivedSignal, in_full, with_error, without_silent
from ..native import calls
from . import codes
from . import semiring as semirings
from .activity import FIRST_PASSES, Activity
from .codes.base import Outcome
from .detectors import make_detector
from .detectors.message_passing import State
from .estimator import Estimator, Senders
from .foms import move
from .semiring import CERTAIN
from .tensors import TensorBackend, repeat, shape_of, tamed
from .whitening import whiten


class _Loop(NamedTuple):
    messages: State
    users: Outcome  # with axes [..., user, frame], and the feedback on the side of the labels
    changed: tf.Tensor
    running: tf.Tensor
    iterations: tf.Tensor
    activity: Activity
    estimate: Any = ()  # the frames, if the user's estimator renews them
    channel: Any = ()  # the `Estimate`, if there is a sounding


class _OwnDetector:
    """Its state is its last answer, [user, label, codeword, frame]."""

    def __init__(self, xp: TensorBackend, plan: ReceiverPlan, frames: ReceivedSignal) -> None:
        self._kit, self._plan, self._frames = xp, plan, frames
        self.valid = whiten(frames, plan.book.graph)[2]

    def start(self) -> State:
        count, _, codewords, _ = shape_of(self._frames.y)
        return (tf.zeros([*self._plan.book.points.shape[:2], codewords, count], self._frames.no.dtype),)

    def refresh(self, state: State, priors: tf.Tensor, user: tf.Tensor | None = None) -> State:
        logits = own.detect(self._kit, self._plan.detector, self._frames, tf.transpose(priors, [3, 0, 2, 1]))
        return (tf.transpose(tamed(logits), [1, 3, 2, 0]),)

    def evidence(self, state: State) -> tf.Tensor:
        return state[0]


class _HandingTensors(calls.NumpyBackend):
    """A layer's own parts get tensors, whichever back end runs."""

    def run_own(
        self, run: Callable, function: Callable, inputs: Sequence[Any], results: Sequence[tuple]
    ) -> Any:
        return run(lambda *arrays: function(*map(tf.constant, arrays)), *inputs)


def receive(
    xp: TensorBackend,
    plan: ReceiverPlan,
    frames: ReceivedSignal,
    err_var: tf.Tensor | None,
    activity: tf.Tensor | None,
    pilots_and_prior: PilotsAndPrior | None,
    natively: bool,
) -> Decisions:
    if not natively:
        return _by_definition(xp, plan, frames, err_var, activity, pilots_and_prior)
    if xp.traces_own:
        return calls.receive(xp, plan, frames, err_var, activity, pilots_and_prior)

    # The whole loop leaves the graph: NumPy drives it faster, and closes it after an exception.
    def on_arrays(*arrays: Any) -> tuple:
        rest = iter(arrays)
        y, h, no, *others = (None if tensor is None else next(rest) for tensor in inputs)
        heard = PilotsAndPrior(*others[2:]) if pilots_and_prior else None
        received = calls.receive(
            _HandingTensors(), plan, ReceivedSignal(y, h, no), others[0], others[1], heard
        )
        return received[: len(types)]

    inputs, blocks = (
        (*frames[:3], err_var, activity, *(pilots_and_prior or ())),
        [frames.y.shape[0], plan.book.num_users],
    )
    types = [tf.float32, tf.bool, tf.int32, tf.int32] + [tf.float32] * (activity is not None)
    types += [tf.complex64, tf.float32] * (pilots_and_prior is not None and plan.returns_channel)
    outputs = tf.numpy_function(on_arrays, [tensor for tensor in inputs if tensor is not None], types)
    channel = [*frames.y.shape[:2], plan.book.num_users, *frames.y.shape[2:]]
    shapes = [[*blocks, plan.code.k], blocks, blocks[:1], blocks, blocks, channel, channel]
    return Decisions(*map(tf.ensure_shape, outputs, shapes))


def _by_definition(
    xp: TensorBackend,
    plan: ReceiverPlan,
    first: ReceivedSignal,
    err_var: tf.Tensor | None,
    activity: tf.Tensor | None,
    pilots_and_prior: PilotsAndPrior | None,
) -> Decisions:
    """A frame that has ended stays in the batch, but its results no longer change."""
    options, routes, together = plan.options, plan.routes, plan.users_together
    points = tf.constant(plan.book.points, first.y.dtype)
    frames = with_error(xp, *without_silent(xp, first, err_var, activity), points)
    semiring, unknown = semirings.named(options.detector), plan.senders == "unknown"
    turns = codes.definition(plan.code)(plan.code, options)
    turns.xp = xp
    users, count, dtype = plan.book.num_users, shape_of(frames.y)[0], frames.no.dtype
    nothing = tf.zeros(
        [routes.pieces_per_symbol, 1 << routes.piece_bits, plan.code.num_symbols, users, count], dtype
    )
    padding = move(nothing, routes.to_labels[:, None], routes.pieces_per_label, CERTAIN)

    def detector_of(frames: ReceivedSignal) -> Any:
        if plan.detector is not None:
            return _OwnDetector(xp, plan, frames)
        return make_detector(
            options.detector,
            xp.like(plan.points, points),
            plan.book.graph,
            frames,
            options.user_messages == "full",
        )

    def label_priors(pieces: tf.Tensor) -> tf.Tensor:
        return tf.transpose(semiring.join(pieces), [2, 0, 1, 3])

    def priors_of(loop: _Loop) -> tf.Tensor:
        priors = label_priors(loop.users.feedback)
        return loop.activity.with_silence(priors) if unknown else priors

    def refresh(detector: Any, loop: _Loop, user: tf.Tensor | None = None) -> _Loop:
        return loop._replace(messages=detector.refresh(loop.messages, priors_of(loop), user))

    def current_detector(loop: _Loop) -> Any:
        if loop.channel:
            return detector_of(estimator.frames(loop.channel, tf.sigmoid(loop.activity.odds)))
        return detector_of(ReceivedSignal(*loop.estimate)) if loop.estimate else first_detector

    def estimated(detector: Any, iteration: tf.Tensor, loop: _Loop) -> _Loop:
        state, odds = loop.users, loop.activity
        stuck = odds.sent & ~state.held & ~state.passed & plan.tries_channels
        known = Senders(
            tf.sigmoid(odds.odds), odds.absent, state.held & turns.certain_if_held, state.fixed, stuck
        )
        messages, left = detector.by_resource(loop.messages), options.iterations - iteration
        channel = estimator.renewed(
            loop.channel, priors_of(loop), messages, known, loop.running & (left > 0), iteration, left == 1
        )
        return loop._replace(channel=channel)

    def sense(detector: Any, loop: _Loop) -> _Loop:
        """A pass of the detector that weighs each user's activity in turn: all at once would oscillate."""
        return repeat(users, lambda user, loop: weigh(detector, user, loop), loop)

    def weigh(detector: Any, user: tf.Tensor, loop: _Loop) -> _Loop:
        loop, state = refresh(detector, loop, user), loop.users
        priors, has_word = (label_priors(padding), label_priors(state.feedback)), state.passed | state.held
        new = loop.activity.weighed(detector.evidence(loop.messages), *priors, has_word, plan.code.k)
        chosen = loop.running & (tf.range(users) == user)[:, None]
        new = loop.activity.where(chosen, new)
        keep = ~(chosen & state.held) | new.sent
        flags = {name: getattr(state, name) & keep for name in ("passed", "held", "fixed")}
        return loop._replace(
            activity=new, users=state._replace(feedback=tf.where(keep, state.feedback, padding), **flags)
        )

    def weight(weights: tuple[float, ...] | None, iteration: tf.Tensor) -> Any:
        if weights is None:
            return 1
        return tf.gather(tf.constant(weights, dtype), tf.minimum(iteration, len(weights)) - 1)

    def take_turn(detector: Any, iteration: tf.Tensor, index: tf.Tensor, loop: _Loop) -> _Loop:
        group = index * together + tf.range(together)
        # Whoever may have sent has a first turn.
        skipped = tf.where(iteration > 1, loop.activity.silent, loop.activity.absent)
        active = loop.running & ~tf.gather(loop.users.fixed | skipped, group)
        if options.schedule != "parallel":
            renewed = refresh(detector, loop, index if options.schedule == "local" else None).messages
            loop = loop._replace(
                messages=tuple(map(tf.where, [active[0]] * len(renewed), renewed, loop.messages))
            )

        evidence = tf.gather(detector.evidence(loop.messages), group)[:, : plan.book.order]
        evidence = tf.transpose(evidence, [1, 2, 0, 3])
        if loop.channel:
            evidence += tf.transpose(tf.gather(loop.channel.corrections, group, axis=1), [3, 2, 1, 0])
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
        return loop._replace(users=state, changed=loop.changed | differs)

    def iterate(index: tf.Tensor, loop: _Loop) -> _Loop:
        iteration, detector = index + 1, current_detector(loop)
        if options.schedule == "parallel":
            loop = repeat(options.detector_passes, lambda _, loop: refresh(detector, loop), loop)
        loop = loop._replace(changed=tf.zeros_like(loop.changed), running=loop.running & detector.valid)
        loop = repeat(
            users // together, lambda index, loop: take_turn(detector, iteration, index, loop), loop
        )
        loop = sense(detector, loop) if unknown else loop
        finished = loop.users.fixed | loop.activity.silent
        done = tf.reduce_all(finished, 0)
        if options.stopping == "crc":
            done |= tf.reduce_all(finished | loop.users.passed, 0)
        elif options.stopping == "settled":
            settled = tf.reduce_all(finished | (loop.users.held & ~loop.changed), 0)
            done |= settled & (iteration >= max(2, options.list_from))
        if loop.estimate:
            priors = tf.transpose(semiring.join(loop.users.feedback), [3, 2, 1, 0])
            estimate = own.estimate(xp, plan.estimator, first, err_var, points, priors, activity)
            loop = loop._replace(estimate=estimate[:3], messages=detector.start())
        loop = loop._replace(
            running=loop.running & ~done, iterations=loop.iterations + tf.cast(loop.running, tf.int32)
        )
        return estimated(detector, iteration, loop) if loop.channel else loop

    first_detector, nobody = detector_of(frames), tf.zeros([users, count], tf.bool)
    bits, history = (
        tf.zeros([plan.code.k, users, count], tf.int32),
        turns.first_history([users, count], dtype),
    )
    start = Outcome(bits, nobody, nobody, nobody, tf.ones_like(nobody, dtype), padding, history)
    prior = tf.ones_like(nobody, dtype) if activity is None else tf.transpose(activity)
    valid = first_detector.valid & tf.reduce_all((prior >= 0) & (prior <= 1), 0) & tf.reduce_any(prior > 0, 0)
    senders = Activity.start(tf.where(valid, prior, 0), routes.num_codewords)
    loop = _Loop(first_detector.start(), start, nobody, valid, tf.zeros([count], tf.int32), senders)
    if pilots_and_prior is not None:
        estimator = Estimator(
            plan.book, xp.like(plan.points, points), first, pilots_and_prior, senders.absent
        )
        channel = estimator.start(first.h, err_var)
        if pilots_and_prior.spectra.shape[0] > 1 and options.iterations > 1:
            channel = estimator.from_pilots(channel, valid)
        loop = loop._replace(channel=channel)
        first_detector = current_detector(loop)
    if unknown:
        loop = repeat(FIRST_PASSES, lambda _, loop: sense(first_detector, loop), loop)
    if plan.estimator is not None:
        loop = loop._replace(estimate=in_full(xp, frames, users)[:3])
    if options.schedule != "parallel" and options.detector_passes > 1:
        loop = repeat(options.detector_passes - 1, lambda _, loop: refresh(first_detector, loop), loop)
    loop = repeat(options.iterations, iterate, loop, lambda loop: tf.reduce_any(loop.running))
    sent = loop.activity.sent
    bits, passed = tf.cast(tf.where(sent, loop.users.bits, 0), dtype), loop.users.passed & sent
    posterior = None if activity is None else tf.transpose(tf.sigmoid(loop.activity.odds))
    return Decisions(
        tf.transpose(bits), tf.transpose(passed), loop.iterations, None, posterior, *loop.channel[:2]
    )
