import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from oracles import noisy_logits, received, small_code

import nbpc_sionna as nb
from nbpc_sionna import arrays
from nbpc_sionna.native import library, xla
from nbpc_sionna.ops import placement

SOURCES = Path(library.__file__).with_name("csrc")


def outputs():
    results = []
    for q, size, method in [(2, 8, "exact"), (4, 32, "maxlog"), (16, 8, "exact"), (8, 100, "exact")]:
        code = small_code(40, 96 if q == 8 else 128, q, "CRC11")
        bits = np.random.default_rng(q).integers(0, 2, (100, 40))
        logits = noisy_logits(arrays.encode(code, bits), -4.5, 0)
        results += arrays.decode(code, logits, size, method=method, soft_output=True)
    book, bits = nb.Codebook.named("huawei"), np.random.default_rng(0).integers(0, 2, (100, 6, 40))
    nsd = nb.ReceiverOptions.preset("nsd").replace(inner_iterations=3)  # long runs of min-sum are chaotic
    for code in (small_code(40, 128, 16, "CRC11"), nb.LdpcCode.design(40, 128, 4)):
        y, h = received(arrays.transmit(code, book, bits, "bit"), 0.9, 1)
        for options in (nsd, "soft", nb.ReceiverOptions(detector="ep")):
            results += arrays.receive(
                code, book, y, h, 0.9, receiver=options, interleaver="bit", return_iterations=True
            )
    return results


def test_every_instruction_set_of_this_machine_gives_the_same(monkeypatch):
    if os.environ.get("NBPC_KERNELS") == "all":
        assert library.instruction_sets() == library.processor_sets()
    if len(library.instruction_sets()) == 1:
        pytest.skip("needs several instruction sets: NBPC_KERNELS=all make test")
    fastest = outputs()
    for name in library.instruction_sets()[:-1]:
        monkeypatch.setenv("NBPC_SIMD", name)
        for a, b in zip(outputs(), fastest, strict=True):
            assert np.isclose(a, b, atol=1e-2).reshape(100, -1).all(axis=1).sum() >= 97, name


@pytest.mark.skipif(not Path("/proc/cpuinfo").exists(), reason="needs Linux")
def test_the_widest_instruction_set_is_chosen(monkeypatch):
    monkeypatch.delenv("NBPC_SIMD", raising=False)
    flags = Path("/proc/cpuinfo").read_text().split()
    assert library.instruction_set() == (
        "avx512" if "avx512dq" in flags else "avx2" if "avx2" in flags else "portable"
    )


def test_kernels_for_another_processor_are_not_loaded_and_the_message_says_why(monkeypatch):
    monkeypatch.delenv("NBPC_SIMD", raising=False)
    monkeypatch.setattr(library, "instruction_sets", library.instruction_sets.__wrapped__)
    monkeypatch.setattr(library, "processor_sets", lambda: ("portable", "avx2"))
    monkeypatch.setattr(library, "library_path", lambda name: name == "kernels_avx512" or None)
    assert "built for a processor with avx512, which this one lacks" in library.failure()
    with pytest.raises(library.UnavailableError, match="NBPC_KERNELS=all"):
        arrays.decode(small_code(4, 8, 16), np.zeros([1, 8]))
    monkeypatch.setattr(library, "library_path", lambda name: name == "kernels_avx2" or None)
    monkeypatch.setenv("NBPC_SIMD", "portable")
    with pytest.raises(ValueError, match="NBPC_SIMD=portable was not built"):
        library.instruction_set()


def test_a_kernel_refuses_bad_tables_through_either_interface():
    call = {"kernel": "encode_polar", "k": 1}, [[0, 2], [0, 1], [[0], [0]], [0], [[1.0]]], [("int32", [1, 2])]
    with pytest.raises(ValueError, match="times_gamma leaves the field"):
        library.call(*call)
    with pytest.raises(tf.errors.OpError, match="times_gamma leaves the field"):
        tf.function(lambda: xla.call(*call), autograph=False)()
    with pytest.raises(ValueError, match="the setting k is missing"):
        library.call({"kernel": "encode_polar"}, *call[1:])


def test_without_xlas_interface_the_layers_use_the_c_interface(monkeypatch):
    code, book = small_code(8, 16, 4), nb.Codebook.named("huawei")
    expected = nb.Link(code, book, "rayleigh").run(50, 3.0, seed=[1, 2])
    monkeypatch.setattr(xla, "failure", lambda: "no interface")
    monkeypatch.setattr(xla, "_custom_call", None)
    before = library.frames_done()
    for ours, theirs in zip(nb.Link(code, book, "rayleigh").run(50, 3.0, seed=[1, 2]), expected, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert library.frames_done() == before + 50


def test_another_thread_runs_meanwhile_and_can_interrupt():
    y = np.zeros((100_000, 1, 8, 4), np.complex64)
    slow = nb.ReceiverOptions(iterations=1000, stopping="never", fix_below=0)
    before = library.frames_done()
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(
            arrays.receive, small_code(8, 16, 4), nb.Codebook.named("huawei"), y, 1, 1, receiver=slow
        )
        while library.frames_done() == before and not job.done():
            time.sleep(0.001)
        library.interrupt()
        with pytest.raises(InterruptedError):
            job.result()


def test_the_header_is_plain_c():
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", f"-I{SOURCES}", "-xc", "-"],
        input=b'#include "nbpc.h"',
        check=True,
    )


def test_without_the_kernels_auto_warns_once_and_native_refuses(monkeypatch):
    monkeypatch.setattr(library, "failure", lambda: "not built")
    placement._warn_once.cache_clear()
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
