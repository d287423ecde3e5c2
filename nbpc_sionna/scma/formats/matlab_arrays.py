"""MATLAB's operators, subscripts and a few functions, on complex arrays with two or three axes."""

import math

import numpy as np

from ...files.limits import Budget
from .variables import Value

EMPTY = np.zeros((0, 0), complex)
Subscripts = list[np.ndarray | None]  # None is a colon

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_ELEMENTWISE = ("sqrt", "exp", "cos", "sin", "real", "imag", "conj", "abs", "fliplr", "flipud")


def scalar(value: complex) -> np.ndarray:
    return np.array([[value]], complex)


def numeric(value: object) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise ValueError("expected numbers, not text, cells or a struct")
    return value


def counts(value: object) -> list[int]:
    array = numeric(value).ravel("F")
    if (array != np.clip(array.real, 1, 2**40).round()).any():
        raise ValueError("expected positive integers")
    return array.real.astype(int).tolist()


def cells(members: list[Value]) -> dict[str, Value]:
    return {f"{{{index}}}": member for index, member in enumerate(members, 1)}


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]


class Arrays(Budget):
    """Every result is paid for before it is made."""

    def zeros(self, *shape: int) -> np.ndarray:
        self.spend(16 * math.prod(shape))
        return np.zeros(shape, complex)

    def apply(self, operator: str, left: object, right: object) -> np.ndarray:
        left, right = numeric(left), numeric(right)
        matrices = left.size != 1 and right.size != 1
        if operator == "*" and matrices and left.ndim == right.ndim == 2 and left.shape[1] == len(right):
            self.spend(16 * len(left) * max(len(right), 1) * right.shape[1])
            return left @ right + 0
        elementwise = {"*": not matrices, "/": right.size == 1, "^": left.size == right.size == 1}
        if not elementwise.get(operator, True) or (matrices and left.shape != right.shape):
            raise ValueError(f"cannot work out {operator!r} for sizes {left.shape} and {right.shape}")
        self.spend(max(left.nbytes, right.nbytes))
        # Adding 0 turns -0 into 0, which keeps sqrt(-1) on the upper side of its branch cut.
        return _OPERATORS[operator[-1]](left, right) + 0

    def span(self, *parts: object) -> np.ndarray:
        start, *steps, stop = (numeric(part).item().real for part in parts)
        (step,) = steps or [1]
        row = self.zeros(1, max(math.floor((stop - start) / step + 1e-10) + 1, 0))
        return row + start + step * np.arange(row.size)

    def join(self, parts: list[Value], axis: int) -> np.ndarray:
        arrays = [np.atleast_3d(each) if axis == 2 else each for each in map(numeric, parts) if each.size]
        if len({each.shape[:axis] + each.shape[axis + 1 :] for each in arrays}) > 1:
            raise ValueError("the parts of the array differ in size")
        self.spend(sum(each.nbytes for each in arrays))
        return np.concatenate(arrays or [EMPTY], axis)

    def call(self, name: str, arguments: list[Value]) -> Value:
        match name, arguments:
            case _, [np.ndarray() as array] if name in _ELEMENTWISE:
                self.spend(array.nbytes)
                return getattr(np, name)(array) + 0j
            case "zeros", [_, _] | [_, _, _]:
                return self.zeros(*counts(self.join(arguments, 1)))
            case "complex", [real, *imaginary] if len(imaginary) < 2:
                return self.apply("+", real, self.apply("*", scalar(1j), (*imaginary, scalar(0))[0]))
            case "cat", [axis, *parts] if counts(axis) in ([1], [2], [3]):
                return self.join(parts, counts(axis)[0] - 1)
            case "cell", [_, _] if 1 in (sizes := counts(self.join(arguments, 1))):
                self.spend_members(max(sizes))
                return cells([EMPTY] * max(sizes))
            case "struct", _ if not any(isinstance(each, dict) for each in arguments):
                fields = zip(arguments[::2], arguments[1::2], strict=True)
                return {"." + str(field)[1:-1]: value for field, value in fields}
        raise ValueError(f"{name[:40]}(...) would have to be run")

    def part(self, array: np.ndarray, shape: tuple[int, ...], subscripts: Subscripts) -> np.ndarray:
        """`shape` is the array's, with one axis for each subscript."""
        indices = self._indices(shape, subscripts)
        if any(max(each, default=-1) >= size for each, size in zip(indices, shape, strict=True)):
            raise ValueError(f"a subscript exceeds the size {array.shape}")
        self.spend(16 * math.prod(map(len, indices)) + array.nbytes * (len(shape) < array.ndim))
        part = array.reshape(shape, order="F")[np.ix_(*indices)]
        if len(shape) == 1:
            like = (-1, 1) if subscripts[0] is None else subscripts[0].shape
            if subscripts[0] is not None and len(_long_axes(array.shape)) == 1 >= len(_long_axes(like)):
                like = tuple(1 if size == 1 else -1 for size in array.shape)  # a vector keeps its direction
            part = part.reshape(like, order="F")
        return part[..., 0] if part.shape[2:] == (1,) else part

    def with_part(self, array: np.ndarray, subscripts: Subscripts, value: np.ndarray) -> np.ndarray:
        if len(subscripts) < array.ndim:
            raise ValueError("an assignment needs a subscript for each axis")
        shape = (*array.shape, 1)[: len(subscripts)]
        if array.shape == (0, 0):  # colons take their lengths from the value
            colons = sum(each is None for each in subscripts)
            lengths = iter(value.shape if colons == value.ndim else _long_axes(value.shape))
            shape = tuple(next(lengths, 1) if each is None else 0 for each in subscripts)
        indices = self._indices(shape, subscripts)
        wanted = tuple(map(len, indices))
        if value.size != 1 and _long_axes(value.shape) != _long_axes(wanted):
            raise ValueError(f"a part of size {wanted} cannot take a value of size {value.shape}")
        self.spend(16 * math.prod(wanted))
        ends = (max(size, max(each, default=-1) + 1) for each, size in zip(indices, shape, strict=True))
        grown = self.zeros(*ends)
        if array.size:
            grown[tuple(map(slice, shape))] = array.reshape(shape)
        grown[np.ix_(*indices)] = value.item() if value.size == 1 else value.reshape(wanted)
        return grown

    def _indices(self, shape: tuple[int, ...], subscripts: Subscripts) -> list[list[int]]:
        pairs = list(zip(shape, subscripts, strict=True))
        self.spend(16 * sum(size if each is None else each.size for size, each in pairs))
        return [list(range(size)) if each is None else [n - 1 for n in counts(each)] for size, each in pairs]
