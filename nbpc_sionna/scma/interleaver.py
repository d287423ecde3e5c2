"""Per-user interleavers between coded bits and SCMA labels."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Config
from .codebook import CodebookSizes, num_codewords

KINDS = ("symbol", "bit", "none")


class Interleaver(_checks.Immutable):
    """One permutation per user, of groups of `group_bits` neighbouring coded bits.

    Args:
        permutations: integers [users, groups]. Row j lists user j's groups in the order they are sent.
        group_bits: 1 for a bit interleaver, log2(M) to keep SCMA labels whole.

    Examples:
        >>> backwards = nb.Interleaver([[3, 2, 1, 0]])
        >>> arrays.transmit(nb.NoCode(4), nb.Codebook.named("bpsk"), [[1, 0, 0, 0]], backwards).real.ravel()
        array([ 1.,  1.,  1., -1.], dtype=float32)
    """

    permutations: np.ndarray
    group_bits: int

    def __init__(self, permutations: ArrayLike, group_bits: int = 1) -> None:
        array = np.array(permutations)
        if array.ndim != 2 or array.dtype.kind not in "iu" or array.size == 0:
            raise ValueError(f"permutations must be integers [users, groups], got shape {array.shape}")
        if not np.all(np.sort(array, axis=1) == np.arange(array.shape[1])):
            raise ValueError(f"each row of permutations must hold 0 to {array.shape[1] - 1} once")
        self.__dict__.update(
            permutations=_checks.read_only(array.astype(np.int32)),
            group_bits=_checks.integer("group_bits", group_bits, 1, 8),
        )

    @classmethod
    def named(cls, kind: str, num_users: int, n: int, order: int, *, seed: int = 0) -> "Interleaver":
        """Random "symbol" or "bit" interleavers for `n` coded bits and M=`order`, or "none".

        Examples:
            >>> nb.Interleaver.named("symbol", num_users=6, n=256, order=4, seed=1).permutations.shape
            (6, 128)
        """
        kind = _checks.choice("interleaver", kind, KINDS)
        label_bits = _checks.power_of_two("order", order, 256).bit_length() - 1
        group_bits = 1 if kind == "bit" else label_bits
        groups = num_codewords(_checks.integer("n", n, 1, 1 << 20), label_bits) * label_bits // group_bits
        random = np.random.RandomState(_checks.integer("seed", seed, 0, 2**32 - 1))
        draw = np.arange if kind == "none" else random.permutation
        return cls([draw(groups) for _ in range(_checks.integer("num_users", num_users, 1, 256))], group_bits)

    def get_config(self) -> Config:
        return {"version": 1, "permutations": self.permutations.tolist(), "group_bits": self.group_bits}

    @classmethod
    def from_config(cls, config: Config) -> "Interleaver":
        return cls(**_checks.versioned("interleaver", config, 1))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interleaver) and self.get_config() == other.get_config()

    def __hash__(self) -> int:
        return hash((self.permutations.tobytes(), self.group_bits))

    def __repr__(self) -> str:
        return f"Interleaver(users={len(self.permutations)}, group_bits={self.group_bits})"


def resolve_interleaver(interleaver: str | Interleaver, n: int, book: CodebookSizes) -> Interleaver:
    if not isinstance(interleaver, Interleaver):
        return Interleaver.named(interleaver, book.num_users, n, book.order)
    if len(interleaver.permutations) != book.num_users:
        raise ValueError(
            f"interleaver is for {len(interleaver.permutations)} users, book for {book.num_users}"
        )
    return interleaver
