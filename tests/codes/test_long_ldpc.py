"""LDPC codes in any field and at any length: information symbols, encoders, and saturated inputs."""

import copy
import json

import galois
import numpy as np
import pytest
import scipy.sparse
from sionna.phy.fec.ldpc import LDPC5GEncoder

import nbpc_sionna as nb
from nbpc_sionna import arrays, sim
from nbpc_sionna.codes import field
from nbpc_sionna.codes.ldpc import elimination
from nbpc_sionna.codes.ldpc.girth import girth


def gf_of(q, polynomial=None):
    return galois.GF(q, irreducible_poly=polynomial if q > 2 else None, compile="python-calculate")


def random_checks(checks, symbols, degree, q=2):
    random = np.random.default_rng(symbols)
    rows = random.permutation(np.arange(symbols * degree) % checks)
    matrix = scipy.sparse.coo_array((np.ones(len(rows), int), (rows, np.arange(symbols).repeat(degree))))
    matrix = matrix.tocsr()
    matrix.data[:] = random.integers(1, q, matrix.nnz)
    return matrix


def payloads(code, count=3):
    return np.random.default_rng(code.k).integers(0, 2, (count, code.k)).astype(np.float32)


def syndromes(matrix, gf, bits):
    symbols = bits.astype(int).reshape(len(bits), -1, gf.degree) @ (1 << np.arange(gf.degree)[::-1])
    table = np.array(gf.elements[:, None] * gf.elements, int)
    rows, columns, values = scipy.sparse.find(matrix)
    sums = np.zeros((matrix.shape[0], len(bits)), int)
    np.bitwise_xor.at(sums, rows, table[values, symbols[:, columns]].T)
    return sums


@pytest.mark.parametrize("polynomial", [0b111, 0b1101, 0b11111, 0b1000011])
def test_products_are_those_of_galois(polynomial):
    gf = gf_of(field.order_of(polynomial), polynomial)
    np.testing.assert_array_equal(field.products(gf.order, polynomial), gf.elements[:, None] * gf.elements)


def test_a_polynomial_is_read_in_any_spelling_and_must_define_the_field():
    spellings = [67, "67", "0x43", "0b1000011", "x^6 + x + 1", "1+D+D**6", galois.Poly.Int(67), np.int8(67)]
    assert {field.checked_polynomial(each) for each in spellings} == {67}
    for wrong, message in [(65, "has factors"), (1000011, "degree 1 to 8"), ("x^6+y", "written"), (19, "16")]:
        with pytest.raises(ValueError, match=message):
            nb.LdpcCode([[1, 2, 3]], 64, polynomial=wrong)
    with pytest.raises(ValueError, match="primitive"):
        nb.LdpcCode([[1, 2, 3]], polynomial=0x11B, coefficients="exponents")


def test_only_another_polynomial_than_conways_changes_the_config():
    plain, conway, other = (nb.LdpcCode([[1, 52, 4, 43]], 64, polynomial=each) for each in (None, 91, 67))
    assert plain.get_config() == conway.get_config() and plain.get_config()["version"] == 1
    assert (other.get_config()["version"], other.polynomial) == (2, 67) and other != plain
    for again in (nb.LdpcCode.from_config(json.loads(json.dumps(other.get_config()))), copy.deepcopy(other)):
        np.testing.assert_array_equal(again.generator(), other.generator())


@pytest.mark.parametrize(("q", "polynomial"), [(2, None), (8, 0b1101)])
def test_the_payload_takes_the_earliest_free_symbols(q, polynomial):
    gf, random = gf_of(q, polynomial), np.random.default_rng(q)
    for _ in range(25):
        checks, density = random.integers(2, 9), random.choice([0.15, 0.4])
        matrix = random.integers(1, q, (checks, 12)) * (random.random((checks, 12)) < density)
        matrix[0, 0] = 1
        matrix = np.r_[matrix, matrix[:1] ^ matrix[1:2]]
        bound = [11 - np.flatnonzero(row)[0] for row in gf(matrix[:, ::-1]).row_reduce() if row.any()]
        code = nb.LdpcCode(matrix, q, polynomial=polynomial)
        np.testing.assert_array_equal(code.info_symbols, np.setdiff1d(np.arange(12), bound))
        assert not syndromes(matrix, gf, code.generator()).any()


@pytest.mark.parametrize(("shape", "q"), [((13056, 26112, 3), 2), ((2176, 4352, 2), 64)])
def test_a_long_code_without_structure_meets_its_checks(shape, q):
    matrix, polynomial = random_checks(*shape, q), {2: None, 64: 67}[q]
    code = nb.LdpcCode(matrix, q, "CRC16", polynomial=polynomial)
    assert code.n == 26112 and 0 <= code.k + 16 - 13056 < 12
    coded = arrays.encode(code, bits := payloads(code))
    assert not syndromes(matrix, gf_of(q, polynomial), coded).any()
    logits = np.where(np.arange(code.n) % 97, 6, -2) * (2 * coded - 1)
    decoded, passed = arrays.decode(code, logits, return_crc_status=True)
    assert passed.all() and np.array_equal(decoded, bits)


def test_too_much_dense_elimination_is_refused(monkeypatch):
    monkeypatch.setattr(elimination, "MAX_GAP", 10)
    with pytest.raises(ValueError, match="too dense for their length"):
        nb.LdpcCode(random_checks(300, 600, 4))


@pytest.mark.parametrize("backend", ["native", "xla"])
def test_the_layers_encode_long_codes_as_the_arrays_do(backend):
    code = nb.LdpcCode(random_checks(700, 1400, 3, 8), 8, "CRC11", polynomial=0b1101)
    bits = payloads(code)
    assert len(code.sparse_encoder.inverse) > 32
    np.testing.assert_array_equal(nb.NBPolarEncoder(code, backend)(bits), arrays.encode(code, bits))


def test_the_native_pass_sends_the_same_words_by_either_encoder(monkeypatch):
    def counts():
        study = sim.Study(code=nb.LdpcCode.five_g(100, 251, "CRC11"), ebno=[2], max_frames=20)
        (point,) = sim.run(study)[0].points
        return point.bit_errors, point.block_errors, point.iterations

    by_generator = counts()
    monkeypatch.setattr(nb.LdpcCode, "encoding_kernel", "encode_sparse")
    assert counts() == by_generator and 0 < by_generator[1] < 120


@pytest.mark.parametrize(
    ("k", "n", "options"),
    [
        (8448, 25344, {"num_bits_per_symbol": 6}),
        (3840, 19200, {}),
        (4100, 4400, {}),
        (100, 256, {"num_bits_per_symbol": 4, "bg": "bg1"}),
    ],
)
def test_the_5g_code_is_sionnas_at_its_limits(k, n, options):
    code = nb.LdpcCode.five_g(k, n, **options)
    coded = LDPC5GEncoder(k, n, **options)(bits := payloads(code)).numpy()
    np.testing.assert_array_equal(arrays.encode(code, bits), coded)
    np.testing.assert_array_equal(arrays.decode(code, 20 * coded - 10), bits)


@pytest.mark.parametrize(("k", "n"), [(8449, 20000), (4000, 16000), (4000, 13000), (100, 501), (11, 30)])
def test_5g_sizes_that_sionna_refuses_are_refused(k, n):
    with pytest.raises(ValueError):
        LDPC5GEncoder(k, n)
    with pytest.raises(ValueError, match="5G has no LDPC code"):
        nb.LdpcCode.five_g(k, n)


@pytest.mark.parametrize(
    ("backend", "q", "method"),
    [("native", 4, "exact"), ("native", 64, "exact"), ("native", 256, "maxlog"), ("xla", 16, "exact")],
)
def test_a_wrong_symbol_is_corrected_however_large_the_logits(backend, q, method):
    code = nb.LdpcCode.design(144, 288, q)
    bits = payloads(code, code.num_symbols)
    signs = (2 * arrays.encode(code, bits) - 1) * (1 - 2 * np.eye(len(bits)).repeat(code.symbol_bits, 1))
    decoder = nb.NBPolarDecoder(code, backend=backend, method=method, return_crc_status=True)
    for size in (10, 30, 60, 1e5):
        decoded, passed = decoder((size * signs).astype(np.float32))
        assert np.all(passed) and np.array_equal(decoded, bits)


def test_the_girth_is_that_of_known_graphs():
    fano = [np.roll([1, 1, 0, 1, 0, 0, 0], shift) for shift in range(7)]
    ring = np.eye(9) + np.roll(np.eye(9), 1, 1)
    for matrix, length in [(np.ones((2, 3)), 4), (fano, 6), (ring, 18), (ring[1:], None)]:
        assert girth(np.argwhere(matrix)) == length
