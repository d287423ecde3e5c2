"""Splits MATLAB source into statements of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_TOKEN = re.compile(
    r"""
      (?P<space>[ \t]+ | \.\.\..*\n? | [%\#].*)
    | (?P<number>(?:\d+(?:\.(?![*/^']|\.\.)\d*)? | \.\d+) (?:[eEdD][-+]?\d+)? (?:[ijIJ]\b)?)
    | (?P<name>[A-Za-z]\w*)
    | (?P<string>"[^"\n]*" | (?<![\w)\]}.'])'(?:[^'\n]|'')*')
    | (?P<symbol>\.[*/^'] | [=~<>!]= | .|\n)
    """,
    re.VERBOSE | re.ASCII,
)


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    after_space: bool


def _without_block_comments(source: str) -> str:
    lines, depth = [], 0
    for line in source.split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def statements(source: str) -> Iterator[list[Token]]:
    tokens: list[Token] = []
    opened: list[Token] = []
    line, after_space = 1, False
    for match in _TOKEN.finditer(_without_block_comments(source) + "\n\n"):
        token = Token(match.lastgroup or "", match.group(), line, after_space)
        line += token.text.endswith("\n")
        after_space = token.kind == "space"
        if after_space:
            continue
        if token.text in ("(", "[", "{"):
            opened.append(token)
        elif token.text in (")", "]", "}") and opened:
            opened.pop()
        if opened or token.text not in (";", ",", "\n"):
            tokens.append(token)
        elif tokens:
            yield tokens
            tokens = []
    if opened:
        raise ValueError(f"line {opened[0].line}: {opened[0].text!r} is never closed")
