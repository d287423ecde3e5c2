"""The C interface: loads the kernels and runs them on NumPy arrays, with the GIL released."""

import ctypes
import functools
import os
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..core.backend import Length, Result

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
XLA_TARGET = "nbpc_v1"  # exported models name it, and hold the operands of that version
_TYPES = [np.dtype(name) for name in ("int32", "float32", "complex64")]  # as nbpc.h numbers them
_FAILURES = {1: ValueError, 2: MemoryError, 3: InterruptedError}
_FFI_SYMBOL = "_ZN3xla3ffi12GetXlaFfiApiEv"


class UnavailableError(RuntimeError):
    """The kernels, or an interface to them, cannot be used here; the message says why."""


class _Array(ctypes.Structure):
    _fields_ = (
        *(("type", ctypes.c_int32), ("rank", ctypes.c_int32)),
        *(("shape", ctypes.POINTER(ctypes.c_int64)), ("data", ctypes.c_void_p)),
    )


def library_path(name: str) -> Path | None:
    """Beside this file only: the import system could find a library of another installation."""
    paths = (Path(__file__).with_name(name + suffix) for suffix in EXTENSION_SUFFIXES)
    return next((path for path in paths if path.exists()), None)


@functools.cache
def _load(name: str) -> ctypes.CDLL:
    path = library_path(name)
    if path is None:
        raise UnavailableError(f"the library {name} was not built: reinstall with a C++17 compiler")
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise UnavailableError(f"the library {name} does not load: {error}") from error


def processor_sets() -> tuple[str, ...]:
    """The instruction sets that this processor has, the fastest last."""
    return INSTRUCTION_SETS[: _load("xla_interface").nbpc_processor_level() + 1]


@functools.cache
def instruction_sets() -> tuple[str, ...]:
    """Those that were built and that this processor has, the fastest last."""
    built = [name for name in INSTRUCTION_SETS if library_path(f"kernels_{name}")]
    usable = tuple(name for name in processor_sets() if name in built)
    if built and not usable:
        raise UnavailableError(
            f"the kernels were built for a processor with {' or '.join(built)}, which this one lacks: "
            "install again on this machine, or with NBPC_KERNELS=all to serve every machine"
        )
    return usable or ("portable",)


def instruction_set() -> str:
    """The one in use: the fastest, unless the environment variable NBPC_SIMD names another."""
    name = os.environ.get("NBPC_SIMD") or instruction_sets()[-1]
    if name not in instruction_sets() and name in processor_sets():
        raise ValueError(f"NBPC_SIMD={name} was not built: install again with NBPC_KERNELS=all")
    return _checks.choice("NBPC_SIMD", name, instruction_sets())


def kernels(asks_tensorflow: bool = True) -> ctypes.CDLL:
    """The library in use, to which both interfaces then lead.

    Its threads follow TensorFlow's intra-op setting, or else the cores that this process may use.
    """
    config = asks_tensorflow and getattr(sys.modules.get("tensorflow"), "config", None)
    chosen = config and config.threading.get_intra_op_parallelism_threads()
    chosen = chosen or int(os.environ.get("TF_NUM_INTRAOP_THREADS") or 0)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    library = _load(f"kernels_{instruction_set()}")
    library.nbpc_set_threads(min(chosen, cores) if chosen > 0 else cores)
    _load("xla_interface").nbpc_use(library.nbpc_call)
    return library


def failure() -> str | None:
    """Why the kernels cannot run, or None if they can."""
    try:
        kernels()
    except UnavailableError as error:
        return str(error)
    return None


def choose_backend(backend: str, precision: str) -> tuple[str, str | None]:
    """The back end that runs for a checked `backend`, and why "auto" could not take the kernels."""
    if backend == "xla":
        return backend, None
    reason = failure() if precision == "single" else "the kernels compute in single precision only"
    if reason and backend == "native":
        raise ValueError(f"backend='native' is not available: {reason}")
    return "xla" if reason else "native", reason


def frames_done() -> int:
    """The frames that the native receivers of this process have finished, counted as they go."""
    return 0 if failure() else ctypes.CFUNCTYPE(ctypes.c_int64)(("nbpc_frames_done", kernels()))()


def interrupt() -> None:
    """Makes every kernel that is running now fail after its current frames."""
    if not failure():
        kernels().nbpc_interrupt()


@functools.cache
def register_with_xla(folder: str) -> None:
    """Registers the custom call with the XLA of the TensorFlow whose libraries are in `folder`."""
    kernels(asks_tensorflow=False)  # asking makes it look for GPUs, which a user may yet want to hide
    for stem in ("libtensorflow_framework", "libtensorflow_cc"):
        for path in sorted(Path(folder).glob(f"{stem}.*")):
            try:
                table = ctypes.CFUNCTYPE(ctypes.c_void_p)((_FFI_SYMBOL, ctypes.CDLL(str(path))))()
            except (AttributeError, OSError):
                continue
            if _load("xla_interface").nbpc_register(ctypes.c_void_p(table), XLA_TARGET.encode()):
                return
    raise UnavailableError("this TensorFlow does not offer XLA's foreign function interface")


def encoded(settings: Mapping[str, object]) -> bytes:
    """As nbpc.h wants them. A kernel reads those that it knows."""

    def text(value: object) -> object:
        if isinstance(value, tuple):
            return ",".join(str(text(each)) for each in value)
        if isinstance(value, float):
            return float(np.float32(value))
        return int(value) if isinstance(value, bool) else value

    return " ".join(f"{name}={text(value)}" for name, value in settings.items() if value is not None).encode()


def operand(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values)
    return np.require(array, {"f": np.float32, "c": np.complex64}.get(array.dtype.kind, np.int32), ["C", "A"])


def _described(arrays: Sequence[np.ndarray]) -> tuple[ctypes.Array[_Array], int]:
    shapes = [(ctypes.c_int64 * array.ndim)(*array.shape) for array in arrays]
    fields = [
        (_TYPES.index(a.dtype), a.ndim, shape, a.ctypes.data) for a, shape in zip(arrays, shapes, strict=True)
    ]
    return (_Array * len(arrays))(*(_Array(*each) for each in fields)), len(arrays)


def lengths(shape: Sequence[Length]) -> list[int]:
    """A result's shape. It holds None where a tensor's length is unknown."""
    return [n if isinstance(n, int) else n[0].shape[n[1]] for n in shape]


def call(
    settings: Mapping[str, object], operands: Sequence[ArrayLike], results: Sequence[Result]
) -> list[np.ndarray]:
    inputs = [operand(each) for each in operands]
    outputs = [np.empty(lengths(shape), kind) for kind, shape in results]
    message = ctypes.create_string_buffer(256)
    size = ctypes.c_size_t(len(message))
    if status := kernels().nbpc_call(
        encoded(settings), *_described(inputs), *_described(outputs), message, size
    ):
        raise _FAILURES[status](message.value.decode())
    return outputs
