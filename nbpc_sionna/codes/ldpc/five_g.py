"""The parity checks of 5G's LDPC codes (3GPP TS 38.212, 5.2.2, 5.3.2 and 5.4.2.2)."""

import numpy as np

from ... import _checks
from ..sionna_tables import table_path
from .matrix import in_order

_LIFTING_BASES = (2, 3, 5, 7, 9, 11, 13, 15)


def _base_graph(number: int, lifting_set: int) -> np.ndarray:
    """Rows of row, column and shift."""
    path = table_path(f"fec/ldpc/codes/5G_bg{number}.csv")
    table = np.genfromtxt(path, delimiter=";", skip_header=2, filling_values=0, dtype=int)
    return np.c_[np.maximum.accumulate(table[:, 0]), table[:, [1, 2 + lifting_set]]]


def _is_first_graph(k: int, n: int, bg: str | None) -> bool:
    """Also refuses the sizes that Sionna refuses."""
    if not 12 <= k <= 8448 or not 0.2 <= k / n <= 0.95:
        raise ValueError(
            f"5G has no LDPC code with k={k} and n={n}: it needs k from 12 to 8448 and a rate of 0.2 to 0.95"
        )
    if bg is None:
        bg = "bg2" if k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25 else "bg1"
    is_first = _checks.choice("bg", bg, ("bg1", "bg2")) == "bg1"
    if k / n < 1 / 3 if is_first else k > 3840:
        raise ValueError(
            f"5G has no LDPC code with k={k} and n={n} on {bg}: bg1 needs a rate of at least 1/3, and bg2 "
            "needs k of at most 3840"
        )
    return is_first


def parity_checks(
    k: int, n: int, num_bits_per_symbol: int | None = None, bg: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Edges and information symbols, without filler bits and checks that are never sent.

    The symbols that are not sent come first, and the others in the order in which they are sent.
    """
    first_graph = _is_first_graph(k, n, bg)
    depth = 1 if num_bits_per_symbol is None else num_bits_per_symbol
    if n % _checks.integer("num_bits_per_symbol", depth, 1, n):
        raise ValueError(f"n={n} must be a multiple of num_bits_per_symbol={depth}")
    columns, used = (
        (22, 22) if first_graph else (10, 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6)
    )
    liftings = [(base << power, index) for index, base in enumerate(_LIFTING_BASES) for power in range(8)]
    lifting, lifting_set = min(each for each in liftings if each[0] * used >= k)
    graph, systematic = _base_graph(1 if first_graph else 2, lifting_set), columns * lifting
    kept = np.r_[:k, systematic : (graph[:, 1].max() + 1) * lifting]
    sent = kept[2 * lifting : 2 * lifting + n]
    if len(sent) < n:
        raise ValueError(f"5G has no LDPC code with k={k} and n={n}: its base graph gives {len(sent)} bits")
    # Past the four core rows of the base graph, each check has a parity bit of its own.
    checks = max(4 * lifting, sent[-1] + 1 - systematic)
    kept = np.r_[np.setdiff1d(kept[: k + checks], sent), sent.reshape(depth, -1).T.ravel()]
    places = np.full((graph[:, 1].max() + 1) * lifting, -1)
    places[kept] = np.arange(len(kept))
    row, column, shift = graph.T[..., None]
    rows = (row * lifting + np.arange(lifting)).ravel()
    symbols = places[column * lifting + (np.arange(lifting) + shift) % lifting].ravel()
    edges = np.c_[rows, symbols, np.ones_like(rows)][(rows < checks) & (symbols >= 0)]
    return in_order(edges), places[:k]
