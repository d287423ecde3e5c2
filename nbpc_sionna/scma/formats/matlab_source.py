"""The constant assignments in MATLAB source text. Nothing in it is run.

A variable that a statement beyond this parser may change loses its value, so that a codebook is never taken
in a state that MATLAB would not end with.
"""

import dataclasses
import fnmatch
import functools
import re

import numpy as np

from ...files.limits import check_count
from .matlab_arrays import EMPTY, Arrays
from .matlab_expression import Assignment, unreadable
from .matlab_tokens import Token, statements
from .variables import MAX_BYTES, Value, Variables

_OPENS = {"for", "parfor", "while", "if", "switch", "try", "spmd", "unwind_protect"}
_OPENS_ALONE = {"do", "arguments"}  # these are fair names of variables too
_CLOSES = {"end", "until", "end_try_catch", "end_unwind_protect", "endfunction", *(f"end{w}" for w in _OPENS)}
_EVALS = {"eval", "evalc", "evalin", "assignin"}
# Any other word that stands alone may be a script, which shares the variables.
_HARMLESS = re.compile(
    "else|otherwise|catch|break|continue|unwind_protect_cleanup|clc|clf|cla|close|figure|hold|grid|box|axis"
    "|legend|colorbar|drawnow|shg|format|tic|toc|pause|beep|whos?|rng|warning|diary|save"
)


@dataclasses.dataclass
class _Function:
    """Or the script. `body` tells of each statement whether it is in a loop or condition."""

    name: str
    line: int
    inputs: list[str]
    outputs: list[str]
    body: list[tuple[list[Token], bool]] = dataclasses.field(default_factory=list)
    depth: int = 0
    is_nested: bool = False


def recognises(text: str) -> bool:
    return re.search(r"[\w)}][ \t]*=", text) is not None


def _words(statement: list[Token]) -> list[str]:
    """The names outside brackets, without fields."""
    pairs = zip(statement, ["", *(token.text for token in statement)], strict=False)
    return [
        token.text for token, before in pairs if token.kind == "name" and not token.depth and before != "."
    ]


def _targets(statement: list[Token]) -> list[str]:
    """The variables that a statement assigns to, also in `[a, b] = ...`, `if x a = ...` and `a++`."""
    loops = statement[0].text in ("for", "parfor")
    targets = [token.text for token in statement[2:3] if loops and token.depth]  # for (n = ...)
    names: list[str] = []
    previous, listed = "", False
    for token in statement:
        steps = token is statement[-1] and previous + token.text in ("++", "--")
        if not token.depth and (token.text == "=" or steps):
            targets += names
            names = []
        elif not token.depth and token.text in ("(", "[", "{"):
            names = [] if (listed := token.text == "[") else names
        elif token.kind == "name" and previous != "." and token.depth <= listed:
            names = names if token.depth else []
            names.append(token.text)
        previous = token.text
    return targets


def _functions(text: str) -> list[_Function]:
    found = [_Function("", 1, [], [])]
    opened = found[:]
    for statement in statements(text):
        words, current = _words(statement), opened[-1]
        if statement[0].text == "function":
            outputs = _targets(statement)
            names = [token.text for token in statement[1:] if token.kind == "name" or token.text == "~"]
            name, *inputs = names[len(outputs) :] or [""]
            opened.append(_Function(name, statement[0].line, inputs, outputs))
            found.append(opened[-1])
            check_count(len(found))
        elif statement[0].text in _CLOSES and not current.depth and opened[1:]:
            current.is_nested = len(opened) > 2
            opened.pop()
        else:
            if not current.depth and statement[0].text not in _OPENS | _OPENS_ALONE:
                words = []  # `disp if` opens nothing
            alone = len(words) == 1 and words[0] in _OPENS_ALONE and not _targets(statement)
            opens = alone + sum(word in _OPENS for word in words)
            current.body.append((statement, bool(current.depth or opens)))
            current.depth = max(0, current.depth + opens - sum(word in _CLOSES for word in words))
    return found


def _cleared(statement: list[Token], known: Variables) -> list[str] | None:
    """What `clear` or `clearvars` removes, or None if that is not plain."""
    text = "".join(" " * token.after_space + token.text for token in statement[1:])
    removed, _, kept = (re.findall(r"[^\s(),'\"]+", part) for part in text.partition("-except"))
    computed = any(token.depth and token.kind == "name" for token in statement)
    if computed or any(each == "global" or each[0] == "-" for each in {*removed, *kept} - {"-all"}):
        return None
    if not removed or removed[0] in ("all", "-all", "variables", "classes"):
        removed = ["*"]
    gone, stay = ({name for each in part for name in fnmatch.filter(known, each)} for part in (removed, kept))
    return list(gone - stay)


class _Program:
    def __init__(self, functions: list[_Function]) -> None:
        self.arrays = Arrays(MAX_BYTES)
        self.calls = {each.name: functools.partial(self._call, each) for each in functions[1:]}
        self.evals = set(_EVALS)
        self.shared: dict[str, _Function] = {}  # names that a function assigns for others too
        for function in functions[1:]:
            body = [statement for statement, _ in function.body]
            if any(token.text in ("evalin", "assignin") for each in body for token in each):
                self.evals.add(function.name)
            names = {name for each in body for name in _targets(each)} - {*function.inputs, *function.outputs}
            if not function.is_nested:
                names &= {name for each in body if each[0].text == "global" for name in _words(each)}
            self.shared |= dict.fromkeys(names, function)

    def _call(self, function: _Function, arguments: list[Value]) -> Value:
        self.arrays.spend_members(1)
        self.arrays.spend(256 * sum(len(each) for each, _ in function.body))
        nothing = unreadable(function.line, f"{function.name} gives no value")
        if function.is_nested or not function.outputs:
            return nothing
        return self.run(function, arguments).get(function.outputs[0], nothing)

    def run(self, function: _Function, arguments: list[Value]) -> Variables:
        known: Variables = {
            name: unreadable(function.line, f"{name} is an input") for name in function.inputs
        }
        known.update(zip(function.inputs, arguments, strict=False))
        final: set[str] = set()  # what a `return` in a condition may have left as it was
        for statement, conditional in function.body:
            first, targets, words = statement[0], _targets(statement), _words(statement)
            commands = set() if targets else {word for word in words if word not in known}
            if commands & {"return", "exit", "quit"}:
                if not conditional:
                    break
                self.arrays.spend(64 * len(known))
                final = set(known)
            elif self._may_change_all(statement, commands):
                self._forget(statement, conditional, known)
            for name in targets:
                refusal = ""
                if conditional or name in final:
                    refusal = "a loop or condition would have to be run"
                elif self.shared.get(name, function) is not function:
                    refusal = f"the function {self.shared[name].name} assigns {name} too"
                if first.text != name or len(targets) > 1:
                    known[name] = unreadable(first.line, refusal or "this statement would have to be run")
                else:
                    assignment = Assignment(statement, known, self.calls, self.arrays, refusal)
                    known[name] = assignment.result(known.get(name, EMPTY))
            check_count(len(known))
        return known

    def _may_change_all(self, statement: list[Token], commands: set[str]) -> bool:
        word = statement[0].text
        alone = len(statement) == 1 and word in commands and word not in self.calls
        return (
            (alone and word not in _OPENS | _OPENS_ALONE | _CLOSES and not _HARMLESS.fullmatch(word))
            or bool(commands & {"clear", "clearvars", "load", "run", "source", "uiopen"})
            or any(token.text in self.evals for token in statement)
        )

    def _forget(self, statement: list[Token], conditional: bool, known: Variables) -> None:
        self.arrays.spend(64 * len(known) * len(statement))
        first = statement[0]
        names = _cleared(statement, known) if first.text in ("clear", "clearvars") else None
        for name in list(known) if names is None else names:
            known[name] = unreadable(first.line, f"this statement may change {name}")
            if names is not None and not conditional:
                del known[name]


def read(text: str) -> Variables:
    """The variables of the script, or else of the first function. Each other function's form a struct."""
    functions = _functions(text)
    program = _Program(functions)
    found: Variables = {}
    with np.errstate(all="ignore"):
        for function in functions:
            known = program.run(function, [])
            if not found:
                found = known
            elif not function.is_nested:
                inside = {f".{name}": value for name, value in known.items() if name not in function.inputs}
                found.setdefault(function.name, inside)
    return found
