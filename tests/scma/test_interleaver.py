import json

import numpy as np
import pytest

from nbpc_sionna import Interleaver


@pytest.mark.parametrize(
    "kind, n, order, groups, group_bits",
    [("symbol", 256, 4, 128, 2), ("bit", 256, 4, 256, 1), ("symbol", 256, 8, 86, 3), ("BIT", 256, 8, 258, 1)],
)
def test_each_user_gets_its_own_permutation_of_whole_labels(kind, n, order, groups, group_bits):
    interleaver = Interleaver.named(kind, 6, n, order)
    assert interleaver.group_bits == group_bits
    np.testing.assert_array_equal(np.sort(interleaver.permutations), np.tile(np.arange(groups), (6, 1)))
    assert len(np.unique(interleaver.permutations, axis=0)) == 6


def test_none_keeps_the_order():
    assert Interleaver.named("none", 2, 8, 4).permutations.tolist() == [[0, 1, 2, 3]] * 2


def test_the_seed_decides():
    first, again, other = (Interleaver.named("bit", 6, 64, 4, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert hash(first) == hash(again)


def test_config_stores_the_permutations():
    interleaver = Interleaver([[2, 0, 1], [1, 2, 0]], 3)
    config = json.loads(json.dumps(interleaver.get_config()))
    assert Interleaver.from_config(config) == interleaver != Interleaver(interleaver.permutations, 2)
    with pytest.raises(ValueError, match="version 2"):
        Interleaver.from_config({**config, "version": 2})


def test_an_interleaver_cannot_change():
    interleaver = Interleaver([[1, 0]])
    with pytest.raises(AttributeError):
        interleaver.group_bits = 2
    with pytest.raises(ValueError, match="read-only"):
        interleaver.permutations[0] = 0


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: Interleaver([0, 1]), "users, groups"),
        (lambda: Interleaver([[0.0, 1.0]]), "integers"),
        (lambda: Interleaver([[0, 0]]), "0 to 1 once"),
        (lambda: Interleaver([[0, 1]], 0), "group_bits"),
        (lambda: Interleaver.named("symbols", 6, 64, 4), "Did you mean 'symbol'"),
        (lambda: Interleaver.named("bit", 0, 64, 4), "num_users"),
        (lambda: Interleaver.named("bit", 6, 64, 3), "power of two"),
        (lambda: Interleaver.named("bit", 6, 64, 4, seed=-1), "seed"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
