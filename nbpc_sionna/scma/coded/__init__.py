"""Codebooks designed for a coded link.

The same arguments must give the same codebook for ever, so nothing here that affects a result may change.
A better designer gets a new name.
"""

import contextlib
import functools
import hashlib
import os
from pathlib import Path

import numpy as np

from ... import _checks
from . import search

_DIGEST_BYTES = 32


def points(graph: np.ndarray, order: int, k: int, n: int, fading: bool, equal_energies: bool) -> np.ndarray:
    """[J, M, K] for a graph [K, J]."""
    dense = np.zeros((*graph.shape, order), complex)
    dense[graph] = _values(graph.tobytes(), graph.shape, order, k, n, fading, equal_energies)
    return dense.transpose(1, 2, 0)


def _cache_file(key: bytes) -> Path:
    homes = os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")
    folder = next(filter(os.path.isabs, homes), os.devnull)
    return Path(folder, "nbpc_sionna", "codebooks-1", hashlib.sha256(key).hexdigest())


@functools.lru_cache(maxsize=64)
def _values(
    graph: bytes, shape: tuple[int, ...], order: int, k: int, n: int, fading: bool, equal_energies: bool
) -> np.ndarray:
    """A cached file starts with a digest of the arguments and its values, so a damaged one is not used."""
    key = repr((shape, order, k, n, fading, equal_energies)).encode() + graph
    file = _cache_file(key)
    with contextlib.suppress(OSError):
        stored = file.read_bytes() if file.is_file() else b""
        if stored[:_DIGEST_BYTES] == hashlib.sha256(key + stored[_DIGEST_BYTES:]).digest():
            return np.frombuffer(stored, "<c16", offset=_DIGEST_BYTES).reshape(-1, order)
    values = search.design(np.frombuffer(graph, bool).reshape(shape), order, k, n, fading, equal_energies)
    data = values.astype("<c16").tobytes()
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(hashlib.sha256(key + data).digest() + data)
    return _checks.read_only(values)
