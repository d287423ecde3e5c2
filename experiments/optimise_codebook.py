"""Optimises a (6,4,4) codebook for the coded link over AWGN.

An iterative receiver stalls when some users are decoded and each of the others fails given just those. The
script minimises a union bound over these 63 sets. It takes the chance that a user fails from the normal
approximation, at the mutual information that the user has given the set, estimated by Monte Carlo.

    python experiments/optimise_codebook.py coded nbpc_sionna/scma/data/coded.json
"""

import argparse
import dataclasses
import itertools
import json
import math
from pathlib import Path

import keras
import numpy as np
import tensorflow as tf

import nbpc_sionna as nb

USERS, ORDER = 6, 4
GRAPH = nb.Codebook.named("huawei").graph.T[:, None, :]


@dataclasses.dataclass(frozen=True)
class Goal:
    esno_db: float  # energy of a user's SCMA codeword over the noise variance
    rate: float  # information per SCMA codeword at which the decoder fails half the time, in bits
    spread: float  # standard deviation of a block's information per SCMA codeword
    feedback: float = 0.25  # the share of the remaining interference that soft feedback removes


GOALS = {"coded": Goal(1.8, 0.95, 0.095), "coded-long": Goal(2.2, 1.05, 0.05)}


def normalised(weights: tf.Tensor) -> tf.Tensor:
    """Real weights [user, label, resource, 2] as points of mean zero and mean user energy 1."""
    points = (weights - tf.reduce_mean(weights, 1, keepdims=True)) * GRAPH[..., None]
    return points * tf.math.rsqrt(tf.reduce_sum(points**2) / (USERS * ORDER))


def information(points: tf.Tensor, no: float, samples: int, generator: tf.random.Generator) -> tf.Tensor:
    """[set, user]: the user's mutual information in bits, given the labels of the users in the set."""
    flat = tf.reshape(points, [USERS, ORDER, -1]) / math.sqrt(no)
    sent = generator.uniform([samples, USERS, 1], 0, ORDER, tf.int32)
    choices = tf.einsum("sjmv,jvd->sjmd", tf.one_hot(sent ^ tf.range(ORDER), ORDER), flat)
    errors = choices[:, :, :1] - choices  # choice 0 is what was sent
    noise = generator.normal([samples, 1, flat.shape[-1]], stddev=math.sqrt(0.5))

    def combinations(a: tf.Tensor, b: tf.Tensor, c: tf.Tensor) -> tf.Tensor:
        return tf.reshape(
            a[:, :, None, None] + b[:, None, :, None] + c[:, None, None], [samples, ORDER**3, -1]
        )

    users = tf.unstack(errors, axis=1)
    first, second = combinations(*users[:3]) + noise, combinations(*users[3:])
    distances = tf.reduce_sum(first**2 - noise**2, 2)[:, :, None] + tf.reduce_sum(second**2, 2)[:, None]
    likelihoods = tf.exp(-distances - 2 * tf.matmul(first, second, transpose_b=True))
    one_user = np.array([np.ones(ORDER), np.arange(ORDER) == 0], np.float32)  # unknown, known
    allowed = np.kron(np.kron(one_user, one_user), one_user)
    sums = tf.einsum("am,smn,bn->sab", allowed, likelihoods, allowed)
    doubt = tf.reshape(tf.reduce_mean(tf.math.log(sums), 0), [-1]) / math.log(2)
    with_user = np.arange(1 << USERS)[:, None] | (1 << np.arange(USERS)[::-1])
    return math.log2(ORDER) - doubt[:, None] + tf.gather(doubt, with_user)


def log_block_error_bound(bits: tf.Tensor, goal: Goal) -> tf.Tensor:
    waiting = 1 - np.array(list(itertools.product((0, 1), repeat=USERS)), np.float32)[:-1]
    alone = tf.stack([bits[(1 << USERS) - 1 - (1 << (USERS - 1 - user)), user] for user in range(USERS)])
    margin = (bits[:-1] + goal.feedback * (alone - bits[:-1]) - goal.rate) / goal.spread
    # A chance of failure stops growing at 1, which would make it cheap to give a user up. Its odds do not.
    tail = tf.clip_by_value(margin, -9, 9) / math.sqrt(2)
    log_failure = tf.math.log(tf.math.erfc(tail) / tf.math.erfc(-tail)) + tf.nn.relu(-9 - margin)
    return tf.reduce_logsumexp(tf.reduce_sum(waiting * log_failure, 1) + np.log(waiting.mean(axis=1)))


def optimise(goal: Goal, starts: int, steps: int, seed: int) -> nb.Codebook:
    """Takes several random starts a quarter of the way, and the best of them to the end."""
    generator = tf.random.Generator.from_seed(seed)
    weights, average = tf.Variable(tf.zeros([USERS, ORDER, 4, 2])), tf.Variable(tf.zeros([1 << USERS, USERS]))
    adam = keras.optimizers.Adam()
    adam.build([weights])

    @tf.function(jit_compile=True)
    def step(smoothing: tf.Tensor) -> tf.Tensor:
        with tf.GradientTape() as tape:
            bits = information(normalised(weights), 10 ** (-goal.esno_db / 10), 512, generator)
            # The bound is steep, so it is linearised at a running mean and not at one noisy estimate.
            average.assign(average + smoothing * (bits - average))
            bound = log_block_error_bound(bits + tf.stop_gradient(average - bits), goal)
        adam.apply([tf.math.l2_normalize(tape.gradient(bound, weights))], [weights])
        return bound

    def descend(start: tf.Tensor, count: int, first_rate: float, last_rate: float) -> tuple[float, tf.Tensor]:
        weights.assign(start)
        bounds = []
        for index, rate in enumerate(np.geomspace(first_rate, last_rate, count)):
            adam.learning_rate = rate
            bounds.append(float(step(tf.constant(max(0.1, 1 / (index + 1))))))
        bound = math.exp(np.mean(bounds[-count // 5 :]))
        print(f"bound {bound:.2e} after {count} steps", flush=True)
        return bound, normalised(weights)

    tries = [
        descend(normalised(generator.normal(weights.shape)), steps // 4, 0.03, 0.008) for _ in range(starts)
    ]
    points = descend(min(tries, key=lambda found: found[0])[1], steps, 0.01, 0.0005)[1]
    return nb.Codebook(np.round(points.numpy().astype(float) @ [1, 1j], 4))


def relabelled(book: nb.Codebook) -> nb.Codebook:
    """Makes labels that differ in both bits the hardest to confuse.

    Mutual information is blind to labels, but the code is not: its kernel coefficient is chosen for a
    channel on which flipping two bits is rarer than flipping one.
    """
    labels, users = np.arange(ORDER), []
    for points in book.points:
        distances = [np.sum(np.abs(points - points[labels ^ flip]) ** 2, axis=1) for flip in (1, 2, 3)]
        first, second, third = 1 + np.argsort(-np.exp(-0.4 * np.array(distances)).mean(axis=1))
        users.append(points[[0, first, second, third]])
    return nb.Codebook(users)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("goal", choices=GOALS)
    parser.add_argument("output", type=Path, help="JSON file to write")
    parser.add_argument("--starts", type=int, default=4)
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    book = relabelled(optimise(GOALS[args.goal], args.starts, args.steps, args.seed))
    args.output.write_text(json.dumps(book.get_config()) + "\n")


if __name__ == "__main__":
    main()
