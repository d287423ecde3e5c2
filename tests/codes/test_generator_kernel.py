"""The kernel that encodes by a generator matrix."""

import numpy as np
import pytest

import nbpc_sionna as nb
from nbpc_sionna.native import calls


@pytest.mark.parametrize(("k", "n", "q"), [(10, 22, 2), (300, 600, 2), (64, 128, 16)])
def test_it_gives_the_matrix_product(k, n, q):
    code, xp = nb.LdpcCode.design(k, n, q), calls.NumpyBackend()
    payloads = np.random.default_rng(0).integers(0, 2, [5, k]).astype(np.float32)
    np.testing.assert_array_equal(
        calls.encode_by_generator(xp, code, payloads), calls.encode(xp, code, payloads)
    )
