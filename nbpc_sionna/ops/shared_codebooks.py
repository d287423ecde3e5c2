"""Which of the users on the same resources sent a signal.

Users with the same codebook and gains look alike to the detector. The first to be weighed takes the signal,
and the one who sent it is then surely taken for silent. Only their codes tell them apart.

So a silent user claims the signal of such a user who has no word yet, if it explains that signal about as
well. It decodes from what the detector says with the other one silent. After the iteration, the signal goes
to the user whose decoder's feedback fits it best. Until then, in the first iteration, the detector gets no
soft feedback from either of them.

If two such users both sent, the detector's messages run in a circle, and grow sure by chance of which label
is whose. While neither has a word, the messages are dropped before the first iteration, and after each one
with a claim.
"""

import numpy as np
import tensorflow as tf

from .activity import Claims, log_ratios
from .detectors.message_passing import Detector, State
from .loop import DetectorSteps, Loop
from .semiring import CERTAIN, largest
from .tensors import like, repeat

_IMPOSSIBLE = 1e12  # outweighs any message
_LARGEST_LAG = 30.0  # of a claimant's log odds behind the sender's
_PASSED = 10.0  # what passing its checks adds to a word's fit, since some decoders feed nothing back


def _evidence(detector: Detector, messages: State) -> tf.Tensor:
    """Its range is cut, or rounding would hide the differences between the users."""
    logs = detector.evidence(messages)
    return tf.maximum(logs - largest(logs, 1), -2 * CERTAIN)


class SharedCodebooks:
    """Steps of the receiver's loop. `pairs` says who have the same resources, [user, user]."""

    def __init__(self, steps: DetectorSteps) -> None:
        graph, self._steps = steps.plan.book.graph, steps
        self.pairs = (graph[:, :, None] == graph[:, None]).all(axis=0) & ~np.eye(graph.shape[1], dtype=bool)

    def find_claims(self, detector: Detector, loop: Loop, may_restart: tf.Tensor) -> Loop:
        loop = self._restarted(detector, loop, may_restart)
        activity, present = loop.activity, _evidence(detector, loop.messages)
        undecided = loop.running & tf.math.is_finite(activity.prior)
        silent, stuck = undecided & ~activity.sent, undecided & activity.sent & ~loop.users.held
        gains, pairs = self._gains(loop, present), np.argwhere(self.pairs).astype(np.int32)

        def odds_without(user: tf.Tensor, other: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
            evidence = _evidence(detector, self._refresh_without(detector, loop, user, other))
            ratios = tf.reduce_sum(log_ratios(evidence, self._steps.label_priors(loop)[0]), 1)
            return tf.gather(activity.prior + ratios, user), evidence

        def try_pair(index: tf.Tensor, state: tuple[Claims, tf.Tensor]) -> tuple[Claims, tf.Tensor]:
            (claims, best), (user, sender) = state, tf.unstack(tf.gather(pairs, index))
            wanted = tf.gather(silent, user) & tf.gather(stuck, sender)

            def compare() -> tuple[Claims, tf.Tensor]:
                odds, evidence = odds_without(user, sender)
                lead = odds - odds_without(sender, user)[0]
                merit = lead - tf.gather(gains, sender)
                taken = self._row(user) & wanted & (lead > -_LARGEST_LAG) & (~claims.made | (merit > best))
                masks = taken, taken, taken[:, None, None]
                new = Claims(*map(tf.where, masks, (sender, lead, evidence), claims))
                return like((new, tf.where(taken, merit, best)), state)

            result: tuple[Claims, tf.Tensor] = tf.cond(tf.reduce_any(wanted), compare, lambda: state)
            return result

        none = Claims.none(present)
        return loop._replace(claims=repeat(len(pairs), try_pair, (none, none.lead))[0])

    def settle_claims(self, detector: Detector, loop: Loop, claims: Claims) -> Loop:
        merits = claims.lead + self._gains(loop, claims.evidence)

        def settle(sender: tf.Tensor, loop: Loop) -> Loop:
            claimants, own = (claims.sender == sender) & loop.running, self._row(sender)
            offers = tf.where(claimants, merits, -np.inf)
            fit = tf.gather(self._gains(loop, _evidence(detector, loop.messages)), sender)
            won, winner = tf.reduce_max(offers, 0) > fit, tf.argmax(offers, 0, tf.int32)
            winners = won & (tf.range(len(self.pairs))[:, None] == winner)
            loop = self._steps.forget(loop, (claimants & ~winners) | (own & won))
            loop = loop._replace(activity=loop.activity.exchanged(own & won, winners))

            def hand_over(user: tf.Tensor, loop: Loop) -> Loop:
                chosen = tf.gather(winners, user)

                def refreshed() -> State:
                    messages = self._refresh_without(detector, loop, user, sender)
                    messages = detector.refresh(messages, self._steps.priors(loop), sender)
                    kept = tuple(
                        tf.where(chosen, *both) for both in zip(messages, loop.messages, strict=True)
                    )
                    return like(kept, loop.messages)

                return loop._replace(
                    messages=tf.cond(tf.reduce_any(chosen), refreshed, lambda: loop.messages)
                )

            return repeat(len(self.pairs), hand_over, loop)

        return repeat(len(self.pairs), settle, loop._replace(claims=Claims.none(claims.evidence)))

    def _restarted(self, detector: Detector, loop: Loop, allowed: tf.Tensor) -> Loop:
        stuck = loop.activity.sent & ~loop.users.held
        together = allowed & tf.reduce_any(self.pairs[..., None] & stuck & stuck[:, None], [0, 1])
        both = zip(detector.start(), loop.messages, strict=True)
        return loop._replace(messages=tuple(tf.where(together, *each) for each in both))

    def _row(self, user: tf.Tensor) -> tf.Tensor:
        return tf.range(len(self.pairs))[:, None] == user

    def _refresh_without(self, detector: Detector, loop: Loop, user: tf.Tensor, silent: tf.Tensor) -> State:
        priors = self._steps.priors(loop)
        silence = tf.constant([-_IMPOSSIBLE] * (priors.shape[1] - 1) + [0], priors.dtype)[:, None, None]
        return detector.refresh(
            loop.messages, tf.where(self._row(silent)[..., None, None], silence, priors), user
        )

    def _gains(self, loop: Loop, evidence: tf.Tensor) -> tf.Tensor:
        """How much better the evidence fits each decoder's feedback than any labels."""
        plain, informed = (
            tf.reduce_sum(log_ratios(evidence, each), 1) for each in self._steps.label_priors(loop)
        )
        return informed - plain + _PASSED * tf.cast(loop.users.passed, plain.dtype)
