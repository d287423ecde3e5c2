import galois
import numpy as np
import pytest
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.ldpc import LDPC5GEncoder
from sionna.phy.fec.polar import PolarEncoder

from nbpc_sionna import LdpcCode
from nbpc_sionna.codes.binary_polar import DistributedCrcCode, ScanCode, distributed_order
from nbpc_sionna.codes.crc import parity_matrix


def matrix_of(code):
    matrix = np.zeros((len(code.check_degrees), len(code.symbol_degrees)), int)
    matrix[code.edges[:, 0], code.edges[:, 1]] = code.edges[:, 2]
    return matrix


@pytest.mark.parametrize("k, n, q", [(20, 48, 2), (21, 48, 4), (24, 64, 16)])
def test_a_designed_code_is_systematic_and_meets_its_checks(k, n, q):
    code, width = LdpcCode.design(k, n, q), q.bit_length() - 1
    field = galois.GF(q, compile="python-calculate")
    bits = code.generator().reshape(k, -1, width)
    words = field(bits @ (1 << np.arange(width)[::-1]))
    assert not (words[:, None] * field(matrix_of(code))).sum(axis=-1).any()
    np.testing.assert_array_equal(bits[:, code.info_symbols].reshape(k, -1)[:, :k], np.eye(k))


@pytest.mark.parametrize("q", [2, 4, 16])
def test_a_designed_graph_has_no_four_cycles_and_even_checks(q):
    code = LdpcCode.design(128, 256, q)
    graph = (matrix_of(code) > 0).astype(int)
    assert np.triu(graph @ graph.T, 1).max() == 1
    assert np.ptp(code.check_degrees) <= 2 and code.symbol_degrees.min() == 2


@pytest.mark.parametrize("k, n", [(112, 256), (40, 150), (200, 230), (500, 640), (12, 60), (600, 1000)])
def test_the_5g_code_is_sionnas(k, n):
    expected = LDPC5GEncoder(k, n)(np.eye(k, dtype=np.float32))
    np.testing.assert_array_equal(LdpcCode.five_g(k, n).generator(), expected)


def test_the_cajids_code_is_a_polar_code_of_the_permuted_payload_and_crc():
    code = DistributedCrcCode(40, 128, crc="CRC11")
    order = distributed_order(parity_matrix("CRC11", 40))
    with_crc = CRCEncoder("CRC11")(np.eye(40, dtype=np.float32)).numpy()
    frozen = np.setdiff1d(np.arange(128), code.polar.info_positions)
    np.testing.assert_array_equal(code.generator(), PolarEncoder(frozen, 128)(with_crc[:, order]))


def test_each_distributed_check_follows_its_payload_bits_and_the_first_comes_early():
    parity = parity_matrix("CRC16", 112)
    place = np.argsort(distributed_order(parity))
    assert all(place[:112][parity[:, check] > 0].max() < place[112 + check] for check in range(16))
    assert place[112:].min() == parity.sum(axis=0).min() < 56


def test_the_polar_construction_follows_the_bhattacharyya_recursion():
    bounds = np.array([np.exp(-(10**0.3) / 2)])
    while len(bounds) < 256:
        bounds = np.stack([2 * bounds - bounds**2, bounds**2], axis=1).ravel()
    positions = ScanCode(128, 256, crc=None).polar.info_positions
    np.testing.assert_array_equal(positions, np.sort(np.argsort(bounds)[:128]))


@pytest.mark.parametrize(
    "edges, info, message",
    [
        ([[0, 0], [0, 1]], [0], "three integers"),
        ([[0, 0, 1], [0, 1, 2]], [0], "do not describe"),
        ([[0, 0, 1], [0, 1, 1]], [2], "info_symbols"),
        ([[0, 0, 1], [1, 1, 1]], [0], "leave info_symbols free"),
    ],
)
def test_a_damaged_stored_code_is_refused(edges, info, message):
    with pytest.raises(ValueError, match=message):
        LdpcCode.from_config(
            {"version": 1, "k": 1, "n": 2, "q": 2, "edges": edges, "info_symbols": info}
        ).generator()
