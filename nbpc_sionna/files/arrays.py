"""The variables of MATLAB and NumPy files."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from . import limits

if TYPE_CHECKING:
    from scipy.sparse import coo_array

NOT_NUMERIC = "is not a full numeric array"
TOO_LARGE = "is too large to search"
_LISTED = 20


@dataclasses.dataclass(frozen=True)
class Characters:
    """MATLAB's text. The rows of a matrix of characters are its lines."""

    text: str

    @classmethod
    def of(cls, codes: np.ndarray) -> "Characters":
        rows = np.atleast_2d(codes).astype("<u2")[: limits.MAX_VARIABLES]
        return cls("\n".join(row.tobytes().decode("utf-16-le", "replace").rstrip() for row in rows))


# A string says why there is no usable value. The keys of a struct or cell are like ".CB", "(2)" and "{2}".
Leaf: TypeAlias = "np.ndarray | coo_array | Characters | str"
Value: TypeAlias = "Leaf | dict[str, Value]"
Variables = dict[str, Value]


def sparse(
    layout: str, shape: Iterable[int], parts: tuple[np.ndarray, ...], budget: limits.Budget
) -> "coo_array | str":
    """From the arrays that SciPy's `layout` takes. Its compiled code trusts them, so they are checked."""
    import scipy.sparse

    try:
        rows, columns = map(int, shape)
        values, *indices = parts
        if values.dtype.kind not in "biufc" or any(each.dtype.kind not in "iu" for each in indices):
            raise ValueError("its parts are not numbers")
        values = values.astype(np.result_type(values.dtype.newbyteorder("="), np.int64))
        indices = [each.astype(np.int64) for each in indices]
        budget.spend(8 * (rows + columns) + 32 * values.size)
        if layout in ("csr", "csc", "bsr"):
            if (np.diff(indices[1]) < 0).any():
                raise ValueError("its rows or columns are out of order")
            values, indices[0] = values[: indices[1][-1]], indices[0][: indices[1][-1]]
        given = (values, tuple(indices)) if layout == "coo" else (values, *indices)
        matrix = getattr(scipy.sparse, f"{layout}_array")(given, shape=(rows, columns))
        if layout in ("csr", "csc", "bsr"):
            matrix.check_format(full_check=True)
        matrix = matrix.tocoo()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    except limits.LimitError:
        return f"is a sparse matrix past the limit of {budget.limit / 2**20:g} MiB"
    except (ValueError, TypeError, IndexError, ArithmeticError) as error:
        return f"is a damaged sparse matrix ({error})"
    return matrix


def leaves(found: Variables) -> dict[str, Leaf]:
    """With fields and cells under their MATLAB names, such as `code.H` and `ber{2}`."""
    flat, queue = {}, list(found.items())
    for name, value in queue:
        if isinstance(value, dict):
            queue += [(name[:256] + key[:64], member) for key, member in value.items()]
        else:
            flat[name] = value
    return flat


def describe(flat: Mapping[str, Leaf]) -> str:
    """Names and shapes, for a message."""

    def about(value: Leaf) -> object:
        if isinstance(value, Characters):
            return "that is text"
        return f"that {value}" if isinstance(value, str) else value.shape

    entries = [f"{name!r} {about(value)}" for name, value in flat.items()]
    return ", ".join(entries[:_LISTED] + ["..."] * (len(entries) > _LISTED)) or "nothing"
