import numpy as np
import pytest
from oracles import small_code, to_bits, to_symbols

import nbpc_sionna as nb

CASES = [
    (16, 4, 32, "symbol"),
    (16, 16, 32, "symbol"),
    (4, 16, 32, "bit"),
    (16, 8, 32, "symbol"),
    (8, 4, 21, "symbol"),
]


@pytest.mark.parametrize(("q", "order", "n", "kind"), CASES)
def test_labels_are_the_interleaved_bits(q, order, n, kind):
    code, book = small_code(12, n, q), nb.Codebook.design(3, 3, order)
    payloads = np.random.default_rng(0).integers(0, 2, (4, 3, 12))
    coded = nb.NBPolarEncoder(code)(payloads).numpy()
    mapper = nb.FOMSMapper(code, book, kind)
    groups = np.pad(coded, [(0, 0), (0, 0), (0, -n % book.label_bits)]).reshape(
        4, 3, -1, mapper.interleaver.group_bits
    )
    sent = np.stack([groups[:, user, order] for user, order in enumerate(mapper.interleaver.permutations)], 1)
    labels = mapper(coded).numpy()
    np.testing.assert_array_equal(labels, to_symbols(sent.reshape(4, 3, -1), book.label_bits))
    np.testing.assert_array_equal(nb.FOMSDemapper(code, book, kind, output="hard")(labels), coded)
    x = nb.Transmitter(code, book, kind)(payloads)
    np.testing.assert_allclose(x, book.points[np.arange(3)[:, None], labels], atol=1e-6)
    np.testing.assert_array_equal(nb.SCMAModulator(book)(labels), x)


@pytest.mark.parametrize(("q", "order", "n", "kind"), CASES[2:4])
def test_independent_bits_come_back_unchanged(q, order, n, kind):
    code, book = small_code(12, n, q), nb.Codebook.design(3, 3, order)
    logits = 3 * np.random.default_rng(0).standard_normal((2, 3, n))
    labels = nb.FOMSMapper(code, book, kind, input_type="bit")(logits)
    np.testing.assert_allclose(nb.FOMSDemapper(code, book, kind)(labels), logits, atol=1e-4)
    symbols = nb.FOMSDemapper(code, book, kind, output="symbol")(labels).numpy()
    expected = logits.reshape(2, 3, -1, code.symbol_bits) @ to_bits(np.arange(q)[:, None], code.symbol_bits).T
    np.testing.assert_allclose(symbols - symbols[..., :1], expected, atol=1e-4)
    again = nb.FOMSMapper(code, book, kind, input_type="symbol")(symbols)
    np.testing.assert_allclose(np.exp(again), np.exp(labels), atol=1e-5)


def test_the_symbol_interleaver_keeps_label_probabilities_whole():
    code, book = small_code(12, 32, 16), nb.Codebook.design(3, 3, 4)
    labels = np.random.default_rng(0).dirichlet(np.ones(4), (3, 16))
    demapper = nb.FOMSDemapper(code, book, output="symbol")
    ordered = np.take_along_axis(labels, np.argsort(demapper.interleaver.permutations)[..., None], 1)
    expected = (ordered[:, 0::2, :, None] * ordered[:, 1::2, None, :]).reshape(3, 8, 16)
    np.testing.assert_allclose(np.exp(demapper(np.log(labels))), expected, atol=1e-6)


def test_an_interleaver_of_the_wrong_size_is_refused():
    code, book = small_code(12, 32, 16), nb.Codebook.design(3, 3, 4)
    with pytest.raises(ValueError, match="interleaver permutes 64 bits"):
        nb.FOMSMapper(code, book, nb.Interleaver.named("bit", 3, 64, 4))
    with pytest.raises(ValueError, match="interleaver is for 2 users"):
        nb.FOMSMapper(code, book, nb.Interleaver.named("bit", 2, 32, 4))
