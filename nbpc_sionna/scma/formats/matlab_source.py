"""The constant assignments in MATLAB source text. Nothing in it is run.

A variable that is changed by a statement beyond this parser loses its value, so that a codebook is never
taken in a state that MATLAB would not end with.
"""

import re

import numpy as np

from . import limits
from .matlab_expression import Expression, Unreadable
from .matlab_tokens import Token, statements
from .variables import Variables

_BLOCK_STARTS = ("for", "parfor", "while", "if", "switch", "try")
_BLOCK_ENDS = ("end", "endfor", "endwhile", "endif", "endswitch", "end_try_catch")
_KEYWORDS = (*_BLOCK_STARTS, *_BLOCK_ENDS, "else", "elseif", "case", "otherwise", "catch")


def recognises(text: str) -> bool:
    return re.search(r"[\w)}][ \t]*=", text) is not None


def _assigned_value(statement: list[Token], known: Variables, budget: limits.Budget) -> np.ndarray:
    """The variable after `NAME = ...`, `NAME(:,:,page) = ...` or `NAME{page} = ...`."""
    name, parser, page = statement[0].text, Expression(statement, known, budget), 0
    parser.expect(name)
    if parser.take("("):
        parser.expect(":", ",", ":", ",")
        page = parser.index()
        parser.expect(")")
    elif parser.take("{"):
        page = parser.index()
        parser.expect("}")
    parser.expect("=")
    value = parser.sum()
    parser.expect("")
    if not page:
        return value
    before = known.get(name, np.zeros((0, 0)))
    if isinstance(before, str):
        raise Unreadable(before)
    before = np.atleast_3d(before) if before.size else np.zeros((*value.shape[:2], 0))
    if value.shape != before.shape[:2]:
        raise parser.fail(f"page {page} of {name} has size {value.shape}, not {before.shape[:2]}")
    after = parser.zeros(*value.shape, max(page, before.shape[2]))
    after[:, :, : before.shape[2]] = before
    after[:, :, page - 1] = value
    return after


def _targets(statement: list[Token]) -> list[str]:
    """The variables that a statement assigns to, also in `[a, b] = ...` and `if x a = ...`."""
    targets: list[str] = []
    names: list[str] = []
    brackets: list[str] = []
    previous = ""
    for token in statement:
        if token.text == "=" and not brackets:
            targets += names
            names = []
        elif token.text in ("(", "[", "{"):
            names = [] if token.text == "[" and not brackets else names
            brackets.append(token.text)
        elif token.text in (")", "]", "}"):
            del brackets[-1:]
        elif token.kind == "name" and previous != "." and brackets in ([], ["["]):
            if not brackets:
                names = []
            names.append(token.text)
        previous = token.text
    return targets


def _words(statement: list[Token]) -> list[str]:
    """The names outside brackets: inside, `end` is an index."""
    words, depth = [], 0
    for token in statement:
        depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
        if token.kind == "name" and depth <= 0:
            words.append(token.text)
    return words


def read(text: str) -> Variables:
    known: Variables = {}
    budget, depth, finished = limits.Budget(), 0, False
    for statement in statements(text):
        first = statement[0]
        if first.text == "function":
            finished = False
            continue
        finished |= first.text == "return" and not depth
        if finished:
            continue
        for name in _targets(statement):
            try:
                if depth or first.text in _KEYWORDS:
                    raise Unreadable(f"line {first.line}: a loop or condition would have to be run")
                if first.text != name:
                    raise Unreadable(f"line {first.line}: this statement would have to be run")
                with np.errstate(all="ignore"):
                    known[name] = _assigned_value(statement, known, budget)
            except Unreadable as error:
                known[name] = str(error)
        limits.check_count(len(known))
        if first.text in _KEYWORDS or depth:
            for word in _words(statement):
                depth = max(0, depth + (word in _BLOCK_STARTS) - (word in _BLOCK_ENDS))
    return {
        name: f"cannot be read ({value})" if isinstance(value, str) else value
        for name, value in known.items()
    }
