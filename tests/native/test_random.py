"""The generator of the native pass, on each instruction set of this machine."""

import ctypes
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats
from sim.philox import NOISE, Draws, complex_normal, philox

from nbpc_sionna.native import library

FLAGS = {"portable": [], "avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq", "-mfma"]}


@pytest.fixture(scope="module", params=sorted({"portable", *library.instruction_sets()}))
def interface(request, tmp_path_factory):
    path, sources = (
        tmp_path_factory.mktemp("random") / "interface.so",
        Path(library.__file__).with_name("csrc"),
    )
    command = [os.environ.get("CXX", "c++"), "-std=c++17", "-O2", "-shared", "-fPIC", *FLAGS[request.param]]
    subprocess.run(
        [*command, f"-I{sources}", Path(__file__).with_name("random_exports.cpp"), "-o", path], check=True
    )
    return ctypes.CDLL(str(path))


def shaped(interface, a, b):
    a, b = (np.ascontiguousarray(each, np.uint32).ravel() for each in (a, b))
    out = np.empty(a.size, np.complex64)
    interface.shape(ctypes.c_int64(a.size), a.ctypes, b.ctypes, out.ctypes)
    return out.astype(complex)


def test_the_words_are_those_of_tensorflows_philox(interface):
    for key, low, high in [
        (0, 0, 0),
        *np.random.default_rng(0).integers(0, 2**64, (5, 3), np.uint64).tolist(),
    ]:
        first, out = (low % 2**32 + np.arange(16)).astype(np.uint32), np.empty((4, 16), np.uint32)
        interface.draw(
            ctypes.c_uint64(key), first.ctypes, ctypes.c_uint32(low >> 32), ctypes.c_uint64(high), out.ctypes
        )
        expected = tf.raw_ops.StatelessRandomUniformFullIntV2(
            shape=[16, 4], key=np.uint64([key]), counter=np.uint64([low, high]), alg=1, dtype=tf.uint32
        )
        np.testing.assert_array_equal(out.T, expected)
        np.testing.assert_array_equal(out, philox(key, first, low >> 32, high % 2**32, high >> 32))


def test_both_tails_of_the_power_are_right_down_to_one_in_a_trillion(interface):
    random = np.random.default_rng(1)
    ranks = np.r_[0:16, (2 ** random.uniform(0, 39, 8176)).astype(np.int64)]
    b, chances = (ranks % 256) << 24 | random.integers(0, 2**24, len(ranks)), (ranks + 0.5) / 2**40
    for end, quantile in enumerate((stats.expon.isf, stats.expon.ppf)):
        a = ranks >> 8 | end << 31
        np.testing.assert_allclose(abs(shaped(interface, a, b)) ** 2, quantile(chances), rtol=1e-6)
        np.testing.assert_allclose(shaped(interface, a, b), complex_normal(a, b), rtol=5e-7)
    assert np.sqrt(2) * abs(shaped(interface, [0] * 16, [0] * 16)[0].real) > 7.5  # standard deviations


def test_the_noise_is_white_and_normal(interface):
    a, b, c, d = Draws(7, 2**32 - 500, 1024).words(NOISE, 2, np.arange(64))
    noise = np.stack([shaped(interface, a, b), shaped(interface, c, d)]).reshape(2, *a.shape)
    parts = np.sqrt(2) * np.stack([noise.real, noise.imag])
    assert stats.kstest(parts.ravel(), "norm").pvalue > 0.01
    assert stats.kstest(np.angle(noise).ravel(), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01
    for values in (parts, (parts**2 - 1) / np.sqrt(2)):
        for axis in range(values.ndim):
            products = np.moveaxis(values, axis, 0)[::2] * np.moveaxis(values, axis, 0)[1::2]
            assert abs(products.mean()) < 4 / np.sqrt(products.size)
