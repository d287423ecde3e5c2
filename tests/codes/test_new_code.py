"""The manual's new code takes one file on each back end, and one line that names it."""

import ctypes
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from oracles import received
from pages import ROOT, code_blocks

import nbpc_sionna as nb
from nbpc_sionna import arrays
from nbpc_sionna.native import library
from nbpc_sionna.ops import codes

PAGE = ROOT / "docs/architecture.md"
SOURCES = Path(library.__file__).with_name("csrc")


def test_it_runs_on_both_back_ends_and_is_stored(tmp_path, monkeypatch, request):
    for language, suffix in (("python", "py"), ("cpp", "cpp")):
        (tmp_path / f"repetition.{suffix}").write_text(code_blocks(PAGE, language)[0])
    monkeypatch.setattr(codes, "__path__", [*codes.__path__, str(tmp_path)])
    monkeypatch.setitem(nb._HOMES, *re.search(r'`"(\w+)": "([\w.]+)"`', PAGE.read_text("utf-8")).groups())
    request.addfinalizer(lambda: sys.modules.pop("nbpc_sionna.ops.codes.repetition", None))
    command = [
        os.environ.get("CXX", "c++"),
        "-std=c++17",
        "-shared",
        "-fPIC",
        "-fvisibility=hidden",
        "-pthread",
    ]
    for unchanged in ("c_interface.cpp", "kernels.cpp", "parallel.cpp", "detectors/detectors.cpp"):
        command += ["-include", SOURCES / unchanged]
    subprocess.run(
        [*command, f"-I{SOURCES / 'codes'}", tmp_path / "repetition.cpp", "-o", tmp_path / "new.so"],
        check=True,
    )

    code, book = nb.RepetitionCode(5), nb.Codebook.design(3, 3, 4)
    bits = np.random.default_rng(0).integers(0, 2, (100, 3, 5))
    np.testing.assert_array_equal(arrays.encode(code, bits), np.tile(bits, 2))
    receiver = nb.JIDDReceiver(nb.Transmitter(code, book, backend="xla"), backend="xla")
    y, h = received(receiver.transmitter(bits), 0.3, 1)
    expected = nb.JIDDReceiver.from_config(receiver.get_config())(y, h, 0.3).numpy()
    monkeypatch.setattr(library, "kernels", lambda: ctypes.CDLL(str(tmp_path / "new.so")))
    assert 0.005 < np.mean(expected != bits) < 0.1
    assert np.mean(arrays.receive(code, book, y, h, 0.3) != expected) < 0.002
