"""Builds the native kernels, a library per family and instruction set. The package installs without them."""

import os
import platform
from pathlib import Path

from setuptools import Extension, setup

SOURCES = Path("nbpc_sionna/native/csrc")
FAMILIES = {"kernels": SOURCES, "baselines": SOURCES / "baselines"}
FLAGS = [
    "-std=c++17",
    "-O2",
    "-g0",
    "-pthread",
    "-fvisibility=hidden",
    "-fno-strict-aliasing",
    "-Wall",
    "-Wextra",
]
if os.environ.get("NBPC_WERROR"):
    FLAGS.append("-Werror")

INSTRUCTION_SETS = {"portable": []}
if platform.machine() == "x86_64":
    INSTRUCTION_SETS["avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-mavx512f", "-mavx512dq", "-mfma"]
if os.environ.get("NBPC_SKIP_KERNELS"):  # the Makefile builds them in a step of their own
    INSTRUCTION_SETS = {}

setup(
    ext_modules=[
        Extension(
            f"nbpc_sionna.native.{family}_{name}",
            sources=[str(folder / f"{name}.cpp")],
            depends=sorted(map(str, SOURCES.rglob("*.h"))),
            extra_compile_args=FLAGS + flags,
            extra_link_args=["-pthread"],
            language="c++",
            optional=not os.environ.get("NBPC_WERROR"),
        )
        for family, folder in FAMILIES.items()
        for name, flags in INSTRUCTION_SETS.items()
    ],
    options={"build_ext": {"parallel": 3}},
)
