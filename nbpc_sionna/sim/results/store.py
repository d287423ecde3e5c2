"""The append-only CSV file of results."""

import contextlib
import csv
import dataclasses
import io
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from ...files import text
from ..waiting import waiting_for
from .rows import COLUMNS, FIRST_COLUMNS, NewerFormatError, Row

MAX_BYTES = 256 << 20
LOCK_SECONDS = 120


class DamagedRowWarning(UserWarning):
    """A row of a result file was left out."""


@dataclasses.dataclass(frozen=True)
class _Layout:
    """How the file is written now, which a spreadsheet may have changed."""

    encoding: str
    delimiter: str
    columns: Sequence[str]


class Store:
    """The rows of a result file, kept up to date with other writers. With no path they stay in memory."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.path = None if path is None else Path(path)
        self.rows: list[Row] = []
        self._missing: list[Row] = []  # known, but no longer in the file
        self._layout: _Layout | None = None
        self._ends_line = True
        self._seen: tuple[int, ...] | None = None
        self._reported: set[str] = set()

    def refresh(self) -> None:
        """Read the file again if someone else has changed it. Rows that it has lost go back with the next."""
        if self.path is None:
            return
        try:
            if (state := _state(self.path.stat())) == self._seen:
                return
            data = text.read_bytes(self.path, MAX_BYTES, "a result file")
        except FileNotFoundError:
            if self._seen is None:
                raise
            state, data = (), b""
        encoding = text.encoding_of(data)
        lines = re.split(r"\r\n|\n|\r", data.decode(encoding, "replace").replace("\ufeff", ""))
        rows, self._layout = self._parse(lines, encoding)
        present = {(row.stream, row.first_frame, row.end) for row in rows}
        self._missing = [row for row in self.rows if (row.stream, row.first_frame, row.end) not in present]
        self.rows, self._ends_line, self._seen = rows + self._missing, not lines[-1], state

    def _parse(self, lines: list[str], encoding: str) -> tuple[list[Row], _Layout | None]:
        # Line by line, so that a quote left open by a crash cannot swallow the rows after it.
        rows, layout, damaged = [], None, []
        for number, line in enumerate(lines, 1):
            if header := self._header(line, encoding):  # files joined end to end have several
                layout = header
            elif layout and line.strip(' \t,;|"\0\x1a') and not line.lstrip('"').startswith("#"):
                try:
                    cells = dict(zip(layout.columns, _split(line, layout.delimiter), strict=False))
                    rows.append(Row.from_cells(cells))
                except NewerFormatError as error:
                    raise ValueError(f"cannot read line {number} of {self.path}: {error}") from None
                except (ValueError, csv.Error) as error:
                    damaged.append(f"line {number} of {self.path} is left out: {error}")
        if layout is None and not all(map(_is_torn_header, lines)):
            raise ValueError(
                f"{self.path} is not a result file: no line names its columns (task, frames ...)"
            )
        if new := [message for message in damaged if message not in self._reported]:
            others = f" ({len(new) - 1} more lines are left out too)" if len(new) > 1 else ""
            warnings.warn(new[0] + others, DamagedRowWarning, stacklevel=2)
            self._reported.update(new)
        return rows, layout

    def _header(self, line: str, encoding: str) -> _Layout | None:
        if len(line) > 10_000 or "{" in line or "frame" not in line.lower() or _is_torn_header(line):
            return None
        for delimiter in ",;\t|":
            names = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in _split(line, delimiter)]
            if len(set(FIRST_COLUMNS) & set(names)) > len(FIRST_COLUMNS) // 2:
                if missing := [name for name in FIRST_COLUMNS if name not in names]:
                    raise ValueError(
                        f"{self.path} lacks the column {missing[0]!r}: it was removed, or a later release "
                        "of nbpc_sionna wrote the file"
                    )
                return _Layout(encoding, delimiter, names)
        return None

    def append(self, rows: Sequence[Row], lock_seconds: float | None = None) -> None:
        """Add rows, all or none, and wait until they are on the disk. Creates the file if need be."""
        if self.path is not None:
            from filelock import FileLock

            lock = FileLock(f"{self.path.resolve()}.lock")
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                if self.path.is_dir():
                    raise OSError("it is a folder")
                with waiting_for(f"{lock.lock_file}, which another process holds"):
                    held = lock.acquire(lock_seconds or LOCK_SECONDS)
                with held, open(self.path, "ab", buffering=0) as file:
                    self.refresh()
                    self._write(file, [*self._missing, *rows])
            except OSError as error:
                cause = str(error.strerror or error).rstrip(".")
                raise OSError(
                    f"cannot write to {self.path}: {cause}. Rows saved before are intact."
                ) from error
        self.rows.extend(rows)
        if self._missing:
            self._missing = []
            warnings.warn(
                f"{self.path} was moved or has lost rows, which were written to it again", stacklevel=2
            )

    def rescue(self, rows: Sequence[Row]) -> str:
        """Appends at once, or else writes to a file beside this one. Returns what the user must know."""
        try:
            self.append(rows, lock_seconds=0.2)
        except (OSError, ValueError):
            if self.path and (rows := [*self._missing, *rows]):
                spare = self.path.with_name(f"{self.path.stem}.unsaved-{os.getpid()}.csv")
                with contextlib.suppress(OSError):
                    Store(spare).append(rows)
                    Path(f"{spare.resolve()}.lock").unlink(missing_ok=True)
                    return (
                        f"The latest counts went to another file. Add them: nbpc merge {spare} -o {self.path}"
                    )
                return "The latest counts could not be saved."
        return ""

    def _write(self, file: io.FileIO, rows: Sequence[Row]) -> None:
        layout = self._layout or _Layout("utf-8", ",", COLUMNS)
        buffer = io.StringIO()
        writer = csv.writer(buffer, delimiter=layout.delimiter, lineterminator="\n")
        if self._layout is None:
            writer.writerow(COLUMNS)
        for row in rows:
            cells = row.to_cells("," if layout.delimiter == ";" else ".", layout.columns)
            writer.writerow([cells.get(name, "") for name in layout.columns])
        if not buffer.getvalue():
            return
        size = os.fstat(file.fileno()).st_size
        fresh_line = ("" if self._ends_line else "\n") + buffer.getvalue()
        data = bytes(size % len("\n".encode(layout.encoding))) + fresh_line.encode(layout.encoding)
        try:
            while data:
                data = data[file.write(data) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise
        self._layout, self._ends_line, self._seen = layout, True, _state(os.fstat(file.fileno()))


def _is_torn_header(line: str) -> bool:
    """Whether the line is blank, or what a crash left of the very first write."""
    return any(",".join(names)[:-1].startswith(line.strip()) for names in (COLUMNS, FIRST_COLUMNS))


def _state(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
