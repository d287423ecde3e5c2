"""Installs the package in each supported way and runs it outside the checkout: `make installs`.

The wheel is built from the sdist, as pip does to install one. This downloads the lowest version of every
dependency and compiles the kernels four times, so it is no part of the test suite.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from nbpc_sionna import __version__

ROOT = Path(__file__).resolve().parents[1]
# Between them these use every dependency.
LOWEST_TESTS = [
    *("tests/release", "tests/layers/test_keras.py", "tests/scma/test_binary_files.py"),
    *("tests/sim/test_plotting.py", "tests/sim/test_dask.py", "tests/cli/test_commands.py"),
    # An old Keras cannot open a newer one's `Sum`, and an old XLA's last digit differs between processes.
    *("-k", "not format_1_still_opens and not new_process_gives_identical"),
]
PROGRAM = """
import platform, sys, warnings
import tensorflow as tf
import nbpc_sionna as nb
from nbpc_sionna.native import library
from sionna.phy.utils import sim_ber

assert nb.__file__.startswith(sys.argv[1]), nb.__file__
with warnings.catch_warnings(record=True) as caught:
    link = nb.Link(nb.PolarCode(4, 8, 4, None), nb.Codebook.named("coded"), receiver="nsd")
    low, high = sim_ber(link, [0.0, 20.0], 100, 1, graph_mode="xla", verbose=False)[0]
fallbacks = sum("falls back" in str(warning.message) for warning in caught)
expected = ("xla", 1) if sys.argv[2] == "none" else ("native", 0)
assert (link.backend, fallbacks) == expected, (link.backend, fallbacks)
assert low > 0.05 and high == 0, (low, high)
built = [name for name in library.INSTRUCTION_SETS if library.library_path(f"kernels_{name}")]
if sys.argv[2] == "all":
    assert built == list(library.INSTRUCTION_SETS[: 3 if platform.machine() == "x86_64" else 1]), built
elif sys.argv[2] == "this machine's":
    assert built == [library.processor_sets()[-1]], built
assert nb.__version__ == sys.argv[3], nb.__version__
print(f"TensorFlow {tf.__version__}, back end {link.backend}, {fallbacks} warnings, kernels {built}")
"""


def pip(*arguments, **environment):
    command = [sys.executable, "-m", "pip", "-q", "--disable-pip-version-check", *arguments]
    subprocess.run(command, check=True, env={**os.environ, **environment})


def check(name, source, folder, kernels="all", **environment):
    target = folder / name
    pip("install", "--no-deps", "--no-cache-dir", "--target", target, source, **environment)
    print(f"{name}: ", end="", flush=True)
    paths = {"PYTHONPATH": str(target), "TF_CPP_MIN_LOG_LEVEL": "3"}
    command = [sys.executable, "-c", PROGRAM, target, kernels, __version__]
    subprocess.run(command, check=True, cwd=folder, env=os.environ | paths)


def check_lowest(wheel, folder):
    """In an environment of its own, with exactly the lower bound of each dependency."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needs = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    lowest = [need.split(",")[0].replace(">=", "==") for need in needs]
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "lowest"], check=True)
    python = folder / "lowest/bin/python"
    pip("--python", python, "install", "--no-compile", wheel, *lowest, "pytest", "galois", "pandas", "pillow")
    shutil.copytree(ROOT / "tests", folder / "tests")
    options = ["-q", "--import-mode=importlib", "-o", "pythonpath=tests"]
    subprocess.run([python, "-m", "pytest", *options, *LOWEST_TESTS], check=True, cwd=folder)


def main():
    ways = ["wheel", "lowest", "no-compiler", "git"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=ways, default=ways)
    chosen = parser.parse_args().only
    os.environ.pop("NBPC_KERNELS", None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "clone", "-q", ROOT, folder / "clone"], check=True)
        build = [sys.executable, "-m", "build", "--sdist", "--outdir", folder, folder / "clone"]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        sdist = next(folder.glob("*.tar.gz"))
        if {"wheel", "lowest"} & set(chosen):
            pip("wheel", "--no-deps", "--no-cache-dir", "--wheel-dir", folder, sdist)
        if "wheel" in chosen:
            check("wheel", next(folder.glob("*.whl")), folder)
        if "lowest" in chosen:
            check_lowest(next(folder.glob("*.whl")), folder)
        if "no-compiler" in chosen:
            check("no-compiler", sdist, folder, "none", CC="no-such-compiler", CXX="no-such-compiler")
        if "git" in chosen:
            check("git", f"git+{(folder / 'clone').as_uri()}", folder, "this machine's")


if __name__ == "__main__":
    main()
