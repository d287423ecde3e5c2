"""Builds the XLA interface and the kernels, a library per instruction set. The package installs without them.

An installation gets the instruction set of its machine, and a wheel for distribution gets all.
NBPC_KERNELS overrides that: "all", "none", or names with commas between them.
"""

import copy
import ctypes
import os
import platform
import runpy
import subprocess
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("nbpc_sionna/native/csrc")
INTERFACE = SOURCES / "xla_interface.cpp"
KERNELS = sorted(set(SOURCES.rglob("*.cpp")) - {INTERFACE})
FLAGS = "-std=c++17 -O2 -g0 -pthread -fvisibility=hidden -fno-strict-aliasing -Wall -Wextra".split()  # noqa: SIM905
if os.environ.get("NBPC_WERROR"):
    FLAGS.append("-Werror")
# GCC's passes that take long and do little for code that is vectorised by hand.
SLOW_PASSES = "tree-vrp tree-pre code-hoisting gcse schedule-insns2 inline-functions thread-jumps ipa-icf"
GCC_FLAGS = [*(f"-fno-{name}" for name in SLOW_PASSES.split()), "--param=ggc-min-heapsize=1000000"]

INSTRUCTION_SETS: dict[str, list[str]] = {"portable": []}  # in the order of nbpc_processor_level
if platform.machine() == "x86_64":
    INSTRUCTION_SETS |= {"avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq", "-mfma"]}

ASKED = os.environ.get("NBPC_KERNELS", "").lower().replace(",", " ").split()
if ASKED not in (["all"], ["none"]) and not set(ASKED) <= set(INSTRUCTION_SETS):
    raise SystemExit(
        f"NBPC_KERNELS must be all, none or some of {','.join(INSTRUCTION_SETS)}, got {','.join(ASKED)}"
    )


def library(name: str, sources: list[Path], flags: list[str]) -> Extension:
    return Extension(
        f"nbpc_sionna.native.{name}",
        sources=list(map(str, sources)),
        depends=sorted(map(str, SOURCES.rglob("*.h"))),
        extra_compile_args=FLAGS + flags,
        extra_link_args=["-pthread"],
        language="c++",
        optional=not os.environ.get("NBPC_WERROR"),
    )


def is_installing() -> bool:
    """`pip install` and `pip wheel` ask for the same wheel, so only their command lines tell them apart."""
    try:
        command = Path(f"/proc/{os.getppid()}/cmdline").read_bytes().split(b"\0")
    except OSError:
        try:
            command = subprocess.check_output(["ps", "-o", "args=", "-p", str(os.getppid())]).split()
        except (OSError, subprocess.CalledProcessError):
            return False
    return b"install" in command


class BuildKernels(build_ext):
    def run(self) -> None:
        self.stays_here = self.inplace or self.editable_mode or is_installing()
        every = list(self.extensions)
        super().run()
        for extension in every:
            if extension not in self.extensions:  # one from older sources must not be loaded or shipped
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)

    def build_extensions(self) -> None:
        interface, *kernels = self.extensions
        self.extensions = [interface]
        super().build_extensions()
        chosen = self.chosen_sets(interface)
        self.extensions = [each for each in kernels if each.name.rpartition("_")[2] in chosen]
        super().build_extensions()
        self.extensions.append(interface)

    def chosen_sets(self, interface: Extension) -> list[str]:
        every = list(INSTRUCTION_SETS)
        if ASKED:
            return every if ASKED == ["all"] else ASKED
        if not self.stays_here:
            return every
        try:
            return [
                every[
                    ctypes.CDLL(os.path.abspath(self.get_ext_fullpath(interface.name))).nbpc_processor_level()
                ]
            ]
        except OSError:  # it was not built, or for another machine
            return every

    def build_extension(self, extension: Extension) -> None:
        """As one unit, since the shared headers take longer to compile than most of the files."""
        unit = Path(self.build_temp, f"{extension.name}.cpp")
        unit.parent.mkdir(parents=True, exist_ok=True)
        lines = [f'#include "{Path(source).relative_to(SOURCES)}"\n' for source in extension.sources]
        unit.write_text("".join(lines))
        whole = copy.copy(extension)
        whole.sources, whole.include_dirs = [str(unit)], [str(SOURCES)]
        whole.extra_compile_args = extension.extra_compile_args + GCC_FLAGS * self.has_gcc()
        super().build_extension(whole)

    def has_gcc(self) -> bool:
        try:
            return b"Free Software" in subprocess.check_output([*self.compiler.compiler_cxx, "--version"])
        except (AttributeError, OSError, subprocess.CalledProcessError):
            return False


LIBRARIES = [library("xla_interface", [INTERFACE], [])]
LIBRARIES += [library(f"kernels_{name}", KERNELS, flags) for name, flags in INSTRUCTION_SETS.items()]

setup(
    version=runpy.run_path("nbpc_sionna/_version.py")["version"](Path()),
    ext_modules=[] if ASKED == ["none"] else LIBRARIES,
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": 3}},
)
