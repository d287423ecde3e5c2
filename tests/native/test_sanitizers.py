"""Set NBPC_SIMD to fuzz another instruction set, and NBPC_FUZZ_ROUNDS to go on for longer."""

import os
import subprocess
from pathlib import Path

from nbpc_sionna.native import library

FLAGS = {"portable": [], "avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq", "-mfma"]}


def test_random_calls_under_the_address_and_undefined_behaviour_sanitizers(tmp_path):
    command = [os.environ.get("CXX", "c++"), "-std=c++17", "-O0", "-g1", "-pthread", "-fno-strict-aliasing"]
    command += [
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
        *FLAGS[os.environ.get("NBPC_SIMD") or library.instruction_set()],
    ]
    sources = Path(library.__file__).with_name("csrc")
    for source in sorted(set(sources.rglob("*.cpp")) - {sources / "xla_interface.cpp"}):
        command += ["-include", source]  # one unit compiles the shared headers once
    command += [f"-I{sources}", Path(__file__).with_name("fuzz.cpp")]
    subprocess.run([*command, "-o", tmp_path / "fuzz"], check=True)
    rounds = os.environ.get("NBPC_FUZZ_ROUNDS", "2000")
    run = subprocess.run([tmp_path / "fuzz", rounds], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    ran, refused = map(int, run.stdout.split())
    assert ran > int(rounds) / 2
    assert refused > int(rounds) / 50
