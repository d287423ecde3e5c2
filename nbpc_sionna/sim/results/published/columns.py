"""Which columns of a sheet are decibels and which are error rates, and the curves that they make."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...studies.axes import AXES
from . import headings
from .headings import RATES, SPELLINGS
from .request import Request, matching
from .sheet import Column, Published, Sheet

_KEY = re.compile(r"(?i)label|name|curve|scheme|method|algorithm|code(book)?|decoder|detector|receiver|user")
_MAX_KEYS = 12


class NoCurveError(ValueError):
    """This sheet has none, but another may."""


class Found(NamedTuple):
    """One rate of one curve. Its `names` are those of its rows and of its column."""

    sheet: Sheet
    names: tuple[str, str]
    curve: Published


def _share_of_rates(column: Column) -> float:
    values = column.values[~np.isnan(column.values)] / (100 if headings.is_percent(column.heading) else 1)
    return float(np.mean((values >= 0) & (values <= 1))) if ((values > 0) & (values < 1)).any() else 0


def _from_titles(sheet: Sheet, kinds: tuple[str, ...]) -> tuple[list[str], str]:
    return next(
        ((found, title) for title in sheet.titles if (found := headings.named(title, kinds))), ([], "")
    )


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join([each.source for each in columns[:12]] + ["..."] * (len(columns) > 12))


def _how(sheet: Sheet) -> str:
    axis, rate = ("1", "2") if sheet.is_ordered else ("NAME", "NAME")
    return f"say which is which after the file's name, as in FILE:ebno={axis},ber={rate}"


def _axes(sheet: Sheet, roles: dict[Column, str | None], request: Request) -> dict[Column, str]:
    axes = {column: role for column, role in roles.items() if role in AXES}
    titled = _from_titles(sheet, AXES)[0]
    if not axes:
        free = [each for each, role in roles.items() if role is None]
        unnamed = [
            each
            for each in free
            if re.fullmatch(r"(?i)x\d*|\W*db\W*", each.heading) or headings.is_decibels(each.heading)
        ]
        starts_with_axis = sheet.is_ordered and not sheet.columns[0].on_request
        if not unnamed and starts_with_axis and free and (len(roles) == 2 or not free[0].heading):
            unnamed = free[:1]
        if request.axis and not unnamed and starts_with_axis:
            unnamed = sheet.columns[:1]
        if len(titled) > 1 and unnamed and not request.axis:
            raise ValueError("its title names several axes: say which it has, as in FILE:ebno or FILE:snr")
        axes = dict.fromkeys(unnamed, titled[0] if titled else "db")
    elif titled == ["total_snr"]:
        axes = {column: "total_snr" if role == "snr" else role for column, role in axes.items()}
    if not axes:
        raise NoCurveError(f"found no Eb/N0 or SNR among {_listed(sheet.columns)}: {_how(sheet)}")
    if request.axis and request.axis not in axes.values():
        if len(set(axes.values())) > 1:
            raise ValueError(f"it has several axes, {_listed(list(axes))}: {_how(sheet)}")
        return dict.fromkeys(axes, request.axis)
    return axes


def _rates(sheet: Sheet, roles: dict[Column, str | None], request: Request) -> dict[Column, str]:
    """Columns that are not called error rates count only where none is."""
    if rates := {column: role for column, role in roles.items() if role in RATES}:
        if request.rate and request.rate not in rates.values():
            how = f"to take one as {SPELLINGS[request.rate]}, write FILE:{request.rate}=COLUMN"
            raise NoCurveError(f"its rates are {_listed(list(rates))}: {how}")
        return {column: role for column, role in rates.items() if request.rate in (None, role)}
    free = [column for column, role in roles.items() if role is None]
    titled, title = _from_titles(sheet, RATES)
    if len(roles) > 1 and not headings.is_percent(title):
        free = [column for column in free if _share_of_rates(column) > 0.5]
    if not free:
        raise NoCurveError(f"found no BER, BLER or FER among {_listed(sheet.columns)}: {_how(sheet)}")
    if not request.rate and len(titled) > 1:
        raise ValueError(f"{title.strip()[:80]!r} does not say which rate {free[0].source} is: {_how(sheet)}")
    if not request.rate and not titled and len(free) > 1 and not all(each.heading for each in free):
        raise ValueError(
            f"it has {len(sheet.columns)} columns and no heading that fits them: {_how(sheet)}, or write "
            "FILE:ber if all but the first are curves of BER"
        )
    return dict.fromkeys(free, request.rate or (titled[0] if titled else "rate"))


def _roles(sheet: Sheet, request: Request) -> tuple[dict[Column, str], dict[Column, str]]:
    """The axes and the rates, with their meanings. What the user names replaces what headings say."""
    given = {
        column: role
        for role, wanted in request.columns
        for column in matching(wanted, sheet.columns, sheet.is_ordered)
    }
    given_axes, given_rates = (
        {each: role for each, role in given.items() if role in kinds} for kinds in (AXES, RATES)
    )
    if not given_rates and any(role in RATES for role, _ in request.columns):
        raise NoCurveError("it has no such column")
    roles = {
        column: headings.meaning(column.heading)
        for column in sheet.columns
        if column not in given
        and not column.on_request
        and np.isfinite(column.values).sum() >= max(len(column.words), 1)
    }
    axes = given_axes or _axes(sheet, roles | dict.fromkeys(given_rates, "other"), request)
    return axes, given_rates or _rates(
        sheet, {each: roles[each] for each in roles if each not in axes}, request
    )


def _likeness(rate: Column, axis: Column) -> tuple[int, int, bool]:
    """Of `run(2).ber_mpa` to `run(2).snr_mpa_db`."""
    parents = zip(*(each.heading.split(".")[:-1] for each in (rate, axis)), strict=False)
    shared = len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], parents)))
    own, other = (
        set(re.findall(r"[a-z]+|\d+", headings.remainder(each.heading).lower())) for each in (rate, axis)
    )
    return shared, len(own & other), headings.is_decibels(axis.heading)


def _axes_of(rate: Column, axes: dict[Column, str], sheet: Sheet) -> dict[str, Column]:
    """One column for each kind of axis."""
    if sheet.is_ordered:
        groups = [
            list(each) for is_axis, each in itertools.groupby(sheet.columns, axes.__contains__) if is_axis
        ]
        earlier = set(sheet.columns[: sheet.columns.index(rate)])
        before = [group for group in groups if group[0] in earlier]
        repeats = len(set(axes.values())) < len(axes)
        near = (before or groups[:1])[-1] if repeats else list(axes)
    else:
        likeness = {each: _likeness(rate, each) for each in axes}
        closest = max(each[:2] for each in likeness.values())
        near = [each for each in axes if likeness[each][:2] == closest]
    with np.errstate(all="ignore"):  # workspaces often hold an axis both in dB and as a ratio
        ratios = [(each, 10 ** (each.values / 10)) for each in near[:_MAX_KEYS]]
        near = [
            each
            for each in near
            if not any(other is not each and np.allclose(each.values, ratio) for other, ratio in ratios)
        ] or near
    chosen: dict[str, Column] = {}
    for column in sorted(near, key=lambda each: not headings.is_decibels(each.heading)):
        other = chosen.setdefault(axes[column], column)
        is_tie = headings.is_decibels(other.heading) == headings.is_decibels(column.heading)
        if is_tie and not np.array_equal(other.values, column.values, equal_nan=True):
            raise ValueError(f"{rate.source} could go with {other.source} or {column.source}: {_how(sheet)}")
    return chosen


def _checked(sheet: Sheet, column: Column, is_axis: bool) -> np.ndarray:
    unit = (
        column.heading
        if headings.named(column.heading, RATES)
        else column.heading + _from_titles(sheet, RATES)[1]
    )
    values = column.values
    if not is_axis and headings.is_percent(unit):
        values = np.where(column.in_percent, values, values / 100)
    low, high = (-1000, 1000) if is_axis else (0, 1)
    if wrong := [*column.words, *np.flatnonzero((values < low) | (values > high))]:
        row = min(wrong)
        cell = column.words.get(row, f"{column.values[row]:g}")[:40]
        wanted = "a number of dB" if is_axis else "an error rate between 0 and 1"
        hint = ": if it is in percent, add (%) to its heading" * bool(not is_axis and 1 < values[row] <= 100)
        raise ValueError(f"{sheet.place(row, column)} has {cell!r} where {wanted} belongs{hint}")
    return values


def _grouped(keys: Sequence[Column], rows: Sequence[int]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for row in rows:
        names = (key.words.get(row) or f"{key.heading}={key.values[row]:g}" for key in keys)
        groups.setdefault(", ".join(names), []).append(row)
    return groups


def _by_keys(others: Sequence[Column], places: np.ndarray, rows: list[int]) -> dict[str, list[int]]:
    """In a table with one row for each point, columns such as "label" tell the curves apart."""

    def repeats(groups: dict[str, list[int]]) -> int:
        return sum(len(each) - len(set(places[each])) for each in groups.values())

    keys: list[Column] = []
    groups = {"": rows}
    ranked = sorted(others, key=lambda each: (not _KEY.fullmatch(each.heading), not each.words))
    for column in ranked[:_MAX_KEYS]:
        finer = _grouped([*keys, column], rows)
        helps = repeats(finer) < repeats(groups) and 2 * len(finer) <= len(rows)
        if len(finer) > len(groups) and (helps or _KEY.fullmatch(column.heading)):
            keys, groups = [*keys, column], finer
    return groups


def _by_gaps(sheet: Sheet, places: np.ndarray, rows: list[int]) -> list[list[int]]:
    """After a gap, an axis that starts again starts another curve."""
    parts = [rows[:1]]
    for row in rows[1:]:
        last = parts[-1]
        is_alone = row == rows[-1] or row + 1 in sheet.breaks
        if row in sheet.breaks and len(last) > 1 and not is_alone:
            step = places[row] - places[last[-1]]
            if step * (places[last[-1]] - places[last[0]]) <= 0:
                parts.append([])
        parts[-1].append(row)
    return parts


def _points(sheet: Sheet, rate: Column, places: np.ndarray, rows: list[int]) -> list[int]:
    """In rising order, with one row for each place."""
    points: dict[float, int] = {}
    for before, row in zip([rows[0], *rows], rows, strict=False):
        is_update = sheet.is_log and places[row] == places[before]
        if not is_update and rate.values[points.get(places[row], row)] != rate.values[row]:
            raise ValueError(
                f"{sheet.place(row, rate)} repeats {places[row]:g} dB: put a blank line between curves, "
                "or name them in a column 'label'"
            )
        points[places[row]] = row
    return [points[place] for place in sorted(points)]


def _names(sheet: Sheet, rates: dict[Column, str]) -> dict[Column, str]:
    names = {}
    for rate in rates:
        name = rate.name or headings.remainder(rate.heading)
        if not sheet.is_ordered and re.fullmatch(r"[^A-Za-z]+", name):  # "BER(2,:)" says more than "2,:"
            name = rate.heading
        names[rate] = name or (rate.source if len(rates) > 1 and not rate.heading else "")
    given = set(names.values()) - {""}
    is_one_curve = len(given) == 1 and len(set(rates.values())) == len(rates)
    return dict.fromkeys(rates, given.pop()) if is_one_curve else names


def curves(sheet: Sheet, request: Request) -> Iterator[Found]:
    axes, rates = _roles(sheet, request)
    others = [
        each
        for each in sheet.columns
        if sheet.lines
        and each.heading
        and each not in axes
        and each not in rates
        and not headings.meaning(each.heading)
    ]
    names = _names(sheet, rates)
    for rate, metric in rates.items():
        own = _axes_of(rate, axes, sheet)
        columns = {axis: _checked(sheet, column, True) for axis, column in own.items()}
        columns[metric] = _checked(sheet, rate, False)
        sources = {axis: column.source for axis, column in own.items()} | {metric: rate.source}
        places = min((columns[axis] for axis in own), key=lambda each: np.isnan(each).sum())
        rows = np.flatnonzero(~np.isnan(columns[metric])).tolist()
        if lost := [row for row in rows if np.isnan(places[row])]:
            raise ValueError(f"{sheet.place(lost[0], rate)} has an error rate and no number of dB")
        for key, members in _by_keys(others, places, rows).items() if rows else ():
            parts = _by_gaps(sheet, places, members)
            for index, part in enumerate(parts, 1):
                title = (sheet.breaks.get(part[0]) or f"curve {index}") if len(parts) > 1 else ""
                points = _points(sheet, rate, places, part)
                curve = Published("", {role: values[points] for role, values in columns.items()}, sources)
                yield Found(sheet, (", ".join(filter(None, (key, title))), names[rate]), curve)
