"""The value of a constant MATLAB expression: numbers, matrices, arithmetic and a few functions."""

import math
from collections.abc import Callable

import numpy as np

from .limits import Budget
from .matlab_tokens import Token
from .variables import Variables

MAX_DEPTH = 50

_CONSTANTS = {"i": 1j, "j": 1j, "pi": math.pi}
_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    function.__name__: function for function in (np.sqrt, np.exp, np.cos, np.sin, np.real, np.imag)
} | {"conj": np.conj, "abs": np.abs}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class Unreadable(Exception):
    """A statement that is wrong, or that would have to be run."""


def _scalar(value: complex) -> np.ndarray:
    return np.array([[value]], complex)


class Expression:
    """A recursive-descent parser over one statement. Values are complex arrays with two or three axes."""

    def __init__(self, tokens: list[Token], known: Variables, budget: Budget) -> None:
        self.tokens = [*tokens, *[Token("end", "", tokens[-1].line, False)] * 2]
        self.known, self.budget = known, budget
        self.position = self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def fail(self, problem: str) -> Unreadable:
        return Unreadable(f"line {self.tokens[max(self.position - 1, 0)].line}: {problem}")

    def take(self, *texts: str) -> str:
        text = self.next.text
        self.position += text in texts
        return text if text in texts else ""

    def expect(self, *texts: str) -> None:
        for text in texts:
            if self.next.text != text:
                raise self._unexpected()
            self.position += 1

    def _unexpected(self) -> Unreadable:
        what = repr(self.next.text[:40]) if self.next.text else "end of the statement"
        return Unreadable(f"line {self.next.line}: unexpected {what}")

    def zeros(self, *shape: int) -> np.ndarray:
        self.budget.spend(16 * math.prod(shape))
        return np.zeros(shape, complex)

    def index(self) -> int:
        return self._whole(self.sum())

    def _whole(self, value: np.ndarray) -> int:
        number = value.item() if value.size == 1 else 0j
        if number.imag or number.real < 1 or not number.real.is_integer():
            raise self.fail("expected a positive integer")
        return int(number.real)

    def sum(self, in_matrix: bool = False) -> np.ndarray:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.fail(f"brackets are nested more than {MAX_DEPTH} deep")
        value = self._product(in_matrix)
        while self.next.text in ("+", "-"):
            # [a -b] has two elements; [a - b] and [a-b] have one.
            if in_matrix and self.next.after_space and not self.tokens[self.position + 1].after_space:
                break
            value = self._apply(self.take("+", "-"), value, self._product(in_matrix))
        self.depth -= 1
        return value

    def _product(self, in_matrix: bool) -> np.ndarray:
        value = self._signed(self._power, in_matrix)
        while operator := self.take("*", "/", ".*", "./"):
            value = self._apply(operator, value, self._signed(self._power, in_matrix))
        return value

    def _signed(self, operand: Callable[[bool], np.ndarray], in_matrix: bool) -> np.ndarray:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        value = operand(in_matrix)
        return self._apply("-", _scalar(0), value) if negative else value

    def _power(self, in_matrix: bool) -> np.ndarray:
        value = self._atom(in_matrix)
        while operator := self.take("^", ".^", "'", ".'"):
            if operator.endswith("^"):
                value = self._apply(operator, value, self._signed(self._atom, in_matrix))
            elif value.ndim == 2:
                self.budget.spend(value.nbytes)
                value = value.T if operator == ".'" else value.T.conj() + 0
            else:
                raise self.fail("only a matrix can be transposed")
        return value

    def _apply(self, operator: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        matrices = left.size > 1 and right.size > 1
        if operator == "*" and matrices and left.ndim == right.ndim == 2 and left.shape[1] == len(right):
            self.budget.spend(16 * left.size * right.shape[1])
            return left @ right + 0
        elementwise = {"*": not matrices, "/": right.size == 1, "^": left.size == right.size == 1}
        if not elementwise.get(operator, True) or (matrices and left.shape != right.shape):
            raise self.fail(f"cannot work out {operator!r} for sizes {left.shape} and {right.shape}")
        self.budget.spend(max(left.nbytes, right.nbytes))
        # Adding 0 turns -0 into 0, which keeps sqrt(-1) on the upper side of its branch cut.
        return _OPERATORS[operator[-1]](left, right) + 0

    def _atom(self, in_matrix: bool) -> np.ndarray:
        token = self.next
        if self.take("["):
            return self._matrix()
        if self.take("("):
            value = self.sum()
            self.expect(")")
            return value
        if token.kind not in ("number", "name"):
            raise self._unexpected()
        self.position += 1
        if token.kind == "number":
            return _scalar(complex(token.text.lower().replace("d", "e").replace("i", "j")))
        called = not (in_matrix and self.next.after_space) and bool(self.take("("))
        if token.text in self.known:
            return self._variable(token.text, called)
        if called:
            return self._call(token.text)
        if token.text not in _CONSTANTS:
            raise self.fail(f"{token.text[:40]!r} is not defined")
        return _scalar(_CONSTANTS[token.text])

    def _variable(self, name: str, indexed: bool) -> np.ndarray:
        value = self.known[name]
        if isinstance(value, str):
            raise Unreadable(value)
        if not indexed:
            return value
        self.expect(":", ",", ":", ",")
        page, pages = self.index(), np.atleast_3d(value)
        self.expect(")")
        if page > pages.shape[2]:
            raise self.fail(f"{name} has no page {page}")
        return pages[:, :, page - 1]

    def _call(self, name: str) -> np.ndarray:
        if name not in (*_FUNCTIONS, "zeros", "complex", "cat"):
            raise self.fail(f"{name[:40]}(...) would have to be run")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(")")
        if name in _FUNCTIONS and len(arguments) == 1:
            self.budget.spend(arguments[0].nbytes)
            return _FUNCTIONS[name](arguments[0]) + 0j
        if name == "zeros" and len(arguments) in (2, 3):
            return self.zeros(*map(self._whole, arguments))
        if name == "complex" and len(arguments) == 1:
            return arguments[0]
        if name == "complex" and len(arguments) == 2:
            return self._apply("+", arguments[0], self._apply("*", _scalar(1j), arguments[1]))
        if name == "cat" and len(arguments) > 1 and self._whole(arguments[0]) == 3:
            return self._join([np.atleast_3d(page) for page in arguments[1:]], axis=2)
        raise self.fail(f"cannot work out {name} with these arguments")

    def _matrix(self) -> np.ndarray:
        rows: list[np.ndarray] = []
        row: list[np.ndarray] = []
        while True:
            if end := self.take(";", "\n", "]"):
                if row:
                    rows.append(self._join(row, axis=1))
                    if rows[-1].shape[1] != rows[0].shape[1]:
                        raise self.fail(f"a row has {rows[-1].shape[1]} elements, not {rows[0].shape[1]}")
                if end == "]":
                    return self._join(rows, axis=0) if rows else self.zeros(0, 0)
                row = []
            elif row and not self.take(",") and not self.next.after_space:
                raise self._unexpected()
            elif self.next.text not in (";", "\n", "]"):
                row.append(self.sum(in_matrix=True))

    def _join(self, parts: list[np.ndarray], axis: int) -> np.ndarray:
        self.budget.spend(sum(part.nbytes for part in parts))
        try:
            return np.concatenate(parts, axis)
        except ValueError:
            raise self.fail("the parts of the array differ in size") from None
