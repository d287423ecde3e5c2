"""A recursive-descent parser that works out one constant MATLAB assignment."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .matlab_arrays import EMPTY, Arrays, Subscripts, cells, counts, numeric, scalar
from .matlab_tokens import Token
from .variables import Value, Variables

Result: TypeAlias = "Value | list[Value]"  # `cells{:}` gives a list
Functions = Mapping[str, Callable[[list[Value]], Value]]

_CONSTANTS = {"i": 1j, "j": 1j, "pi": math.pi}


class Unreadable(ValueError):
    """Passes on why an earlier value is not known."""


def unreadable(line: int, problem: object) -> str:
    return f"cannot be read (line {line}: {problem})"


class Assignment:
    """Starts after the variable's name. With a `refusal`, it only finds out which field is assigned."""

    def __init__(
        self, tokens: list[Token], known: Variables, functions: Functions, arrays: Arrays, refusal: str
    ) -> None:
        self.tokens = [*tokens, *[Token("end", "", tokens[-1].line, False, -1)] * 4]
        self.known, self.functions, self.arrays, self.refusal = known, functions, arrays, refusal
        self.position = 1
        self.ends: list[int] = []  # what `end` means in the open subscripts

    def result(self, before: Value) -> Value:
        """What becomes of a variable, field or cell. A failure spoils no more than that."""
        try:
            if isinstance(before, str) and self.next.text != "=":
                return before
            if self.refusal and self.next.text != ".":
                raise ValueError(self.refusal)
            if key := self._key(before):
                members = self._members(before, key)
                return members | {key: self.result(members.get(key, EMPTY))}
            subscripts = self._subscripts(numeric(before))[1] if self.take("(") else None
            self.expect("=")
            value = self._value()
            self.expect("")
            if subscripts:
                return self.arrays.with_part(numeric(before), subscripts, numeric(value))
            return value if isinstance(value, dict) else numeric(value)
        except Unreadable as error:
            return str(error)
        except (ValueError, ArithmeticError, RecursionError) as error:
            problem = "brackets or calls are nested too deep" if isinstance(error, RecursionError) else error
            return unreadable(self.tokens[self.position - 1].line, problem)

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def starts_element(self) -> bool:
        """Whether a space separates here, as it does in [a (1)] but not in (a (1))."""
        return self.next.after_space and self.next.in_list

    def take(self, *texts: str) -> str:
        text = self.next.text
        self.position += text in texts
        return text if text in texts else ""

    def expect(self, text: str | None) -> None:
        self.position += 1
        if (found := self.tokens[self.position - 1].text) != text:
            raise ValueError(f"unexpected {repr(found[:40]) if found else 'end of the statement'}")

    def _key(self, value: Value) -> str:
        """Takes `.field`, `{n}`, `{1, n}`, or the `(n)` of `(n).field`."""
        if self.next.text == "." and self.tokens[self.position + 1].kind == "name":
            self.position += 2
            return "." + self.tokens[self.position - 1].text
        opening = self.take("{") or (self.tokens[self.position + 3].text == "." and self.take("("))
        if not opening:
            return ""
        if opening == "{" and self.next.text == "1" and self.tokens[self.position + 1].text == ",":
            self.position += 2
        self.ends.append(len(value) if isinstance(value, dict) else 0)
        index = ":" if self.take(":") else np.array(counts(self._value())).item()
        self.ends.pop()
        self.expect(closing := "}" if opening == "{" else ")")
        return f"{opening}{index}{closing}"

    def _members(self, value: Value, key: str) -> Variables:
        """A struct or cell that can take `key`, with empty members up to it."""
        members = value if isinstance(value, dict) else {}
        if next(iter(members), key)[0] != key[0] or key == "{:}" or (not members and len(value)):
            raise ValueError(f"cannot assign to {key} of this value")
        missing = range(len(members) + 1, 0 if key[0] == "." else int(key[1:-1]))
        self.arrays.spend(64 * len(members))
        self.arrays.spend_members(len(missing))
        return members | {f"{key[0]}{index}{key[-1]}": EMPTY for index in missing}

    def _subscripts(self, array: np.ndarray) -> tuple[tuple[int, ...], Subscripts]:
        """With the array's shape as they see it: the last one runs over all remaining axes."""
        depth, rest = self.next.depth, (self.tokens[at] for at in itertools.count(self.position))
        inside = itertools.takewhile(lambda token: token.depth >= max(depth, 1), rest)
        commas = min(sum(token.text == "," and token.depth == depth for token in inside), 2)
        shape = (*array.shape[:commas], math.prod(array.shape[commas:]))
        subscripts: Subscripts = []
        for axis, size in enumerate(shape):
            self.ends.append(size)
            subscripts.append(None if self.take(":") else numeric(self._value()))
            self.ends.pop()
            self.expect("," if axis < commas else ")")
        return shape, subscripts

    def _value(self) -> Result:
        parts = [self._sum()]
        while len(parts) < 3 and self.take(":"):
            parts.append(self._sum())
        return self.arrays.span(*parts) if parts[1:] else parts[0]

    def _values(self) -> list[Value]:
        value = self._value()
        return value if isinstance(value, list) else [value]

    def _sum(self) -> Result:
        value = self._product()
        # [a -b] has two elements; [a - b] and [a-b] have one.
        while not self.starts_element or self.tokens[self.position + 1].after_space:
            if not (operator := self.take("+", "-")):
                break
            value = self.arrays.apply(operator, value, self._product())
        return value

    def _product(self) -> Result:
        value = self._signed(self._power)
        while operator := self.take("*", "/", ".*", "./"):
            value = self.arrays.apply(operator, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Result]) -> Result:
        sign = self.take("+", "-")
        return self.arrays.apply(sign, scalar(0), self._signed(operand)) if sign else operand()

    def _power(self) -> Result:
        value = self._atom()
        while operator := self.take("^", ".^", "'", ".'"):
            if operator.endswith("^"):
                value = self.arrays.apply(operator, value, self._signed(self._atom))
            elif (matrix := numeric(value)).ndim == 2:
                value = matrix.T if operator == ".'" else self.arrays.call("conj", [matrix.T])
            else:
                raise ValueError("only a matrix can be transposed")
        return value

    def _atom(self) -> Result:
        token = self.next
        if opening := self.take("[", "{"):
            return self._list("]" if opening == "[" else "}")
        if self.take("("):
            value = self._value()
            self.expect(")")
            return value
        self.expect(name := token.text if token.kind in ("number", "name", "string") else None)
        if token.kind == "number":
            return scalar(complex(token.text.lower().replace("d", "e").replace("i", "j")))
        if token.kind == "string":
            return token.text
        if name == "end" and self.ends:
            return scalar(self.ends[-1])
        return self._variable(self.known[token.text]) if name in self.known else self._call(token.text)

    def _variable(self, value: Value) -> Result:
        while isinstance(value, dict) and not self.starts_element and (key := self._key(value)):
            if key == "{:}" and "{1}" in value:
                self.arrays.spend(64 * len(value))
                return list(value.values())
            if key not in value:
                raise ValueError(f"{key[:40]} is not defined")
            value = value[key]
        if isinstance(value, str):
            raise Unreadable(value)
        if not self.starts_element and self.take("("):
            return self.arrays.part(numeric(value), *self._subscripts(numeric(value)))
        return value

    def _call(self, name: str) -> Result:
        arguments: list[Value] = []
        called = not self.starts_element and self.take("(")
        while called and not self.take(")"):
            if arguments:
                self.expect(",")
            arguments += self._values()
        if name in self.functions:
            return self._variable(self.functions[name](arguments))
        if called or name == "struct":
            return self.arrays.call(name, arguments)
        if name not in _CONSTANTS:
            raise ValueError(f"{name[:40]!r} is not defined")
        return scalar(_CONSTANTS[name])

    def _list(self, closing: str) -> Value:
        """A matrix, or one row or column of cells."""
        rows: list[Any] = []
        row: list[Value] = []
        while True:
            if end := self.take(";", "\n", closing):
                if row:
                    rows.append(self.arrays.join(row, axis=1) if closing == "]" else row)
                    first, last = (len(each.T if closing == "]" else each) for each in (rows[0], rows[-1]))
                    if first and last not in (0, first):
                        raise ValueError(f"a row has {last} elements, not {first}")
                if end == "]":
                    return self.arrays.join(rows, axis=0)
                if end == "}":
                    if rows[1:] and rows[0][1:]:
                        raise ValueError("cells must form one row or one column")
                    return cells([member for each in rows for member in each])
                row = []
            elif row and not self.take(",") and not self.next.after_space:
                self.expect(None)
            elif self.next.text not in (";", "\n", closing):
                row += self._values()
