"""The state of the JIDD loop, and the steps in which the detector takes it further."""

from typing import NamedTuple

import tensorflow as tf

from ..core.plan import ReceiverPlan
from .activity import Activity, Claims
from .codes.base import Outcome
from .detectors.message_passing import Detector, State
from .estimator import Estimate
from .exchange import Exchange
from .tensors import repeat


class Loop(NamedTuple):
    """A part that a receiver does not have is (), as TensorFlow's loops take no None."""

    messages: State
    users: Outcome  # with axes [..., user, frame], and the feedback on the side of the labels
    changed: tf.Tensor  # [frame]: whether some decision has changed in this iteration
    running: tf.Tensor
    iterations: tf.Tensor
    activity: Activity
    own_estimate: tuple[tf.Tensor, tf.Tensor] | tuple[()] = ()  # h and no, from a user's estimator
    estimate: Estimate | tuple[()] = ()  # from pilots and data
    claims: Claims | tuple[()] = ()  # if users of unknown activity have the same resources


class DetectorSteps:
    def __init__(self, plan: ReceiverPlan, frames: int, dtype: tf.DType) -> None:
        self.plan, self.exchange = plan, Exchange(plan)
        self.no_feedback = self.exchange.no_feedback(frames, dtype)

    def priors(self, loop: Loop) -> tf.Tensor:
        """As the detector gets them."""
        feedback = loop.users.feedback
        if loop.claims:
            withheld = loop.claims.disputed & ~loop.users.held & (loop.iterations == 0)
            feedback = tf.where(withheld, self.no_feedback, feedback)
        priors = self.exchange.label_priors(feedback)
        return loop.activity.with_silence(priors) if self.plan.senders == "unknown" else priors

    def label_priors(self, loop: Loop) -> tuple[tf.Tensor, tf.Tensor]:
        """Without the decoders' feedback, and with it."""
        return self.exchange.label_priors(self.no_feedback), self.exchange.label_priors(loop.users.feedback)

    def refresh(self, detector: Detector, loop: Loop, user: tf.Tensor | None = None) -> Loop:
        return loop._replace(messages=detector.refresh(loop.messages, self.priors(loop), user))

    def detect(self, detector: Detector, loop: Loop, passes: int) -> Loop:
        return repeat(passes, lambda _, loop: self.refresh(detector, loop), loop) if passes else loop

    def sense(self, detector: Detector, loop: Loop) -> Loop:
        """A pass of the detector that weighs each user's activity in turn: all at once would oscillate."""
        return repeat(self.plan.book.num_users, lambda user, loop: self._weigh(detector, user, loop), loop)

    def _weigh(self, detector: Detector, user: tf.Tensor, loop: Loop) -> Loop:
        loop, users = self.refresh(detector, loop, user), loop.users
        evidence, has_word = detector.evidence(loop.messages), users.passed | users.held
        new = loop.activity.weighed(evidence, *self.label_priors(loop), has_word, self.plan.code.k)
        chosen = loop.running & (tf.range(self.plan.book.num_users) == user)[:, None]
        new = loop.activity.where(chosen, new)
        return self.forget(loop._replace(activity=new), chosen & users.held & ~new.sent)

    def forget(self, loop: Loop, chosen: tf.Tensor) -> Loop:
        """Drops the words and the feedback of the `chosen` [user, frame]."""
        users = loop.users
        flags = {name: getattr(users, name) & ~chosen for name in ("passed", "held", "fixed")}
        feedback = tf.where(chosen, self.no_feedback, users.feedback)
        users = users._replace(feedback=feedback, error=tf.where(~chosen, users.error, 1), **flags)
        return loop._replace(users=users)
