"""The paper's counts of arithmetic operations per frame and outer iteration."""

import dataclasses

from .. import _checks
from ..codes.polar.code import PolarCode
from ..scma.codebook import Codebook, num_codewords
from ..spec.receiver import MAX_LIST_SIZE
from . import receivers


@dataclasses.dataclass(frozen=True)
class Operations:
    """Additions, multiplications, comparisons, exclusive ors and exponentials.

    Examples:
        >>> (analysis.Operations(add=3, mul=1) * 2 + analysis.Operations(xor=4)).total
        12
    """

    add: int = 0
    mul: int = 0
    cmp: int = 0
    xor: int = 0
    exp: int = 0

    @property
    def total(self) -> int:
        """All kinds with equal weight."""
        return self.add + self.mul + self.cmp + self.xor + self.exp

    def __add__(self, other: "Operations") -> "Operations":
        pairs = zip(dataclasses.astuple(self), dataclasses.astuple(other), strict=True)
        return Operations(*(a + b for a, b in pairs))

    def __mul__(self, times: int) -> "Operations":
        return Operations(*(count * times for count in dataclasses.astuple(self)))


def search_paths(code: PolarCode, list_size: int = 8, lazy_threshold: float | None = None) -> int:
    """The candidates that a list decoder examines in one word: q for each live path at an information
    position, or one where the position's error rate is at most `lazy_threshold`.

    Examples:
        >>> analysis.search_paths(nb.PolarCode(k=6, n=8, q=4, crc=None, info_positions=[1, 2, 3]))
        52
    """
    _checks.instance("code", code, PolarCode)
    list_size = _checks.integer("list_size", list_size, 1, MAX_LIST_SIZE)
    lazy = set() if lazy_threshold is None else set(code.lazy_positions(lazy_threshold))
    live, examined = 1, 0
    for position in code.info_positions:
        candidates = live if position in lazy else live * code.q
        examined += candidates
        live = min(candidates, list_size)
    return examined


def operation_counts(
    receiver: str,
    code: PolarCode,
    book: Codebook,
    *,
    list_size: int = 8,
    lazy_threshold: float | None = None,
) -> Operations:
    """What one outer iteration over one frame costs by the paper's formulas.

    They describe a plain implementation, not this package's kernels.

    Args:
        receiver: "nsd" or "isd", or with a binary code "jidd" or "cajids".
        lazy_threshold: of "isd"; by default that of its preset.

    Examples:
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> counts = analysis.operation_counts("nsd", code, book)
        >>> counts.mul, counts.exp
        (147456, 0)
    """
    receiver, lazy_threshold = receivers.checked(receiver, code, lazy_threshold)
    _checks.instance("book", book, Codebook)
    list_size = _checks.integer("list_size", list_size, 1, MAX_LIST_SIZE)
    codewords = num_codewords(code.n, book.label_bits)
    decoding = _decoding(receiver, code, list_size, lazy_threshold)
    return _detection(receiver, book) * codewords + decoding * book.num_users


def _detection(receiver: str, book: Codebook) -> Operations:
    """Per SCMA codeword. Sums over the nodes stand for the paper's factors K and J, to fit any graph."""
    m, count = book.order, Operations()
    for d in book.graph.sum(axis=1).tolist():
        terms = d * m**d
        if receiver in receivers.BINARY:
            count += Operations(add=terms * (d + 2) - d, mul=terms * (2 * d + 4), exp=terms)
        else:
            count += Operations(add=2 * d * terms, mul=terms * (d + 3), cmp=terms - d * m)
    for d in book.graph.sum(axis=0).tolist():
        if receiver in receivers.BINARY:
            count += Operations(mul=m * (d + 1) * (d - 1))
        else:
            count += Operations(add=m * (d - 1))
        if receiver == "nsd":  # the update of the user nodes, which "isd" drops
            count += Operations(add=m * d * d, cmp=d * m * (m - 1))
    return count


def _decoding(receiver: str, code: PolarCode, list_size: int, lazy_threshold: float | None) -> Operations:
    """Per user."""
    nodes = code.num_symbols * (code.num_symbols.bit_length() - 1)
    if receiver == "jidd":
        return Operations(add=2 * nodes, mul=4 * nodes, cmp=6 * nodes)
    nodes, paths, q = nodes * list_size, search_paths(code, list_size, lazy_threshold), code.q
    if receiver == "cajids":
        return Operations(add=nodes // 2 + paths, mul=nodes, cmp=2 * nodes + paths, xor=nodes // 2)
    return Operations(add=(2 * q + 1) * nodes + 2 * paths, cmp=(q - 1) * (2 * nodes + paths), xor=nodes // 2)
