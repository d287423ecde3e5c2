import math

import numpy as np
import pytest

from nbpc_sionna import Codebook, PolarCode, analysis


def random_code(random, q, symbols):
    count, width = random.integers(1, symbols + 1), q.bit_length() - 1
    positions, rates = random.choice(symbols, count, replace=False), random.choice([0, 5e-4, 0.1], symbols)
    return PolarCode(count * width, symbols * width, q, None, info_positions=positions, error_rates=rates)


def walk_the_tree(code, list_size, threshold):
    """Grows real paths, and counts every candidate made."""
    paths, made = [()], 0
    for position in range(code.num_symbols):
        if position in code.info_positions:
            lazy = threshold is not None and code.error_rates[position] <= threshold
            paths = [(*path, symbol) for path in paths for symbol in range(1 if lazy else code.q)]
            made += len(paths)
            paths = paths[:list_size]
    return made


@pytest.mark.parametrize("seed", range(20))
def test_search_paths_match_a_walk_of_the_tree(seed):
    random = np.random.default_rng(seed)
    code, list_size = random_code(random, int(random.choice([2, 4, 16])), 16), random.integers(1, 40)
    for threshold in (None, 0, 5e-4, 1):
        assert analysis.search_paths(code, list_size, threshold) == walk_the_tree(code, list_size, threshold)


@pytest.mark.parametrize(("J", "K", "M", "q"), [(6, 4, 4, 4), (12, 6, 4, 16), (6, 4, 16, 2)])
def test_counts_equal_the_formulas_as_printed(J, K, M, q):
    random, N, L, du = np.random.default_rng(q), 64, 8, 2
    code, binary = random_code(random, q, N // (q.bit_length() - 1)), random_code(random, 2, N)
    book, dr, E, Np = Codebook.design(J, K, M), J * du // K, N / math.log2(M), code.num_symbols
    T0, T1, T2 = walk_the_tree(binary, L, None), walk_the_tree(code, L, None), walk_the_tree(code, L, 5e-4)
    S, Sp = N * math.log2(N), Np * math.log2(Np)
    mul = E * K * dr * M**dr * (dr + 3)
    binary_add = E * K * dr * (M**dr * (dr + 2) - 1)
    binary_mul = E * (K * dr * (M * (du - 1) + M**dr * (2 * dr + 4)) + J * M * (du - 1))
    printed = {
        "nsd": (
            E * (2 * K * dr**2 * M**dr + J * M * (du**2 + du - 1)) + J * ((2 * q + 1) * L * Sp + 2 * T1),
            mul,
            E * K * dr * M * (M ** (dr - 1) + M - 2) + J * (2 * (q - 1) * L * Sp + (q - 1) * T1),
            J * L * Sp / 2,
            0,
        ),
        "isd": (
            E * (2 * K * dr**2 * M**dr + J * M * (du - 1)) + J * ((2 * q + 1) * L * Sp + 2 * T2),
            mul,
            E * K * dr * M * (M ** (dr - 1) - 1) + J * (2 * (q - 1) * L * Sp + (q - 1) * T2),
            J * L * Sp / 2,
            0,
        ),
        "jidd": (binary_add + 2 * J * S, binary_mul + 4 * J * S, 6 * J * S, 0, E * K * dr * M**dr),
        "cajids": (
            binary_add + J * (L * S / 2 + T0),
            binary_mul + J * L * S,
            J * (2 * L * S + T0),
            J * L * S / 2,
            E * K * dr * M**dr,
        ),
    }
    for receiver, expected in printed.items():
        counts = analysis.operation_counts(receiver, code if receiver in ("nsd", "isd") else binary, book)
        assert (counts.add, counts.mul, counts.cmp, counts.xor, counts.exp) == expected
        assert counts.total == sum(expected)


def test_an_irregular_graph_is_summed_resource_by_resource():
    book = Codebook.design(3, 2, 4, graph=[[1, 1, 1], [1, 0, 0]])
    code = PolarCode(2, 4, 2, None, info_positions=[2, 3])
    assert analysis.operation_counts("jidd", code, book).exp == 2 * (3 * 4**3 + 1 * 4**1)


@pytest.mark.parametrize(
    ("receiver", "options", "message"),
    [
        ("soft", {}, "receiver must be one of"),
        ("jidd", {}, "binary codes, got q=4"),
        ("nsd", {"lazy_threshold": 0}, "only 'isd'"),
        ("isd", {"lazy_threshold": 2}, "threshold must be between"),
        ("nsd", {"list_size": 0}, "list_size"),
    ],
)
def test_bad_arguments_are_named(receiver, options, message):
    code = random_code(np.random.default_rng(0), 4, 8)
    with pytest.raises(ValueError, match=message):
        analysis.operation_counts(receiver, code, Codebook.named("huawei"), **options)
