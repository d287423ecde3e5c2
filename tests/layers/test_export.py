"""Exported models, in a new process."""

import os
import subprocess
import sys
from pathlib import Path

import keras
import numpy as np
import pytest
from oracles import small_code

import nbpc_sionna as nb
from nbpc_sionna.native import library

LOAD = """
import sys
import numpy as np, tensorflow as tf
bits = np.load("bits.npy")
assert np.array_equal(tf.saved_model.load("plain").serve(bits), bits) and "nbpc_sionna" not in sys.modules
import nbpc_sionna
for folder in ("native", sys.argv[1]):
    assert all(np.array_equal(output, bits) for output in tf.saved_model.load(folder).serve(bits)), folder
assert "nbpc_sionna.layers" not in sys.modules
"""
RELEASED = (
    Path(__file__).parents[1] / "release/data/exported"
)  # with operands of version 1: never write it again


def codec(bits, backend):
    code = small_code(4, 8, 4)
    return nb.NBPolarDecoder(code, 1, backend)(9 * nb.NBPolarEncoder(code, backend)(bits) - 4.5)


def native_model():
    bits, book = keras.Input([3, 4]), nb.Codebook.design(3, 3, 4)
    outputs = [codec(bits, "native")]
    for code in (small_code(4, 8, 4), nb.LdpcCode.design(4, 12)):
        transmitter = nb.Transmitter(code, book)
        y = keras.ops.sum(transmitter(bits), 1, keepdims=True)
        own = {} if outputs[1:] else {"detector": nb.SCMADetector(book, output="symbol", extrinsic=True)}
        outputs.append(nb.JIDDReceiver(transmitter, **own)(y, 1.0, 0.01))
    return keras.Model(bits, outputs)


@pytest.mark.filterwarnings("error:.*no gradient")
def test_the_kernels_need_the_import_and_the_definitions_nothing(tmp_path):
    np.save(tmp_path / "bits.npy", np.random.default_rng(0).integers(0, 2, (5, 3, 4)).astype(np.float32))
    native_model().export(tmp_path / "native", verbose=False)
    bits = keras.Input([3, 4])
    keras.Model(bits, codec(bits, "xla")).export(tmp_path / "plain", verbose=False)
    environment = os.environ | {"NBPC_SIMD": library.instruction_sets()[0]}
    done = subprocess.run(
        [sys.executable, "-c", LOAD, RELEASED], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
