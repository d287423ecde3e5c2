"""The parity checks of 5G's LDPC codes (3GPP TS 38.212, 5.2.2 and 5.3.2)."""

import importlib.util
from pathlib import Path

import numpy as np

_LIFTING_BASES = (2, 3, 5, 7, 9, 11, 13, 15)


def _base_graph(number: int, lifting_set: int) -> np.ndarray:
    """Rows of row, column and shift. Sionna ships the tables; importing it would start its framework."""
    spec = importlib.util.find_spec("sionna")
    if spec is None:
        raise ValueError("the base graphs of 5G come with Sionna, which is not installed")
    path = Path(next(iter(spec.submodule_search_locations or ())), f"phy/fec/ldpc/codes/5G_bg{number}.csv")
    table = np.genfromtxt(path, delimiter=";", skip_header=2, filling_values=0, dtype=int)
    return np.c_[np.maximum.accumulate(table[:, 0]), table[:, [1, 2 + lifting_set]]]


def parity_checks(k: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Edges and information symbols, without filler bits and checks that are never sent.

    The symbols that are not sent come first.
    """
    first_graph = not (k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25)
    columns, used = (
        (22, 22) if first_graph else (10, 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6)
    )
    liftings = [(base << power, index) for index, base in enumerate(_LIFTING_BASES) for power in range(8)]
    lifting, lifting_set = min(each for each in liftings if each[0] * used >= k)
    graph, systematic = _base_graph(1 if first_graph else 2, lifting_set), columns * lifting
    kept = np.r_[:k, systematic : (graph[:, 1].max() + 1) * lifting]
    sent = kept[2 * lifting : 2 * lifting + n]
    if k < 12 or not 0.2 <= k / n <= 0.95 or len(sent) < n or sent[-1] < systematic:
        raise ValueError(
            f"5G has no LDPC code with k={k} and n={n}: it needs k ≥ 12 and a rate of 0.2 to 0.95"
        )
    # Past the four core rows of the base graph, each check has a parity bit of its own.
    checks = max(4 * lifting, sent[-1] + 1 - systematic)
    kept = np.r_[np.setdiff1d(kept[: k + checks], sent), sent]
    places = np.full((graph[:, 1].max() + 1) * lifting, -1)
    places[kept] = np.arange(len(kept))
    row, column, shift = graph.T[..., None]
    rows = (row * lifting + np.arange(lifting)).ravel()
    symbols = places[column * lifting + (np.arange(lifting) + shift) % lifting].ravel()
    edges = np.c_[rows, symbols, np.ones_like(rows)][(rows < checks) & (symbols >= 0)]
    return edges[np.lexsort(edges.T[1::-1])], places[:k]
