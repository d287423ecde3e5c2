"""Slow, plain definitions that share no code with the package's algorithms."""

import functools
import itertools

import galois
import numpy as np
from scipy.special import logsumexp

import nbpc_sionna as nb

BACKENDS = ["native", "xla"]


@functools.cache
def small_code(k, n, q, crc=None, **options):
    return nb.PolarCode(k, n, q, crc, trials=300, **options)


@functools.cache
def field(q):
    galois.GF(2, compile="python-calculate")
    return galois.GF(q, compile="python-calculate")


def to_bits(symbols, width):
    bits = (np.asarray(symbols)[..., None] >> np.arange(width)[::-1]) & 1
    return bits.reshape(*bits.shape[:-2], -1)


def to_symbols(bits, width):
    return np.asarray(bits, int).reshape(*bits.shape[:-1], -1, width) @ (1 << np.arange(width)[::-1])


def kronecker_encode(code, data):
    """Payload and CRC bits [word, ...] to the bits of the mother codeword."""
    gf = field(code.q)
    kernel, generator = gf([[1, 0], [code.gamma, 1]]), gf([[1]])
    while len(generator) < code.num_symbols:
        generator = (kernel[:, None, :, None] * generator[None, :, None, :]).reshape(2 * len(generator), -1)
    symbols = gf(to_symbols(np.pad(data, [(0, 0), (0, -data.shape[1] % code.symbol_bits)]), code.symbol_bits))
    products = np.array(symbols[:, :, None] * generator[code.info_positions])
    return to_bits(np.bitwise_xor.reduce(products, axis=1), code.symbol_bits)


def all_words(length):
    return to_bits(np.arange(1 << length)[:, None], length)


def noisy_logits(bits, esno_db, seed):
    mean = 4 * 10 ** (esno_db / 10)
    noise = np.random.default_rng(seed).standard_normal(np.shape(bits))
    return ((2 * np.asarray(bits) - 1) * mean + np.sqrt(2 * mean) * noise).astype(np.float32)


def complex_normal(random, *shape):
    return (random.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)).astype(np.complex64)


def received(x, no, seed, antennas=1):
    """y and h for x [frame, J, E, K] in Rayleigh fading."""
    random, x = np.random.default_rng(seed), np.asarray(x)
    h = complex_normal(random, len(x), antennas, *x.shape[1:])
    y = (h * x[:, None]).sum(2)
    return y + np.float32(np.sqrt(no)) * complex_normal(random, *y.shape), h


def brute_force_posteriors(book, y, h, no, prior, total=logsumexp):
    """Log probabilities [frame, J, E, M] from all combinations of labels."""
    users = np.arange(book.num_users)
    labels = np.array(list(itertools.product(range(book.order), repeat=book.num_users)))
    clean = np.einsum("bajek,cjk->cbaek", h, book.points[users, labels])
    joint = -(abs(y - clean) ** 2).sum((2, 4)) / no + prior[:, users, :, labels].sum(1)
    logs = [[total(joint[labels[:, user] == m], axis=0) for m in range(book.order)] for user in users]
    logs = np.transpose(logs, (2, 0, 3, 1))
    return logs - logsumexp(logs, axis=-1, keepdims=True)


def estimated(channel, x, no, sending=None, natively=False):
    """A channel's two stages."""
    return channel.estimate(channel.propagate(x, no, sending, natively), natively)
