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
    depth: int  # of the brackets around it
    in_list: bool = False  # whether the innermost is that of a matrix or of cells


def _without_block_comments(source: str) -> str:
    lines, depth = [], 0
    for line in source.split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return "\n".join(lines)


def statements(source: str) -> Iterator[list[Token]]:
    tokens: list[Token] = []
    opened: list[Token] = []
    line, after_space = 1, False
    for match in _TOKEN.finditer(_without_block_comments(source) + "\n\n"):
        if match.group() in (")", "]", "}"):
            del opened[-1:]
        in_list = bool(opened) and opened[-1].text != "("
        token = Token(match.lastgroup or "", match.group(), line, after_space, len(opened), in_list)
        line += token.text.endswith("\n")
        after_space = token.kind == "space"
        if after_space:
            continue
        if token.text in ("(", "[", "{"):
            opened.append(token)
        if opened or token.text not in (";", ",", "\n"):
            tokens.append(token)
        elif tokens:
            yield tokens
            tokens = []
    if opened:
        raise ValueError(f"line {opened[0].line}: {opened[0].text!r} is never closed")
