"""One row of a result file: the counts of a range of frames."""

import bisect
import dataclasses
import json
import math
import re
import zlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..studies.axes import Axes
from . import versions as releases
from .point import SQUARED, Point

VERSION = 3
_PLACE = ("seed", "batch_size", "first_frame")
_COUNTS = ("frames", "block_bits", "frame_errors", "undetected_errors", "iterations")
_TOTALS = ("block_errors", "bit_errors")
_SQUARES = ("block_errors_squared", "bit_errors_squared", "iterations_squared")
_PER_USER = ("user_block_errors", "user_bit_errors")
FIRST_COLUMNS = (
    *("version", "task", "ebno_db", *_PLACE, *_COUNTS, *_TOTALS, *_SQUARES, *_PER_USER),
    *("seconds", "options", "check"),
)
# Version 2 added these. A row in which all are 0 or not counted is still written as version 1.
_LATER_COUNTS = (
    "silent_blocks",
    "misses",
    "false_alarms",
    "false_rejections",
    "retransmissions",
    "extra_slots",
)
# Version 3 added distinct_channels, and is written only for rows that have it.
_LATER = (*_LATER_COUNTS, *(f"{name}_squared" for name in SQUARED), "distinct_channels")
# The check stays last, so that a torn row lacks it. sent_blocks and snr_db are only for the reader's eyes.
COLUMNS = (*FIRST_COLUMNS[:-3], "snr_db", "sent_blocks", *_LATER, *FIRST_COLUMNS[-3:])


class NewerFormatError(ValueError):
    """A later release wrote this row."""


@dataclasses.dataclass(frozen=True)
class Row:
    """Frames `first_frame` to `end` of the stream that task, Eb/N0, seed and batch size define."""

    task: str
    seed: int
    batch_size: int
    first_frame: int
    point: Point
    options: Mapping[str, Any]
    versions: Mapping[str, str] = dataclasses.field(default_factory=releases.running, compare=False)

    @property
    def stream(self) -> tuple[str, float, int, int]:
        return self.task, self.point.ebno_db, self.seed, self.batch_size

    @property
    def end(self) -> int:
        return self.first_frame + self.point.frames

    def _later_counts(self) -> list[int | None]:
        counts = [getattr(self.point, name) for name in _LATER_COUNTS]
        if self.point.distinct_channels:
            return [*counts, self.point.distinct_channels]
        return counts if any(counts) else []

    def _check(self) -> str:
        """Tells a whole row from a torn or altered one. It leaves out what a spreadsheet may round."""
        counts = [*(getattr(self.point, name) for name in (*_COUNTS, *_PER_USER)), *self._later_counts()]
        return f"c{zlib.crc32(json.dumps([*self.stream, self.first_frame, *counts]).encode()):08x}"

    def to_cells(self, decimal_mark: str = ".", columns: Collection[str] = COLUMNS) -> dict[str, str]:
        """Counts that an older file has no `columns` for go into the options, so that it stays one table."""
        point, snr_db = self.point, Axes.read(self.options).fields(self.point.ebno_db).get("snr_db")
        later = {name: count for name in _LATER if (count := getattr(point, name)) is not None}
        without_column = {
            name: count
            for name, count in later.items()
            if name not in columns and (count or name == "false_rejections")
        }
        extras = {"counts": without_column, "versions": self.versions}
        described = {**self.options, **{name: each for name, each in extras.items() if each}}
        # User text stays inside ASCII JSON, where no code page alters it and no cell can start a formula.
        options = json.dumps(described, separators=(",", ":")).replace(";", r"\u003b")
        return {
            "version": str(3 if point.distinct_channels else 2 if self._later_counts() else 1),
            "task": self.task,
            "ebno_db": f"{point.ebno_db:.10g}".replace(".", decimal_mark),
            **{name: str(getattr(self, name)) for name in _PLACE},
            **{name: str(getattr(point, name)) for name in (*_COUNTS, *_TOTALS, *_SQUARES, "sent_blocks")},
            **{name: str(count) for name, count in later.items()},
            "snr_db": "" if snr_db is None else f"{snr_db:.10g}".replace(".", decimal_mark),
            **{name: f"[{' '.join(map(str, getattr(point, name)))}]" for name in _PER_USER},
            "seconds": f"{point.seconds:.4f}".replace(".", decimal_mark),
            "options": options,
            "check": self._check(),
        }

    @classmethod
    def from_cells(cls, cells: Mapping[str, str]) -> "Row":
        """Raises ValueError, with the cause, unless the row is whole."""
        version = _integer(cells, "version")
        if version > VERSION and cells.get("task", "").lower().startswith("t"):
            raise NewerFormatError(
                f"it has format version {version}; this release reads up to {VERSION}. Upgrade nbpc_sionna."
            )
        if not cells.get("check"):
            raise ValueError("it is cut short")
        counts: dict[str, Any] = {name: _integer(cells, name) for name in (*_COUNTS, *_SQUARES)}
        counts |= {name: tuple(map(int, re.findall(r"\d+", cells.get(name, "")))) for name in _PER_USER}
        options = _options(cells)
        cells = {
            **cells,
            **{name: str(count) for name, count in options.pop("counts", {}).items() if name in _LATER},
        }
        counts |= {name: _integer(cells, name) for name in _LATER if cells.get(name)}
        # Older rows lack this sum, so take the most that it can be.
        counts.setdefault(
            "undetected_errors_squared", counts["undetected_errors"] * len(counts[_PER_USER[0]])
        )
        point = Point(ebno_db=_real(cells, "ebno_db") + 0.0, seconds=_seconds(cells), **counts)
        seed, batch_size, first_frame = (_integer(cells, name) for name in _PLACE)
        versions = releases.stored(options.pop("versions", None))
        row = cls(cells.get("task", "").lower(), seed, batch_size, first_frame, point, options, versions)
        totals_agree = all(_integer(cells, name) == getattr(point, name) for name in _TOTALS)
        squares_fit = all(
            getattr(point, f"{name}_squared") >= (getattr(point, name) or 0)
            for name in (*_TOTALS, "iterations", *SQUARED)
        )
        if not (totals_agree and squares_fit and row._check() == cells["check"].lower()):
            raise ValueError("its numbers do not match its check column")
        return row


def _options(cells: Mapping[str, str]) -> dict[str, Any]:
    try:
        options = json.loads(cells.get("options", ""))
    except (ValueError, RecursionError):
        options = None
    kinds = {"label": str, "counts": dict}
    if not isinstance(options, dict) or not all(isinstance(options.get(k, v()), v) for k, v in kinds.items()):
        raise ValueError("its options are not a JSON object")
    return options


def _real(cells: Mapping[str, str], name: str) -> float:
    text = re.sub(r"[\s'’]", "", cells.get(name, "")).replace("−", "-")
    text = re.sub(r"[.,](?=.*[.,])", "", text).replace(",", ".")  # the last mark is the decimal one
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise ValueError(f"its {name} is {cells.get(name, '')[:40]!r}, not a number")


def _seconds(cells: Mapping[str, str]) -> float:
    """The counts are worth keeping without their time, which a spreadsheet may take for a date."""
    try:
        return max(_real(cells, "seconds"), 0.0)
    except ValueError:
        return 0.0


def _integer(cells: Mapping[str, str], name: str) -> int:
    text = cells.get(name, "")
    if re.fullmatch(r"[0-9]{1,30}|[1-9][0-9]{0,2}([.,'’\s][0-9]{3}){1,9}", text):
        return int(re.sub(r"\D", "", text))
    return round(_real(cells, name))


def without_repeats(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold the most frames with no frame in two of them, in their given order."""
    streams: dict[Any, list[tuple[int, Row]]] = {}
    for index, row in enumerate(rows):
        if row.point.frames:
            streams.setdefault(row.stream, []).append((index, row))
    kept = []
    for entries in streams.values():
        entries.sort(key=lambda entry: entry[1].end)
        ends = [row.end for _, row in entries]
        before = [bisect.bisect_right(ends, row.first_frame) for _, row in entries]
        most = [0]  # most[i]: the frames that the first i rows can give
        for (_, row), earlier in zip(entries, before, strict=True):
            most.append(max(most[-1], most[earlier] + row.point.frames))
        count = len(entries)
        while count:
            if most[count] > most[count - 1]:
                kept.append(entries[count - 1])
                count = before[count - 1]
            else:
                count -= 1
    return [row for _, row in sorted(kept, key=lambda entry: entry[0])]
