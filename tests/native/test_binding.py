import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from oracles import noisy_logits, received, small_code

import nbpc_sionna as nb
from nbpc_sionna.native import binding
from nbpc_sionna.ops import backend

SOURCES = Path(binding.__file__).with_name("csrc")


def outputs():
    results = []
    for q, size, method in [(2, 8, "exact"), (4, 32, "maxlog"), (16, 8, "exact"), (8, 100, "exact")]:
        code = small_code(40, 96 if q == 8 else 128, q, "CRC11")
        bits = np.random.default_rng(q).integers(0, 2, (100, 40))
        logits = noisy_logits(nb.NBPolarEncoder(code)(bits), -4.5, 0)
        results += nb.NBPolarDecoder(code, size, method=method, soft_output=True)(logits)
    transmitter = nb.Transmitter(small_code(40, 128, 16, "CRC11"), nb.Codebook.named("huawei"), "bit")
    y, h = received(transmitter(np.random.default_rng(0).integers(0, 2, (100, 6, 40))), 0.9, 1)
    for options in ("nsd", "soft", nb.ReceiverOptions(detector="ep")):
        results += nb.JIDDReceiver(transmitter, options, return_iterations=True)(y, h, 0.9)
    return results


def test_every_instruction_set_of_this_machine_gives_the_same(monkeypatch):
    fastest = outputs()
    for name in binding.instruction_sets()[:-1]:
        monkeypatch.setenv("NBPC_SIMD", name)
        for a, b in zip(outputs(), fastest, strict=True):
            assert np.isclose(a, b, atol=1e-2).reshape(100, -1).all(axis=1).sum() >= 97, name


@pytest.mark.skipif(not Path("/proc/cpuinfo").exists(), reason="needs Linux")
def test_the_widest_instruction_set_is_chosen(monkeypatch):
    monkeypatch.delenv("NBPC_SIMD", raising=False)
    flags = Path("/proc/cpuinfo").read_text().split()
    assert binding.instruction_set() == (
        "avx512" if "avx512dq" in flags else "avx2" if "avx2" in flags else "portable"
    )


def test_a_kernel_refuses_bad_tables():
    with pytest.raises(tf.errors.OpError, match="times_gamma leaves the field"):
        binding.call("encode", [[1], [0, 2], [0, 1], [[0], [0]], [1, 0], [0], [[1.0]]], [(tf.int32, [1, 2])])


def test_without_the_kernels_auto_warns_once_and_native_refuses(monkeypatch):
    monkeypatch.setattr(binding, "failure", lambda: "not built")
    backend._warn_once.cache_clear()
    with pytest.warns(UserWarning, match="falls back.*not built") as caught:
        link = nb.Link(small_code(4, 8, 16), nb.Codebook.named("huawei"))
    assert len(caught) == 1
    assert link.backend == link.receiver.backend == "xla"
    with pytest.raises(ValueError, match="backend='native' is not available: not built"):
        nb.NBPolarEncoder(small_code(4, 8, 16), "native")


def test_our_declarations_match_tensorflows_header():
    header = next(Path(tf.sysconfig.get_include()).rglob("xla/ffi/api/c_api.h"))
    command = [
        os.environ.get("CXX", "c++"),
        "-std=c++17",
        "-fsyntax-only",
        "-w",
        f"-I{SOURCES}",
        "-include",
        header,
    ]
    subprocess.run([*command, Path(__file__).with_name("abi_check.cpp")], check=True)
