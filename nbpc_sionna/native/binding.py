"""Runs the C++ kernels as XLA custom calls. Every use of TensorFlow's private interfaces is in this file."""

import ctypes
import functools
import os
import threading
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

from .. import _checks

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
_FFI_SYMBOL = "_ZN3xla3ffi12GetXlaFfiApiEv"
_MLIR_TYPES = {tf.int32: "i32", tf.float32: "f32", tf.complex64: "complex<f32>"}
_loading = threading.Lock()

# The length of a result's axis: a number, or (operand, axis) to copy it from an operand.
Length = int | tuple[int, int]
Result = tuple[tf.DType, Sequence[Length]]


class UnavailableError(RuntimeError):
    """The kernels cannot run here; the message says why."""


def library_path(name: str) -> Path | None:
    """Beside this file only: the import system could find a library of another installation."""
    paths = (Path(__file__).with_name(name + suffix) for suffix in EXTENSION_SUFFIXES)
    return next((path for path in paths if path.exists()), None)


def _library(name: str) -> ctypes.CDLL:
    path = library_path(name)
    if path is None:
        raise UnavailableError(f"the library {name} was not built: reinstall with a C++17 compiler")
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise UnavailableError(f"the library {name} does not load: {error}") from error


def _ffi_table() -> int:
    for stem in ("libtensorflow_framework", "libtensorflow_cc"):
        for path in sorted(Path(tf.sysconfig.get_lib()).glob(f"{stem}.*")):
            try:
                getter = getattr(ctypes.CDLL(str(path)), _FFI_SYMBOL)
            except (AttributeError, OSError):
                continue
            getter.restype = ctypes.c_void_p
            return int(getter())
    raise UnavailableError(f"TensorFlow {tf.__version__} does not export XLA's foreign function interface")


@functools.cache
def instruction_sets() -> tuple[str, ...]:
    """Those that were built and that this processor has, the fastest last."""
    supported = INSTRUCTION_SETS[: _library("kernels_portable").nbpc_processor_level() + 1]
    return tuple(name for name in supported if library_path(f"kernels_{name}"))


def instruction_set() -> str:
    """The one in use: the fastest, unless the environment variable NBPC_SIMD names another."""
    return _checks.choice(
        "NBPC_SIMD", os.environ.get("NBPC_SIMD") or instruction_sets()[-1], instruction_sets()
    )


@functools.cache
def _register(library: str) -> None:
    if not _library(library).nbpc_register(ctypes.c_void_p(_ffi_table()), f"nbpc_{library}_".encode()):
        raise UnavailableError(f"XLA in TensorFlow {tf.__version__} refused the library {library}")


@functools.cache
def _failure(name: str) -> str | None:
    """Registers one library and tries it out."""
    try:
        _register(name)
        # The repetition code of length 2.
        tables = [[1], [0, 1], [0, 1], [[0], [0]], [1, 0], [0]]
        with tf.init_scope(), tf.device("CPU"):
            (word,) = _call(f"nbpc_{name}_encode", [*tables, [[1.0]]], [(tf.int32, [(6, 0), 2])])
            return None if word.numpy().tolist() == [[1, 1]] else "a trial call gave a wrong result"
    except UnavailableError as error:
        return str(error)
    except (tf.errors.OpError, AttributeError, ImportError, TypeError) as error:
        return f"a trial call failed in TensorFlow {tf.__version__}: {error}"


def failure() -> str | None:
    """Why the kernels cannot run, or None if they can."""
    try:
        with _loading:
            return _failure(f"kernels_{instruction_set()}")
    except UnavailableError as error:
        return str(error)


def threads() -> int:
    """TensorFlow's intra-op setting if there is one, or else the cores that this process may use."""
    chosen = tf.config.threading.get_intra_op_parallelism_threads()
    chosen = chosen or int(os.environ.get("TF_NUM_INTRAOP_THREADS") or 0)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(chosen, cores) if chosen > 0 else cores


def call(
    kernel: str, operands: Sequence[Any], results: Sequence[Result], family: str = "kernels"
) -> list[tf.Tensor]:
    """Runs a kernel from a family of libraries on int32, float32 or complex64 tensors or arrays."""
    if reason := failure():
        raise UnavailableError(reason)
    library = f"{family}_{instruction_set()}"
    with _loading:
        _register(library)
    return _call(f"nbpc_{library}_{kernel}", operands, results)


def _tensor(operand: Any) -> tf.Tensor:
    if tf.is_tensor(operand):
        return tf.stop_gradient(operand)
    array = np.asarray(operand)
    return tf.constant(array.astype({"f": np.float32, "c": np.complex64}.get(array.dtype.kind, np.int32)))


def _type(dtype: tf.DType, shape: Sequence[int | None]) -> str:
    return "tensor<" + "".join(f"{'?' if n is None else n}x" for n in shape) + _MLIR_TYPES[dtype] + ">"


def _layouts(ranks: Sequence[int]) -> str:
    return ", ".join(f"dense<{list(range(rank))[::-1]}> : tensor<{rank}xindex>" for rank in ranks)


def _call(target: str, operands: Sequence[Any], results: Sequence[Result]) -> list[tf.Tensor]:
    from tensorflow.compiler.tf2xla.python import xla

    tensors = [_tensor(operand) for operand in operands]
    names = [f"%operand{index}" for index in range(len(tensors))]
    types = [_type(tensor.dtype, tensor.shape.as_list()) for tensor in tensors]
    signature = ", ".join(f"{name}: {kind}" for name, kind in zip(names, types, strict=True))
    shapes = [[n if isinstance(n, int) else tensors[n[0]].shape[n[1]] for n in shape] for _, shape in results]
    result_types = ", ".join(_type(dtype, shape) for (dtype, _), shape in zip(results, shapes, strict=True))
    ranks = [tensor.shape.rank for tensor in tensors]

    # Lengths unknown while tracing become known when XLA compiles; until then, operands state the shapes.
    dynamic = any(not tensor.shape.is_fully_defined() for tensor in tensors)
    lines: list[str] = []
    shape_operands = ""
    if dynamic:
        for index, (_, shape) in enumerate(results):
            lines += _shape_lines(f"%shape{index}", shape, types)
        names += [f"%shape{index}" for index in range(len(results))]
        types += [f"tensor<{len(shape)}xi32>" for shape in shapes]
        ranks += [1] * len(results)
        indices = list(range(len(tensors), len(names)))
        shape_operands = f"indices_of_shape_operands = dense<{indices}> : tensor<{len(results)}xi64>, "
    outputs = ", ".join(f"%result{index}" for index in range(len(results)))
    module = "\n".join(
        [
            f"module attributes {{jax.uses_shape_polymorphism = {str(dynamic).lower()}}} {{",
            f"func.func public @main({signature}) -> ({result_types}) {{",
            *lines,
            f"{outputs} = stablehlo.custom_call @{target}({', '.join(names)}) {{",
            f"api_version = 4 : i32, backend_config = {{}}, {shape_operands}",
            f"operand_layouts = [{_layouts(ranks)}], result_layouts = [{_layouts([len(s) for s in shapes])}]",
            f"}} : ({', '.join(types)}) -> ({result_types})",
            f"return {outputs} : {result_types}",
            "}}",
        ]
    )
    dtypes = [dtype for dtype, _ in results]
    outcome = xla.call_module(tensors, version=9, module=module, Tout=dtypes, Sout=shapes, platforms=["CPU"])
    return [tf.stop_gradient(tensor) for tensor in outcome]


def _shape_lines(name: str, shape: Sequence[Length], operand_types: Sequence[str]) -> list[str]:
    lines = []
    for axis, length in enumerate(shape):
        if isinstance(length, int):
            lines.append(f"{name}_{axis} = stablehlo.constant dense<{length}> : tensor<1xi32>")
        else:
            lines += [
                f"{name}_{axis}s = stablehlo.get_dimension_size %operand{length[0]}, dim = {length[1]}"
                f" : ({operand_types[length[0]]}) -> tensor<i32>",
                f"{name}_{axis} = stablehlo.reshape {name}_{axis}s : (tensor<i32>) -> tensor<1xi32>",
            ]
    parts = ", ".join(f"{name}_{axis}" for axis in range(len(shape)))
    part_types = ", ".join(["tensor<1xi32>"] * len(shape))
    return [
        *lines,
        f"{name} = stablehlo.concatenate {parts}, dim = 0 : ({part_types}) -> tensor<{len(shape)}xi32>",
    ]
