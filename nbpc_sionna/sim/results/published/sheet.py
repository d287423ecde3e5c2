"""The form that all kinds of file are brought into: columns of one length under headings."""

import dataclasses
from collections.abc import Mapping

import numpy as np


@dataclasses.dataclass(frozen=True, eq=False)
class Column:
    """`values` are NaN where a cell is empty or holds text.

    Attributes:
        source: what the user would call it, such as "column 2 'BER'".
        name: of its curve, if the file gives one apart from the heading.
        words: the cells that hold text, by row.
        in_percent: the cells that had a per cent sign of their own.
        on_request: it is read only if the user names it.
    """

    heading: str
    source: str
    values: np.ndarray
    name: str = ""
    words: Mapping[int, str] = dataclasses.field(default_factory=dict)
    in_percent: np.ndarray | bool = False
    on_request: bool = False


@dataclasses.dataclass(frozen=True)
class Sheet:
    """One table of a text, one line of a figure, or the vectors of one length in a workspace.

    Attributes:
        titles: the text around it, the nearest first.
        name: tells it from the file's other sheets.
        lines: each row's line in a text.
        breaks: the rows that follow a gap, each with the last text in that gap.
        is_ordered: whether a rate goes with the axis before it, rather than with one of a like name.
        is_log: a point is printed again and again while it runs.
    """

    columns: list[Column]
    titles: list[str] = dataclasses.field(default_factory=list)
    name: str = ""
    lines: list[int] = dataclasses.field(default_factory=list)
    breaks: Mapping[int, str] = dataclasses.field(default_factory=dict)
    is_ordered: bool = True
    is_log: bool = False

    def place(self, row: int, column: Column) -> str:
        return f"line {self.lines[row]}" if self.lines else f"point {row + 1} of {column.source}"


@dataclasses.dataclass(frozen=True)
class Published:
    """A curve's columns by meaning. Where the file does not tell, they are "db" and "rate".

    Attributes:
        sources: where in the file each column is.
    """

    label: str
    columns: dict[str, np.ndarray]
    sources: dict[str, str] = dataclasses.field(default_factory=dict)
