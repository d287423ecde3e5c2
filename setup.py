"""Builds the kernels, a library per instruction set, and XLA's door. The package installs without them."""

import copy
import os
import platform
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("nbpc_sionna/native/csrc")
DOOR = SOURCES / "xla_door.cpp"
FLAGS = "-std=c++17 -O2 -g0 -pthread -fvisibility=hidden -fno-strict-aliasing -Wall -Wextra".split()  # noqa: SIM905
if os.environ.get("NBPC_WERROR"):
    FLAGS.append("-Werror")

KERNELS = sorted(set(SOURCES.rglob("*.cpp")) - {DOOR})
LIBRARIES = {"xla_door": ([DOOR], []), "kernels_portable": (KERNELS, [])}
if platform.machine() == "x86_64":
    LIBRARIES["kernels_avx2"] = KERNELS, ["-mavx2", "-mfma"]
    LIBRARIES["kernels_avx512"] = KERNELS, ["-mavx512f", "-mavx512dq", "-mfma"]
if os.environ.get("NBPC_SKIP_KERNELS"):  # the Makefile builds them in a step of their own
    LIBRARIES = {}


class BuildApart(build_ext):
    """The libraries share their sources, so each needs a folder of its own for the objects."""

    def build_extension(self, extension):
        apart = copy.copy(self)
        apart.build_temp = os.path.join(self.build_temp, extension.name)
        build_ext.build_extension(apart, extension)


setup(
    ext_modules=[
        Extension(
            f"nbpc_sionna.native.{name}",
            sources=list(map(str, sources)),
            depends=sorted(map(str, SOURCES.rglob("*.h"))),
            extra_compile_args=FLAGS + flags,
            extra_link_args=["-pthread"],
            language="c++",
            optional=not os.environ.get("NBPC_WERROR"),
        )
        for name, (sources, flags) in LIBRARIES.items()
    ],
    cmdclass={"build_ext": BuildApart},
    options={"build_ext": {"parallel": 3}},
)
