"""HDF5 as h5py writes it, which keeps the order of the axes that MATLAB reverses."""

import io

import h5py
import numpy as np

from . import mat73
from .arrays import Value, Variables


def _reversed(value: Value) -> Value:
    if isinstance(value, dict):
        return {name: _reversed(each) for name, each in value.items()}
    return value.T if isinstance(value, np.ndarray) else value


def read(data: bytes, limit: int) -> Variables:
    return {name: _reversed(value) for name, value in mat73.read(data, limit).items()}


def encode(arrays: dict[str, np.ndarray]) -> bytes:
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        for name, array in arrays.items():
            file[name] = array.astype("S") if array.dtype.kind == "U" else array
    return buffer.getvalue()
