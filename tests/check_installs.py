"""Installs the package in each supported way and runs it outside the checkout: `make installs`.

The wheel is built from the sdist, as pip does to install one. This downloads TensorFlow 2.19 and compiles the
kernels twice, so it is no part of the test suite.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = """
import sys, warnings
import tensorflow as tf
import nbpc_sionna as nb
from sionna.phy.utils import sim_ber

assert nb.__file__.startswith(sys.argv[1]), nb.__file__
with warnings.catch_warnings(record=True) as caught:
    link = nb.Link(nb.PolarCode(4, 8, 4, None), nb.Codebook.named("coded"), receiver="nsd")
    low, high = sim_ber(link, [0.0, 20.0], 100, 1, graph_mode="xla", verbose=False)[0]
fallbacks = sum("falls back" in str(warning.message) for warning in caught)
assert (link.backend, fallbacks) == (sys.argv[2], sys.argv[2] == "xla"), (link.backend, fallbacks)
assert low > 0.05 and high == 0, (low, high)
print(f"TensorFlow {tf.__version__}, back end {link.backend}, {fallbacks} warnings")
"""


def pip(*arguments, **environment):
    command = [sys.executable, "-m", "pip", "-q", "--disable-pip-version-check", *arguments]
    subprocess.run(command, check=True, env={**os.environ, **environment})


def check(name, source, folder, backend="native", extra_path="", **environment):
    target = folder / name
    pip("install", "--no-deps", "--no-cache-dir", "--target", target, source, **environment)
    print(f"{name}: ", end="", flush=True)
    paths = {"PYTHONPATH": f"{target}{os.pathsep}{extra_path}", "TF_CPP_MIN_LOG_LEVEL": "3"}
    subprocess.run(
        [sys.executable, "-c", PROGRAM, target, backend], check=True, cwd=folder, env=os.environ | paths
    )


def main():
    ways = ["wheel", "tensorflow-2.19", "no-compiler", "git"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=ways, default=ways)
    chosen = parser.parse_args().only
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "clone", "-q", ROOT, folder / "clone"], check=True)
        build = [sys.executable, "-m", "build", "--sdist", "--outdir", folder, folder / "clone"]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        sdist = next(folder.glob("*.tar.gz"))
        if {"wheel", "tensorflow-2.19"} & set(chosen):
            pip("wheel", "--no-deps", "--no-cache-dir", "--wheel-dir", folder, sdist)
        if "wheel" in chosen:
            check("wheel", next(folder.glob("*.whl")), folder)
        if "tensorflow-2.19" in chosen:
            pip("install", "--no-compile", "--target", folder / "old", "tensorflow==2.19.*")
            check("tensorflow-2.19", next(folder.glob("*.whl")), folder, extra_path=folder / "old")
        if "no-compiler" in chosen:
            check("no-compiler", sdist, folder, "xla", CC="no-such-compiler", CXX="no-such-compiler")
        if "git" in chosen:
            check("git", f"git+{(folder / 'clone').as_uri()}", folder)


if __name__ == "__main__":
    main()
