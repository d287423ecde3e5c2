"""Solving sparse parity checks for some of their symbols, after Richardson and Urbanke (2001).

Most unknown symbols follow one by one, each from a check in which it is the last unknown. Where none does,
a symbol is set aside. Those symbols are the gap, and only they need dense elimination, in the checks that are
left over. That works on the code's binary image, with Python's integers as vectors of bits.
"""

from collections.abc import Iterable

import numpy as np

from .. import field

MAX_GAP = 1 << 14  # bits; the time grows with the cube


def neighbours(owners: np.ndarray, others: np.ndarray, count: int) -> list[list[int]]:
    """For each of `count` nodes, the other ends of its edges."""
    lists: list[list[int]] = [[] for _ in range(count)]
    for owner, other in zip(owners.tolist(), others.tolist(), strict=True):
        lists[owner].append(other)
    return lists


def _triangulate(edges: np.ndarray, unknown: np.ndarray, num_checks: int) -> np.ndarray:
    """Rows of a check and the symbol that it gives, in the order in which they can be solved."""
    checks, symbols = edges[unknown[edges[:, 1]], :2].T
    of_check, of_symbol = neighbours(checks, symbols, num_checks), neighbours(symbols, checks, len(unknown))
    open_checks, is_open = [set(each) for each in of_check], [True] * num_checks

    # A symbol in one check only can wait until the end, and then so can its check.
    last, degrees = [], [len(each) for each in of_symbol]
    single = [symbol for symbol, degree in enumerate(degrees) if degree == 1]
    for symbol in single:
        for check in of_symbol[symbol]:
            if is_open[check]:
                is_open[check] = False
                last.append((check, symbol))
                for other in of_check[check]:
                    degrees[other] -= 1
                    if degrees[other] == 1:
                        single.append(other)

    by_count: list[list[int]] = [[] for _ in range(max(map(len, of_check)) + 1)]
    for check, members in enumerate(open_checks):
        by_count[len(members)].append(check)
    first, count = [], 1
    while count < len(by_count):
        if not by_count[count]:
            count += 1
            continue
        check = by_count[count].pop()
        if not is_open[check] or len(open_checks[check]) != count:
            continue
        symbol = max(open_checks[check], key=lambda each: (degrees[each], each))
        if count == 1:
            first.append((check, symbol))
        for other in of_symbol[symbol]:
            open_checks[other].discard(symbol)
            by_count[len(open_checks[other])].append(other)
        count = 1
    return np.array(first + last[::-1], int).reshape(-1, 2)


def _insert(basis: dict[int, int], vector: int, ignored: int = 0) -> int | None:
    """Adds a vector to an echelon basis. If it is dependent but for its `ignored` low bits, returns those."""
    while (lead := vector.bit_length()) > ignored:
        if lead not in basis:
            basis[lead] = vector
            return None
        vector ^= basis[lead]
    return vector


def _independent(vectors: list[int], candidates: Iterable[int]) -> list[int]:
    """The candidates whose vectors do not depend on those of earlier ones."""
    basis: dict[int, int] = {}
    return [each for each in candidates if _insert(basis, vectors[each]) is None]


def unpacked(vectors: list[int], count: int) -> np.ndarray:
    """[vector, bit], the lowest bit first."""
    size = -(-count // 8)
    data = np.frombuffer(b"".join(each.to_bytes(size, "little") for each in vectors), np.uint8)
    return np.unpackbits(data.reshape(len(vectors), size), axis=1, count=count, bitorder="little")


def packed(bits: np.ndarray) -> list[int]:
    """The inverse of `unpacked`."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(bits, axis=1, bitorder="little")]


def add_up(cells: list[int], additions: np.ndarray) -> list[int]:
    """Carries out rows of target and source, in place."""
    for target, source in zip(*additions.T.tolist(), strict=True):
        cells[target] ^= cells[source]
    return cells


class Elimination:
    """Cells are the bits of the codeword, followed by those of the syndrome of the left-over checks.

    Attributes:
        additions: rows of target and source cell. They give all cells from the known bits and the gap.
        gap: the bits that were set aside.
        solutions: by syndrome cell, the gap bits that a one there sets. Other cells depend on these.
        ambiguities: a basis of the values of the gap that change no syndrome.
    """

    def __init__(self, edges: np.ndarray, products: np.ndarray, unknown: np.ndarray) -> None:
        size, width, num_checks = len(unknown), len(products).bit_length() - 1, edges[:, 0].max() + 1
        steps = _triangulate(edges, unknown, num_checks)
        gap = np.setdiff1d(np.flatnonzero(unknown), steps[:, 1])
        if len(gap) * width > MAX_GAP:
            raise ValueError(
                f"these parity checks are too dense for their length: {len(gap) * width} parity bits would "
                f"need dense elimination, and the limit is {MAX_GAP}"
            )
        left_over = np.setdiff1d(edges[:, 0], steps[:, 0])
        steps = np.r_[steps, np.c_[left_over, size + np.arange(len(left_over))]]
        self.length, self.cells = size * width, (size + len(left_over)) * width
        self.additions = _binary_additions(edges, products, steps)
        self.gap = (gap[:, None] * width + np.arange(width)).ravel()
        self._solve_gap()

    def _syndromes(self, of_cells: list[int]) -> list[int]:
        """What each bit adds to a linear function of the syndrome, given what each syndrome cell adds."""
        return add_up([0] * self.length + of_cells, self.additions[::-1, ::-1])

    def _solve_gap(self) -> None:
        count, cells = len(self.gap), range(self.cells - self.length)
        columns = self._syndromes([1 << cell for cell in cells])
        # The low bits of a vector say of which gap bits it is the syndrome.
        basis: dict[int, int] = {}
        rests = [_insert(basis, columns[bit] << count | 1 << at, count) for at, bit in enumerate(self.gap)]
        self.ambiguities = [rest for rest in rests if rest is not None]
        earlier = 0
        for lead in sorted(basis):
            vector = basis[lead]
            while shared := vector & earlier:
                vector ^= basis[shared.bit_length()]
            basis[lead], earlier = vector, earlier | 1 << (lead - 1)
        self.solutions = {
            self.length + lead - 1 - count: vector & ((1 << count) - 1) for lead, vector in basis.items()
        }
        self._unmet = [basis.get(count + cell + 1, 0) >> count ^ 1 << cell for cell in cells]

    def unmet(self) -> list[int]:
        """For each known bit, the part of its syndrome that no value of the unknown ones cancels."""
        return self._syndromes(self._unmet)

    def undetermined(self, bits: Iterable[int]) -> list[int]:
        """Those of the unknown `bits` that may take any value, whatever the ones before them are."""
        cells = [0] * self.cells
        for bit, values in zip(self.gap, packed(unpacked(self.ambiguities, len(self.gap)).T), strict=True):
            cells[bit] = values
        return _independent(add_up(cells, self.additions), bits)


def _binary_additions(edges: np.ndarray, products: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each step sets its symbol to the sum of its check's other terms, over its own coefficient."""
    width = len(products).bit_length() - 1
    ranks, divisors = np.zeros(edges[:, 0].max() + 1, int), np.ones(len(steps), int)
    ranks[steps[:, 0]] = np.arange(len(steps))
    rank, sources, coefficients = np.c_[ranks[edges[:, 0]], edges[:, 1:]][
        np.argsort(ranks[edges[:, 0]], kind="stable")
    ].T
    targets = steps[rank, 1]
    own = sources == targets
    divisors[rank[own]] = coefficients[own]
    factors = np.where(own, 0, products[np.argmax(products == 1, axis=1)[divisors[rank]], coefficients])
    images = field.bits_of(width).astype(bool)[products[:, 1 << np.arange(width)[::-1]]]  # [factor, from, to]
    edge, source_bit, target_bit = np.nonzero(images[factors])
    return np.c_[targets[edge] * width + target_bit, sources[edge] * width + source_bit]


def free_symbols(edges: np.ndarray, size: int, products: np.ndarray) -> np.ndarray:
    """The earliest symbols that can take any values: the information symbols, as many as size less rank."""
    width, start = len(products).bit_length() - 1, max(size - edges[:, 0].max() - 1, 0)
    solved = Elimination(edges, products, np.arange(size) >= start)
    bound = _independent(solved.unmet(), reversed(range(start * width)))
    free = solved.undetermined(range(start * width, size * width))
    return np.unique(np.r_[np.setdiff1d(np.arange(start * width), bound), np.array(free, int)] // width)
