"""The kernels on NumPy arrays give what the layers give."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from oracles import complex_normal, noisy_logits, received, small_code
from pages import ROOT, code_blocks

import nbpc_sionna as nb
from nbpc_sionna import arrays

RANDOM = np.random.default_rng(0)
CODES = {
    "polar": lambda: small_code(21, 61, 8, "CRC6"),
    "repeated": lambda: small_code(10, 35, 4, "CRC6"),
    "ldpc": lambda: nb.LdpcCode.five_g(20, 61, "CRC6"),
}


@pytest.mark.parametrize("name", CODES)
def test_the_codec(name):
    code = CODES[name]()
    bits = RANDOM.integers(0, 2, (2, 30, code.k))
    coded = arrays.encode(code, bits)
    np.testing.assert_array_equal(coded, nb.NBPolarEncoder(code)(bits))
    logits, wanted = noisy_logits(coded, -3, 1), {"return_crc_status": True, "soft_output": True}
    logits[0, 0, 3] = np.nan
    ours, theirs = arrays.decode(code, logits, 4, **wanted), nb.NBPolarDecoder(code, 4, **wanted)(logits)
    assert 2 < (ours[0] != bits).any(-1).sum() < 50
    for a, b in zip(ours, theirs, strict=True):
        assert a.dtype == b.numpy().dtype
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("name", ["polar", "ldpc"])
def test_the_link(name):
    code, book = CODES[name](), nb.Codebook.design(4, 4, 8)
    bits, transmitter = RANDOM.integers(0, 2, (40, 4, code.k)), nb.Transmitter(code, book, "bit")
    x = arrays.transmit(code, book, bits, "bit")
    np.testing.assert_array_equal(x, transmitter(bits))
    inputs, wanted = (*received(x, 1.0, 1, 2), np.full(40, 1.0), 0.05), {"return_iterations": True}
    ours = arrays.receive(code, book, *inputs, interleaver="bit", **wanted)
    assert 2 < (ours[0] != bits).any((1, 2)).sum() < 38
    for a, b in zip(ours, nb.JIDDReceiver(transmitter, **wanted)(*inputs), strict=True):
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("options", [{}, {"method": "maxlog", "extrinsic": True}, {"output": "symbol"}])
def test_the_detector(options):
    book = nb.Codebook.design(4, 4, 8)
    inputs = (
        complex_normal(RANDOM, 2, 3, 1, 5, 4),
        complex_normal(RANDOM, 3, 1, 4, 5, 4),
        [0.5, 1],
        RANDOM.normal(size=8),
    )
    expected = nb.SCMADetector(book, **options)(*inputs)
    np.testing.assert_allclose(arrays.detect(book, *inputs, **options), expected, atol=1e-4)


def test_empty_batches_and_bad_inputs():
    code, book = CODES["polar"](), nb.Codebook.named("huawei")
    x = arrays.transmit(code, book, np.zeros((0, 6, 21)))
    assert arrays.receive(code, book, x[:, :1], 1, 1).shape == (0, 6, 21)
    assert arrays.detect(book, x[:, :1], 1, 1).shape == (0, 6, 62)
    assert arrays.decode(code, np.zeros((0, 61)), soft_output=True)[1].shape == (0, 61)
    with pytest.raises(ValueError, match=r"bits must have shape \[\.\.\., 6, 21\]"):
        arrays.transmit(code, book, np.zeros((5, 21)))
    with pytest.raises(TypeError, match="logits must be real numbers"):
        arrays.decode(code, np.zeros(61, complex))
    with pytest.raises(TypeError, match="book must be a Codebook"):
        arrays.detect("huawei", x, 1, 1)


def run_example(index, check, path=""):
    program = code_blocks("docs/arrays.md", "python")[index]
    program += f"\nimport sys\nassert 'tensorflow' not in sys.modules\nassert {check}"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(path)])}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_manuals_example_needs_no_tensorflow():
    run_example(0, "0 < np.mean(decoded != bits) < 0.02 and nb.LdpcCode.five_g(20, 50).n == 50")


SIONNA_2 = Path(os.environ.get("NBPC_SIONNA_2") or ROOT / ".venv/sionna-2")


@pytest.mark.skipif(not SIONNA_2.exists(), reason="needs `make .venv/sionna-2`")
def test_the_manuals_example_in_sionna_2():
    run_example(
        1, "ber[0] > 10 * ber[1] and ber[0] > 0.01 and sys.modules['sionna'].__version__[0] == '2'", SIONNA_2
    )


def test_a_threshold_that_an_own_decoder_cannot_use_is_named():
    code, book = nb.ExternalCode(4, 4, lambda bits: bits, lambda x: (x > 0, 0 * x)), nb.Codebook.named("bpsk")
    with pytest.warns(match="accept_below has no effect"):
        arrays.receive(code, book, np.ones((1, 4, 1)), 1.0, 0.1, receiver="adaptive")
