"""Joint iterative detection and decoding (JIDD): one loop, of which every receiver is a choice of options."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import tensorflow as tf

from ..core import own
from ..core.acceptance import check_list_size
from ..core.pilots import PilotsAndPrior
from ..core.plan import Decisions, ReceiverPlan
from ..core.signal import ReceivedSignal, in_full, with_error, without_silent
from ..native import calls
from . import alternatives, codes
from . import semiring as semirings
from .activity import FIRST_PASSES, Activity
from .codes.base import Outcome
from .detectors import make_detector
from .detectors.message_passing import State
from .estimator import Estimator, Senders
from .foms import move
from .rivals import Rivals, rivals_in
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
    claims: Any = ()  # if users of unknown activity have rivals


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
        return built_in_detector(frames) if plan.detector is None else _OwnDetector(xp, plan, frames)

    def built_in_detector(frames: ReceivedSignal) -> Any:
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
        feedback = loop.users.feedback
        if loop.claims:
            withheld = loop.claims.disputed & ~loop.users.held & (loop.iterations == 0)
            feedback = tf.where(withheld, padding, feedback)
        priors = label_priors(feedback)
        return loop.activity.with_silence(priors) if unknown else priors

    def both_priors(loop: _Loop) -> tuple[tf.Tensor, tf.Tensor]:
        return label_priors(padding), label_priors(loop.users.feedback)

    def forget(loop: _Loop, chosen: tf.Tensor) -> _Loop:
        flags = {name: getattr(loop.users, name) & ~chosen for name in ("passed", "held", "fixed")}
        feedback, error = (
            tf.where(chosen, padding, loop.users.feedback),
            tf.where(~chosen, loop.users.error, 1),
        )
        return loop._replace(users=loop.users._replace(feedback=feedback, error=error, **flags))

    def refresh(detector: Any, loop: _Loop, user: tf.Tensor | None = None) -> _Loop:
        return loop._replace(messages=detector.refresh(loop.messages, priors_of(loop), user))

    def current_frames(loop: _Loop) -> ReceivedSignal:
        if loop.channel:
            return estimator.frames(loop.channel, tf.sigmoid(loop.activity.odds))
        return ReceivedSignal(*loop.estimate) if loop.estimate else frames

    def current_detector(loop: _Loop) -> Any:
        return detector_of(current_frames(loop)) if loop.channel or loop.estimate else first_detector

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
        priors, has_word = both_priors(loop), state.passed | state.held
        new = loop.activity.weighed(detector.evidence(loop.messages), *priors, has_word, plan.code.k)
        chosen = loop.running & (tf.range(users) == user)[:, None]
        new = loop.activity.where(chosen, new)
        return forget(loop._replace(activity=new), chosen & state.held & ~new.sent)

    def weight(weights: tuple[float, ...] | None, iteration: tf.Tensor) -> Any:
        if weights is None:
            return 1
        return tf.gather(tf.constant(weights, dtype), tf.minimum(iteration, len(weights)) - 1)

    def take_turn(detector: Any, iteration: tf.Tensor, index: tf.Tensor, loop: _Loop) -> _Loop:
        group = index * together + tf.range(together)
        # Whoever may have sent has a first turn.
        skipped = tf.where(iteration > 1, loop.activity.silent, loop.activity.absent)
        skipped = skipped & ~loop.claims.made if loop.claims else skipped
        active = loop.running & ~tf.gather(loop.users.fixed | skipped, group)
        if options.schedule != "parallel":
            renewed = refresh(detector, loop, index if options.schedule == "local" else None).messages
            loop = loop._replace(
                messages=tuple(map(tf.where, [active[0]] * len(renewed), renewed, loop.messages))
            )

        evidence = detector.evidence(loop.messages)
        if loop.claims:
            evidence = tf.where(loop.claims.made[:, None, None], loop.claims.evidence, evidence)
        evidence = tf.transpose(tf.gather(evidence, group)[:, : plan.book.order], [1, 2, 0, 3])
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
        if loop.claims:
            claimed, loop = tf.reduce_any(loop.claims.made, 0), rivals.settle_claims(detector, loop)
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
            goes_on = (loop.running & ~done & (iteration < options.iterations))[:, None, None, None]
            kept = tuple(map(tf.where, (goes_on, goes_on[..., None], goes_on), estimate, loop.estimate))
            loop = loop._replace(estimate=kept, messages=detector.start())
        loop = loop._replace(
            running=loop.running & ~done, iterations=loop.iterations + tf.cast(loop.running, tf.int32)
        )
        loop = estimated(detector, iteration, loop) if loop.channel else loop
        return rivals.find_claims(current_detector(loop), loop, claimed) if loop.claims else loop

    def checked_errors(loop: _Loop, list_size: int) -> tf.Tensor:
        heard, sent, decided = current_frames(loop), loop.activity.sent, turns.last_words(loop.users.history)
        hint = alternatives.certain_labels(turns, routes, decided, dtype) * (alternatives.HINT / CERTAIN)
        detector, state = (
            built_in_detector(heard),
            loop.users._replace(feedback=padding + tf.where(sent, hint, 0)),
        )
        loop = loop._replace(users=state, messages=detector.start(), claims=())
        loop = repeat(alternatives.PASSES, lambda _, loop: refresh(detector, loop), loop)
        evidence = detector.evidence(loop.messages)[:, : plan.book.order]
        pieces = semiring.split(tf.transpose(evidence, [1, 2, 0, 3]), padding)
        pieces = move(pieces, routes.to_symbols, routes.pieces_per_symbol, CERTAIN)
        labels, is_word = alternatives.propose(turns, routes, pieces, decided, list_size)
        y, h, _ = whiten(heard, plan.book.graph)
        h, in_use = tf.where(sent[:, None, None], h, 0), tf.constant(plan.book.graph.any(axis=1))
        is_word, largest = is_word & sent[..., None], tf.reduce_max(tf.where(sent, loop.users.error, 0), 0)
        errors = alternatives.error_probabilities(y, h, points, in_use, labels, is_word, evidence, largest)
        return tf.maximum(errors, 1 - tf.sigmoid(loop.activity.odds))

    first_detector, nobody = detector_of(frames), tf.zeros([users, count], tf.bool)
    bits, history = (
        tf.zeros([plan.code.k, users, count], tf.int32),
        turns.first_history([users, count], dtype),
    )
    start = Outcome(bits, nobody, nobody, nobody, tf.ones_like(nobody, dtype), padding, history, nobody)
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
    rivals = Rivals(rivals_in(plan.book.graph), priors_of, both_priors, forget)
    if unknown and rivals.pairs.any():
        loop = rivals.find_claims(first_detector, loop, valid)
    if plan.estimator is not None:
        loop = loop._replace(estimate=in_full(xp, frames, users)[:3])
    if options.schedule != "parallel" and options.detector_passes > 1:
        loop = repeat(options.detector_passes - 1, lambda _, loop: refresh(first_detector, loop), loop)
    loop = repeat(options.iterations, iterate, loop, lambda loop: tf.reduce_any(loop.running))
    sent = loop.activity.sent
    bits, passed = (
        tf.cast(tf.where(sent, loop.users.bits, 0), dtype),
        (loop.users.passed | loop.users.unchecked) & sent,
    )
    if plan.code.kind == "polar" and options.accept_below < 1:
        passed &= loop.users.error < options.accept_below
    if list_size := check_list_size(plan):
        passed &= checked_errors(loop, list_size) < options.accept_below
    posterior = None if activity is None else tf.transpose(tf.sigmoid(loop.activity.odds))
    return Decisions(
        tf.transpose(bits), tf.transpose(passed), loop.iterations, None, posterior, *loop.channel[:2]
    )
