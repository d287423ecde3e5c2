"""Every kind of code goes into the same layers, on both back ends."""

import copy
import itertools
import json
import pickle

import galois
import keras
import numpy as np
import pytest
import scipy.sparse
from oracles import field, noisy_logits, received, small_code, to_symbols
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.ldpc import LDPC5GEncoder
from sionna.phy.fec.utils import alist2mat

import nbpc_sionna as nb
from nbpc_sionna import arrays
from nbpc_sionna.baselines import make_link

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
BOOK = nb.Codebook.design(3, 3, 4)


def alist_of(matrix, q=None, fill=True):
    sides = [[np.flatnonzero(line) for line in side] for side in (matrix.T, matrix)]
    most = [max(map(len, side)) for side in sides]
    lines = [
        [*matrix.shape[::-1], *([q] if q else [])],
        most,
        *([len(line) for line in side] for side in sides),
    ]
    for side, values, length in zip(sides, (matrix.T, matrix), most, strict=True):
        for places, row in zip(side, values, strict=True):
            entries = np.pad(np.c_[places + 1, row[places]], [(0, fill * (length - len(places))), (0, 0)])
            lines.append(entries[:, : 2 if q else 1].ravel().tolist())
    return lines


def text_of(lines, gap=" "):
    return "\n".join(gap.join(map(str, line)) for line in lines) + "\n"


@pytest.mark.parametrize("q", [2, 4, 16])
def test_own_parity_checks_give_the_whole_code_they_describe(q):
    gf, random = field(q), np.random.default_rng(q)
    matrix = gf(random.integers(1, q, (5, 12)) * (random.random((5, 12)) < 0.4))
    matrix[:, -1] = 0
    matrix = np.r_[matrix, matrix[:1] + matrix[1:2], 0 * matrix[:1]]  # a redundant and an empty check
    code, width = nb.LdpcCode(scipy.sparse.csr_matrix(np.array(matrix)), q), q.bit_length() - 1
    assert (code.n, code.k) == (12 * width, (12 - np.linalg.matrix_rank(gf(matrix))) * width)
    coded = arrays.encode(code, np.eye(code.k))
    assert not (gf(to_symbols(coded, width))[:, None] * gf(matrix)).sum(-1).any()
    assert np.linalg.matrix_rank(galois.GF2(coded.astype(int))) == code.k
    np.testing.assert_array_equal(arrays.decode(code, 8 * coded - 4), np.eye(code.k))


@pytest.mark.parametrize(
    "save",
    [
        lambda lines: text_of(lines).encode(),
        lambda lines: text_of(lines, "\t").replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda lines: ("Hamming (7, 4) von Jörg\n# a comment\n" + text_of(lines, ", ")).encode("cp1252"),
        lambda lines: text_of(alist_of(HAMMING, fill=False)).encode("utf-8-sig"),
        lambda lines: text_of(alist_of(HAMMING.T)).encode(),
    ],
)
def test_alist_files_as_people_save_them(save, tmp_path):
    np.testing.assert_array_equal(alist2mat(alist_of(HAMMING), verbose=False)[0], HAMMING)
    (tmp_path / "code.alist").write_bytes(save(alist_of(HAMMING)))
    assert nb.LdpcCode(tmp_path / "code.alist") == nb.LdpcCode(HAMMING)


def test_alist_files_over_a_field_and_damaged_ones(tmp_path):
    matrix, path = HAMMING * np.arange(1, 8), tmp_path / "code.alist"
    path.write_text(text_of(alist_of(matrix, 8)))
    assert (
        nb.LdpcCode(str(path), polynomial=11, coefficients="values")
        == nb.LdpcCode(matrix, 8)
        != nb.LdpcCode(HAMMING, 8)
    )
    with pytest.raises(ValueError, match="q=4 contradicts"):
        nb.LdpcCode(path, 4)
    lines = alist_of(HAMMING)
    for damaged, cause in [
        ([], "empty"),
        (lines[1:], "lengths"),
        (lines[:-1], "lengths"),
        ([*lines[:-1], [1, 3, 4, 7]], "different"),
    ]:
        path.write_text(text_of(damaged))
        with pytest.raises(ValueError, match=f"code.alist: .*{cause}"):
            nb.LdpcCode(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([HAMMING.T], "more rows than"),
        ([2 * HAMMING], r"not in GF\(2\)"),
        ([HAMMING / 2], "whole numbers"),
        ([np.eye(4)], "no room for a payload"),
        ([HAMMING, 2, "CRC6"], "no room for a payload"),
        ([np.ones((1, 101))], "more than 100 edges"),
        ([scipy.sparse.eye(10, 10**6)], "between 1 and 65536"),
    ],
)
def test_bad_parity_checks_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        nb.LdpcCode(*arguments)


def test_a_crc_is_sionnas_and_is_checked():
    bits = np.random.default_rng(0).integers(0, 2, (50, 30)).astype(np.float32)
    data = CRCEncoder("CRC11")(bits).numpy()
    np.testing.assert_array_equal(arrays.encode(nb.NoCode(30, "CRC11"), bits), data)
    np.testing.assert_array_equal(
        arrays.encode(nb.LdpcCode.five_g(30, 90, "CRC11"), bits), LDPC5GEncoder(41, 90)(data)
    )
    data[::2, 7] = 1 - data[::2, 7]
    for code, inner in [
        (nb.NoCode(30, "CRC11"), nb.NoCode(41)),
        (nb.LdpcCode.design(30, 90, 4, "CRC11"), nb.LdpcCode.design(41, 90, 4)),
    ]:
        decoded, passed = arrays.decode(code, 9 * arrays.encode(inner, data) - 4.5, return_crc_status=True)
        np.testing.assert_array_equal(decoded, data[:, :30])
        assert passed.tolist() == [False, True] * 25


@pytest.mark.parametrize(("q", "method"), [(2, "maxlog"), (8, "exact")])
def test_the_back_ends_decode_ldpc_alike(q, method):
    code = nb.LdpcCode.design(18, 48, q)
    bits = np.random.default_rng(1).integers(0, 2, (100, 18))
    logits, wanted = (
        noisy_logits(arrays.encode(code, bits), -3, 2),
        {"return_crc_status": True, "soft_output": True},
    )
    ours = arrays.decode(code, logits, method=method, **wanted)
    assert 5 < (~ours[1]).sum() < 60
    for a, b in zip(
        ours, nb.NBPolarDecoder(code, backend="xla", method=method, **wanted)(logits), strict=True
    ):
        assert np.isclose(a, b, atol=0.02).reshape(100, -1).all(1).sum() >= 90


@pytest.mark.parametrize("code", [nb.LdpcCode.design(4, 24, 4, "CRC6"), nb.NoCode(4, "CRC6")], ids=repr)
def test_the_back_ends_receive_alike(code):
    bits, no = np.random.default_rng(1).integers(0, 2, (100, 3, 4)), 0.8 if code.n > 10 else 0.2
    y, h = received(arrays.transmit(code, BOOK, bits), no, 1)
    options, wanted = (
        nb.ReceiverOptions(inner_iterations=3),
        {"return_crc_status": True, "return_iterations": True},
    )
    ours = arrays.receive(code, BOOK, y, h, no, receiver=options, **wanted)
    assert 5 < (ours[0] != bits).any((1, 2)).sum() < 95 and len(set(ours[2])) > 1
    for a, b in zip(
        ours, nb.JIDDReceiver(nb.Transmitter(code, BOOK), options, "xla", **wanted)(y, h, no), strict=True
    ):
        assert (a == b.numpy()).reshape(100, -1).all(1).sum() >= 96


def test_a_baseline_is_a_code_and_a_preset():
    links = make_link("ldpc", 24, 64), nb.Link(nb.LdpcCode.design(24, 64), nb.Codebook.named("huawei"))
    for ours, theirs in zip(*(link.run(64, 3.0, seed=[1, 2]) for link in links), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_users_code_with_a_crc_agrees_with_no_code():
    external = nb.ExternalCode(
        10, 16, np.asarray, lambda logits: (logits >= 0, 0 * logits), compilable=False, crc="crc6"
    )
    bits = np.random.default_rng(2).integers(0, 2, (50, 3, 10))
    y, h = received(arrays.transmit(external, BOOK, bits), 0.15, 1)
    options = {"receiver": nb.ReceiverOptions(hold_below=0, stopping="crc"), "return_crc_status": True}
    ours, theirs = (
        arrays.receive(code, BOOK, y, h, 0.15, **options) for code in (external, nb.NoCode(10, "CRC6"))
    )
    assert external.crc_length == 6 and 0.2 < ours[1].mean() < 0.95
    for a, b in zip(ours, theirs, strict=True):
        assert np.mean(a == b) > 0.97


@keras.saving.register_keras_serializable("tests")
class Weighted(keras.layers.Layer):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.weight = self.add_weight(shape=(), initializer="ones")

    def call(self, logits):
        return self.weight * logits > 0, 0 * logits


def test_models_store_every_kind_of_code(tmp_path):
    codes = (
        nb.LdpcCode(HAMMING),
        nb.NoCode(4, "CRC6"),
        nb.ExternalCode(4, 4, keras.layers.Identity(), Weighted()),
    )
    codes[2].decoder.weight.assign(-1)
    bits, outputs = keras.Input([3, 4]), []
    for transmitter in (nb.Transmitter(code, BOOK) for code in codes):
        outputs.append(
            nb.JIDDReceiver(transmitter)(keras.ops.sum(transmitter(bits), 1, keepdims=True), 1.0, 0.01)
        )
    keras.Model(bits, outputs).save(tmp_path / "model.keras")
    sent = np.array(list(itertools.product([0, 1], repeat=4)))[:15].reshape(5, 3, 4)
    np.testing.assert_array_equal(
        keras.saving.load_model(tmp_path / "model.keras")(sent), [sent, sent, 1 - sent]
    )


@pytest.mark.parametrize("copier", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_copies_stay_equal_and_read_only(copier):
    originals = BOOK, small_code(4, 8, 4), nb.LdpcCode(HAMMING), nb.Interleaver.named("bit", 3, 8, 4)
    for original, name in zip(originals, ["points", "info_positions", "edges", "permutations"], strict=True):
        assert type(original).from_config(json.loads(json.dumps(original.get_config()))) == original
        assert copier(original) == original
        with pytest.raises(ValueError, match="read-only"):
            getattr(copier(original), name)[0] = 0
