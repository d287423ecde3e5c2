# TensorFlow has no types of its own, so mypy would take any value for a tensor.
from typing import Any, TypeAlias

from nbpc_sionna._types import Array

Tensor: TypeAlias = Array

def __getattr__(name: str) -> Any: ...
