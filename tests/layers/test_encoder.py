import numpy as np
import pytest
from oracles import BACKENDS, kronecker_encode, small_code
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.polar import PolarEncoder

import nbpc_sionna as nb
from nbpc_sionna.codes import crc


def payloads(code, count=5):
    return np.random.default_rng(code.n).integers(0, 2, (count, code.k)).astype(np.float32)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("k", "n", "q", "name"),
    [
        (1, 2, 2, None),
        (20, 64, 4, "CRC6"),
        (17, 48, 8, "CRC11"),
        (40, 128, 16, "CRC16"),
        (9, 64, 256, "CRC24C"),
    ],
)
def test_equals_the_kronecker_product(k, n, q, name, backend):
    code = small_code(k, n, q, name)
    bits = payloads(code)
    data = bits if name is None else CRCEncoder(name)(bits).numpy()
    np.testing.assert_array_equal(nb.NBPolarEncoder(code, backend)(bits), kronecker_encode(code, data))


@pytest.mark.parametrize("backend", BACKENDS)
def test_binary_code_equals_sionnas(backend):
    code = small_code(100, 256, 2)
    frozen = np.setdiff1d(np.arange(256), code.info_positions)
    bits = payloads(code)
    np.testing.assert_array_equal(nb.NBPolarEncoder(code, backend)(bits), PolarEncoder(frozen, 256)(bits))


@pytest.mark.parametrize("name", crc.POLYNOMIALS)
def test_crcs_are_sionnas(name):
    bits = np.eye(30, dtype=np.float32)
    np.testing.assert_array_equal(crc.parity_matrix(name, 30), CRCEncoder(name)(bits)[:, 30:])


@pytest.mark.parametrize(
    ("mode", "k", "n", "sent"),
    [
        ("puncture", 8, 50, np.arange(14, 64)),
        ("shorten", 30, 50, np.arange(50)),
        ("repeat", 8, 35, np.arange(35) % 32),
    ],
)
def test_rate_matching_picks_from_the_mother_codeword(mode, k, n, sent):
    code = small_code(k, n, 16)
    bits = payloads(code, 20)
    mother = kronecker_encode(code, bits)
    assert code.rate_matching == mode
    np.testing.assert_array_equal(nb.NBPolarEncoder(code)(bits), mother[:, sent])
    if mode == "shorten":
        assert not mother[:, 52:].any()
