"""The XLA interface: runs the kernels on tensors. It rests on TensorFlow's private interfaces."""

import functools
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike

from ..core import backend
from . import library

T = TypeVar("T")
CPU = "/device:CPU:0"
_MLIR_TYPES = {tf.int32: "i32", tf.float32: "f32", tf.complex64: "complex<f32>"}

# The length of a result's axis: a number, or (operand, axis) to copy it from an operand.
Length = int | tuple[int, int]
Result = tuple[tf.DType, Sequence[Length]]


@functools.cache
def failure() -> str | None:
    """Why XLA cannot run the kernels, or None if it can."""
    try:
        library.register_with_xla(tf.sysconfig.get_lib())
        settings = np.frombuffer(library.encoded({"kernel": "encode_polar", "k": 1}), np.uint8)
        repetition_code: list[ArrayLike] = [[0, 1], [0, 1], [[0], [0]], [0]]
        with tf.init_scope(), tf.device(CPU):
            operands = [_tensor(each) for each in (settings, *repetition_code, np.ones((1, 1)))]
            (word,) = _custom_call(operands, [(tf.int32, [1, 2])])
            return None if np.asarray(word).tolist() == [[1, 1]] else "a trial call gave a wrong result"
    except library.UnavailableError as error:
        return str(error)
    except (tf.errors.OpError, AttributeError, ImportError, TypeError) as error:
        return f"a trial call failed in TensorFlow {tf.__version__}: {error}"


def current_device() -> tuple[str, bool]:
    """Where an operation made now would run, and whether it would be part of a function that XLA compiles."""
    from tensorflow.python.ops.control_flow_util import GraphOrParentsInXlaContext as in_xla

    graph = None if tf.executing_eagerly() else tf.compat.v1.get_default_graph()
    compiled = graph is not None and in_xla(graph)
    while graph is not None and graph.building_function:
        if not in_xla(graph) and (
            device := graph.create_op("NoOp", [], []).device
        ):  # XLA ignores those within
            return device, compiled
        graph = graph.outer_graph
    with tf.init_scope():
        return tf.identity(0.0).device, compiled


def unconverted(function: T) -> T:
    """Spares the function and all that it calls AutoGraph's seconds. Unlike `do_not_convert`, this leaves
    AutoGraph on for a `tf.function` further in, which a user's own part may need."""
    function.autograph_info__ = None  # type: ignore[attr-defined]
    return function


def is_exporting() -> bool:
    from tensorflow.python.saved_model.save_context import in_save_context

    return bool(in_save_context())


def _tensor(operand: ArrayLike) -> tf.Tensor:
    return tf.stop_gradient(operand) if tf.is_tensor(operand) else tf.constant(library.operand(operand))


def call(
    settings: Mapping[str, object], operands: Sequence[ArrayLike], results: Sequence[backend.Result]
) -> list[tf.Tensor]:
    """Like `library.call`, which it becomes where nothing is traced or XLA's interface is missing."""
    if tf.executing_eagerly():
        return [tf.constant(array) for array in library.call(settings, operands, results)]
    library.kernels()
    operands = [np.frombuffer(library.encoded(settings), np.uint8), *operands]

    def length(n: backend.Length) -> Length:
        if isinstance(n, int) or n[0].shape[n[1]] is not None:
            return n if isinstance(n, int) else int(n[0].shape[n[1]])
        if not any(each is n[0] for each in operands):
            operands.append(n[0])  # a kernel ignores further operands
        return [each is n[0] for each in operands].index(True), n[1]

    wanted = [(tf.as_dtype(kind), [length(n) for n in shape]) for kind, shape in results]
    with tf.device(CPU):
        tensors = [_tensor(each) for each in operands]
        outcome = (
            _through_c_interface(settings, tensors, wanted) if failure() else _custom_call(tensors, wanted)
        )
    return [tf.stop_gradient(tensor) for tensor in outcome]


def _through_c_interface(
    settings: Mapping[str, object], tensors: list[tf.Tensor], results: Sequence[Result]
) -> list[tf.Tensor]:
    def run(*arrays: np.ndarray) -> list[np.ndarray]:
        shapes = [
            [n if isinstance(n, int) else arrays[n[0]].shape[n[1]] for n in shape] for _, shape in results
        ]
        return library.call(
            settings, arrays[1:], [(r[0].name, s) for r, s in zip(results, shapes, strict=True)]
        )

    outcome = tf.numpy_function(run, tensors, [kind for kind, _ in results])
    return list(map(tf.ensure_shape, outcome, _static_shapes(results)))


def _static_shapes(results: Sequence[Result]) -> list[list[int | None]]:
    return [[n if isinstance(n, int) else None for n in shape] for _, shape in results]


def _type(dtype: tf.DType, shape: Sequence[int | None]) -> str:
    return "tensor<" + "".join(f"{'?' if n is None else n}x" for n in shape) + _MLIR_TYPES[dtype] + ">"


def _layouts(ranks: Sequence[int]) -> str:
    return ", ".join(f"dense<{list(range(rank))[::-1]}> : tensor<{rank}xindex>" for rank in ranks)


def _custom_call(tensors: Sequence[tf.Tensor], results: Sequence[Result]) -> list[tf.Tensor]:
    from tensorflow.compiler.tf2xla.python import xla

    names = [f"%operand{index}" for index in range(len(tensors))]
    types = [_type(tensor.dtype, tensor.shape.as_list()) for tensor in tensors]
    signature = ", ".join(f"{name}: {kind}" for name, kind in zip(names, types, strict=True))
    shapes = _static_shapes(results)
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
            f"{outputs} = stablehlo.custom_call @{library.XLA_TARGET}({', '.join(names)}) {{",
            f"api_version = 4 : i32, backend_config = {{}}, has_side_effect = true, {shape_operands}",
            f"operand_layouts = [{_layouts(ranks)}], result_layouts = [{_layouts([len(s) for s in shapes])}]",
            f"}} : ({', '.join(types)}) -> ({result_types})",
            f"return {outputs} : {result_types}",
            "}}",
        ]
    )
    dtypes = [dtype for dtype, _ in results]
    return list(
        xla.call_module(tensors, version=9, module=module, Tout=dtypes, Sout=shapes, platforms=["CPU"])
    )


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
