"""Joint iterative detection and decoding (JIDD): one loop, of which every receiver is a choice of options.

    for each iteration, until every frame has ended:
        for each user, or for all at once:
            detect, with the decoders' feedback as the labels' priors
            de-interleave, and decode
            damp the decoder's extrinsic values, and interleave them as the new feedback
        end the frames whose words have passed or settled
        estimate the channel again

The paper's receivers take all users at once and keep their first estimate. A frame that has ended stays in
the batch, but its results no longer change.
"""

import functools

import tensorflow as tf

from ..core import own
from ..core.acceptance import check_list_size
from ..core.backend import ArrayBackend
from ..core.pilots import PilotsAndPrior
from ..core.plan import Decisions, ReceiverPlan
from ..core.signal import ReceivedSignal, for_detector, in_full
from . import alternatives, codes
from .activity import FIRST_PASSES, Activity
from .codes.base import Outcome
from .detectors import make_detector
from .detectors.message_passing import Detector, MessagePassing
from .detectors.own import OwnDetector
from .estimator import Estimator, Senders
from .exchange import Group
from .loop import DetectorSteps, Loop
from .semiring import CERTAIN
from .shared_codebooks import SharedCodebooks
from .tensors import repeat, shape_of


class Jidd:
    """The receiver of one batch. `activity` holds the probabilities that each user sent, [frame, J]."""

    def __init__(
        self, xp: ArrayBackend, plan: ReceiverPlan, signal: ReceivedSignal, activity: tf.Tensor | None
    ) -> None:
        self.xp, self.plan, self.options, self.given, self.activity = xp, plan, plan.options, signal, activity
        self.frames, self.dtype = shape_of(signal.y)[0], signal.no.dtype
        self.points = xp.like(plan.book.points, signal.y)
        self.signal = for_detector(xp, signal, self.points, activity)
        self.first_detector = self._detector_for(self.signal)
        self.decoders = codes.definition(plan.code)(plan.code, plan.options)
        self.decoders.xp = xp
        self.steps = DetectorSteps(plan, self.frames, self.dtype)
        self.exchange, self.shared = self.steps.exchange, SharedCodebooks(self.steps)

    def run(self, pilots_and_prior: PilotsAndPrior | None) -> Decisions:
        loop = self._initialise()
        if pilots_and_prior is not None:
            loop = self._estimate_first(loop, pilots_and_prior)
        loop = self._detect_first(loop)
        loop = repeat(self.options.iterations, self._iterate, loop, lambda loop: tf.reduce_any(loop.running))
        return self._decide(loop)

    def _iterate(self, index: tf.Tensor, loop: Loop) -> Loop:
        plan, iteration, detector = self.plan, index + 1, self._detector(loop)
        if self.options.schedule == "parallel":
            loop = self.steps.detect(detector, loop, self.options.detector_passes)
        loop = loop._replace(changed=tf.zeros_like(loop.changed), running=loop.running & detector.valid)
        turn = functools.partial(self._take_turn, detector, iteration)
        loop = repeat(plan.book.num_users // plan.users_together, turn, loop)

        claims = loop.claims
        if claims:
            loop = self.shared.settle_claims(detector, loop, claims)
        if plan.senders == "unknown":
            loop = self.steps.sense(detector, loop)
        iterations = loop.iterations + tf.cast(loop.running, tf.int32)
        loop = loop._replace(running=loop.running & ~self._has_ended(loop, iteration), iterations=iterations)
        loop = self._estimate_with_own(detector, iteration, loop)
        loop = self._estimate_again(detector, iteration, loop)
        if claims:
            loop = self.shared.find_claims(self._detector(loop), loop, tf.reduce_any(claims.made, 0))
        return loop

    def _take_turn(self, detector: Detector, iteration: tf.Tensor, turn: tf.Tensor, loop: Loop) -> Loop:
        options, group, before = self.options, Group(self.plan, turn, self.frames), loop.users
        active = loop.running & ~group.of(self._skipped(loop, iteration))
        if options.schedule != "parallel":
            new = self.steps.refresh(detector, loop, turn if options.schedule == "local" else None).messages
            loop = loop._replace(messages=tuple(map(tf.where, [active[0]] * len(new), new, loop.messages)))

        # List feedback is not extrinsic, so it must not come straight back to the decoder.
        feedback = self.steps.no_feedback if options.feedback == "list" else before.feedback
        pieces = group.as_words(self.exchange.to_decoders(self._evidence(detector, loop), feedback, group))
        pieces *= self._weight(options.evidence_weights, iteration)
        history = group.as_words(group.of(before.history))
        outcome = self.decoders.take(pieces, history, iteration, group.as_words(active))

        outcome = Outcome(*map(group.from_words, self._damped(outcome, iteration)))
        outcome = outcome._replace(feedback=self.exchange.to_detector(outcome.feedback, group))
        users = Outcome(*map(functools.partial(tf.where, active & group.mask), outcome, before))
        differs = tf.reduce_any(users.bits != before.bits, 0) | (users.passed != before.passed)
        return loop._replace(users=users, changed=loop.changed | differs)

    def _skipped(self, loop: Loop, iteration: tf.Tensor) -> tf.Tensor:
        """Who needs no turn. Whoever may have sent has a first one."""
        silent = tf.where(iteration > 1, loop.activity.silent, loop.activity.absent)
        return loop.users.fixed | (silent & ~loop.claims.made if loop.claims else silent)

    def _evidence(self, detector: Detector, loop: Loop) -> tf.Tensor:
        """What the detector tells the decoders, [user, label, codeword, frame]."""
        evidence = detector.evidence(loop.messages)
        if loop.claims:
            evidence = tf.where(loop.claims.made[:, None, None], loop.claims.evidence, evidence)
        evidence = evidence[:, : self.plan.book.order]
        return evidence + tf.transpose(loop.estimate.corrections, [1, 3, 2, 0]) if loop.estimate else evidence

    def _damped(self, outcome: Outcome, iteration: tf.Tensor) -> Outcome:
        damping = self.options.damping * self._weight(self.options.feedback_weights, iteration)
        damped = tf.maximum(outcome.feedback * damping, -CERTAIN)
        certain = outcome.held & self.decoders.certain_if_held
        return outcome._replace(feedback=tf.where(certain, outcome.feedback, damped))

    def _weight(self, weights: tuple[float, ...] | None, iteration: tf.Tensor) -> tf.Tensor | int:
        if weights is None:
            return 1
        return tf.gather(tf.constant(weights, self.dtype), tf.minimum(iteration, len(weights)) - 1)

    def _has_ended(self, loop: Loop, iteration: tf.Tensor) -> tf.Tensor:
        finished = loop.users.fixed | loop.activity.silent
        ended = tf.reduce_all(finished, 0)
        if self.options.stopping == "crc":
            ended |= tf.reduce_all(finished | loop.users.passed, 0)
        elif self.options.stopping == "settled":
            settled = tf.reduce_all(finished | (loop.users.held & ~loop.changed), 0)
            ended |= settled & (iteration >= max(2, self.options.list_from))
        return ended

    # Before the first iteration and after the last

    def _initialise(self) -> Loop:
        plan, blocks = self.plan, [self.plan.book.num_users, self.frames]
        nobody, ones = tf.zeros(blocks, tf.bool), tf.ones(blocks, self.dtype)
        bits, history = (
            tf.zeros([plan.code.k, *blocks], tf.int32),
            self.decoders.first_history(blocks, self.dtype),
        )
        users = Outcome(bits, nobody, nobody, nobody, ones, self.steps.no_feedback, history, nobody)
        prior = ones if self.activity is None else tf.transpose(self.activity)
        valid = tf.reduce_all((prior >= 0) & (prior <= 1), 0) & tf.reduce_any(prior > 0, 0)
        valid &= self.first_detector.valid
        activity = Activity.start(tf.where(valid, prior, 0), plan.routes.num_codewords)
        return Loop(
            self.first_detector.start(), users, nobody, valid, tf.zeros([self.frames], tf.int32), activity
        )

    def _detect_first(self, loop: Loop) -> Loop:
        plan, detector = self.plan, self._detector(loop)
        if plan.senders == "unknown":
            loop = repeat(FIRST_PASSES, lambda _, loop: self.steps.sense(detector, loop), loop)
            if self.shared.pairs.any():
                loop = self.shared.find_claims(detector, loop, loop.running)
        if plan.estimator is not None:
            full = in_full(self.xp, self.signal, plan.book.num_users)
            loop = loop._replace(own_estimate=(full.h, full.no))
        passes = 0 if self.options.schedule == "parallel" else self.options.detector_passes - 1
        return self.steps.detect(detector, loop, passes)

    def _decide(self, loop: Loop) -> Decisions:
        sent, bound = loop.activity.sent, self.options.accept_below
        bits = tf.cast(tf.where(sent, loop.users.bits, 0), self.dtype)
        passed = (loop.users.passed | loop.users.unchecked) & sent
        if self.plan.code.has_error_probability and bound < 1:
            passed &= loop.users.error < bound
        if list_size := check_list_size(self.plan):
            signal = self._signal(loop)
            detector = self._built_in_detector(signal)
            passed &= (
                alternatives.errors(self.steps, self.decoders, detector, signal, loop, list_size) < bound
            )
        posterior = None if self.activity is None else tf.transpose(tf.sigmoid(loop.activity.odds))
        decisions = Decisions(tf.transpose(bits), tf.transpose(passed), loop.iterations, None, posterior)
        estimate = loop.estimate
        return decisions._replace(h=estimate.h, err_var=estimate.err_var) if estimate else decisions

    # The channel, and the detector for it

    def _estimate_first(self, loop: Loop, pilots_and_prior: PilotsAndPrior) -> Loop:
        points = self.xp.like(self.plan.points, self.points)
        self.estimator = Estimator(self.plan.book, points, self.given, pilots_and_prior, loop.activity.absent)
        estimate = self.estimator.start()
        if pilots_and_prior.spectra.shape[0] > 1 and self.options.iterations > 1:
            estimate = self.estimator.from_pilots(estimate, loop.running)
        return loop._replace(estimate=estimate)

    def _estimate_again(self, detector: Detector, iteration: tf.Tensor, loop: Loop) -> Loop:
        if not loop.estimate:
            return loop
        assert isinstance(detector, MessagePassing)  # a link refuses pilots in the loop with another
        users, activity, left = loop.users, loop.activity, self.options.iterations - iteration
        stuck = activity.sent & ~users.held & ~users.passed & self.plan.tries_channels
        certain = users.held & self.decoders.certain_if_held
        senders = Senders(tf.sigmoid(activity.odds), activity.absent, certain, users.fixed, stuck)
        priors, messages = self.steps.priors(loop), detector.by_resource(loop.messages)
        estimate = self.estimator.renewed(
            loop.estimate, priors, messages, senders, loop.running & (left > 0), iteration, left == 1
        )
        return loop._replace(estimate=estimate)

    def _estimate_with_own(self, detector: Detector, iteration: tf.Tensor, loop: Loop) -> Loop:
        if self.plan.estimator is None:
            return loop
        priors = tf.transpose(self.exchange.semiring.join(loop.users.feedback), [3, 2, 1, 0])
        new = own.estimate(self.xp, self.plan.estimator, self.given, self.points, priors, self.activity)
        goes_on = (loop.running & (iteration < self.options.iterations))[:, None, None, None]
        h, no = map(tf.where, (goes_on[..., None], goes_on), (new.h, new.no), loop.own_estimate)
        return loop._replace(own_estimate=(h, no), messages=detector.start())

    def _signal(self, loop: Loop) -> ReceivedSignal:
        if loop.estimate:
            return self.estimator.signal(loop.estimate, tf.sigmoid(loop.activity.odds))
        return ReceivedSignal(self.signal.y, *loop.own_estimate) if loop.own_estimate else self.signal

    def _detector(self, loop: Loop) -> Detector:
        has_changed = loop.estimate or loop.own_estimate
        return self._detector_for(self._signal(loop)) if has_changed else self.first_detector

    def _detector_for(self, signal: ReceivedSignal) -> Detector:
        if self.plan.detector is None:
            return self._built_in_detector(signal)
        return OwnDetector(self.xp, self.plan.detector, self.plan.book, signal)

    def _built_in_detector(self, signal: ReceivedSignal) -> MessagePassing:
        points, full_messages = (
            self.xp.like(self.plan.points, self.points),
            self.options.user_messages == "full",
        )
        return make_detector(self.options.detector, points, self.plan.book.graph, signal, full_messages)
