import shutil
import subprocess
from pathlib import Path

import pytest

SOURCES = Path(__file__).parents[2] / "nbpc_sionna" / "native" / "csrc"


@pytest.mark.skipif(shutil.which("g++") is None, reason="needs g++")
def test_no_table_or_input_upsets_the_sanitizers(tmp_path):
    checks = "address,bounds,shift,signed-integer-overflow,integer-divide-by-zero"
    flags = ["-std=c++17", "-O0", "-pthread", f"-fsanitize={checks}", "-fno-sanitize-recover=all"]
    source, program = Path(__file__).with_name("fuzz.cpp"), tmp_path / "fuzz"
    subprocess.run(["g++", *flags, f"-I{SOURCES}", source, "-o", program], check=True)
    result = subprocess.run([program], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    accepted, refused = map(int, result.stdout.split())
    assert accepted > 1500 and refused > 300
