# TensorFlow has no types of its own, so mypy would take any value for a tensor.
from typing import Any

from nbpc_sionna._types import Tensor as Tensor

def __getattr__(name: str) -> Any: ...
