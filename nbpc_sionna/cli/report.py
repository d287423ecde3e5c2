"""Points and crossings as lines of a table or of JSON."""

import json
import math
import re
import sys
from collections.abc import Mapping
from typing import Any

from ..sim import Curve, Point
from ..sim.studies.description import ebno_convention
from ..sim.studies.stopping import Target

_COLUMNS = {
    "Eb/N0": 6,
    "frames": 11,
    "frame err": 9,
    "BER": 9,
    "95% interval": 18,
    "BLER": 9,
    "iter": 5,
    "frames/s": 9,
}
_FIELDS = (
    "ebno_db",
    "frames",
    "frame_errors",
    "block_errors",
    "bit_errors",
    "ber",
    "bler",
    "mean_iterations",
)
_MORE_FIELDS = ("seconds", "fer", "undetected_errors", "user_block_errors", "user_bit_errors")


def printable(text: str) -> str:
    """A label without control codes, and with escapes for what the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", text).encode(encoding, "backslashreplace").decode(encoding)


class Report:
    """Prints to standard output as results come. A table gets a heading whenever the curve changes."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._task: str | None = None

    def point(self, task: str, label: str, options: Mapping[str, Any], point: Point) -> None:
        includes_crc = bool(options.get("ebno_includes_crc"))
        if self._as_json:
            fields = {name: getattr(point, name) for name in (*_FIELDS, *_MORE_FIELDS)}
            fields |= {f"{metric}_interval": point.interval(metric) for metric in ("ber", "bler")}
            print(json.dumps(fields | _identity(task, label, includes_crc)), flush=True)
            return
        if task != self._task:
            gap = "" if self._task is None else "\n"
            print(f"{gap}{printable(label)}: Eb/N0 in dB {ebno_convention(includes_crc)}")
            print(_line(list(_COLUMNS)))
            self._task = task
        print(_line(_cells(point)), flush=True)

    def crossing(self, curve: Curve, target: Target) -> None:
        found = curve.ebno_at(**{target.metric: target.rate})
        if self._as_json:
            fields = {
                f"target_{target.metric}": target.rate,
                "crossing_ebno_db": found and found.ebno_db,
                "crossing_interval": found and [end if math.isfinite(end) else None for end in found[1:]],
            }
            print(json.dumps(fields | _identity(curve.task, curve.label, curve.ebno_includes_crc)))
            return
        where = "is not between two points with errors"
        if found:
            where = f"at {found.ebno_db:.2f} dB (95% interval {found.low:.2f} to {found.high:.2f})"
        gap = "" if self._task is None else "\n"
        print(f"{gap}{printable(curve.label)}: {target.metric.upper()} {target.rate:g} {where}")
        self._task = None


def _identity(task: str, label: str, includes_crc: bool) -> dict[str, Any]:
    return {"ebno_includes_crc": includes_crc, "label": label, "task": task}


def _line(cells: list[str]) -> str:
    return " ".join(cell.rjust(width) for cell, width in zip(cells, _COLUMNS.values(), strict=True))


def _rate(point: Point, metric: str) -> str:
    return f"{point.value(metric):.2e}" if point.frame_errors else f"<{point.interval(metric)[1]:.1e}"


def _cells(point: Point) -> list[str]:
    low, high = point.interval("ber")
    speed = point.frames / point.seconds if point.seconds else math.inf
    return [
        f"{point.ebno_db:g}",
        f"{point.frames:,}",
        f"{point.frame_errors:,}",
        _rate(point, "ber"),
        f"{low:.1e}..{high:.1e}" if point.frame_errors else "no errors",
        _rate(point, "bler"),
        f"{point.mean_iterations:.2f}",
        f"{speed:,.0f}" if speed >= 10 else f"{speed:.2g}",
    ]
