"""A study: the curves to simulate, from Python or from a TOML file."""

import itertools
import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ... import _checks
from ..._types import Config, Settings
from ...files import text
from . import toml
from .axes import AXES
from .description import phrase
from .options import FILES, NOT_FILES, OPTIONS, number
from .plan import KEYS, Plan, make_plan

VERSION = 1
MAX_CURVES = 1000
MAX_BYTES = 1 << 20
_RIVALS = ({"target_ber", "target_bler"}, set(AXES))  # giving one of a set replaces the others too


class Study:
    """Curves to simulate. Every setting is checked here, before any time is spent.

    Args:
        grid: lists of values by setting. Each combination is a curve.
        curves: settings of single curves. Each is crossed with the settings of `grid` that it leaves open.
        **settings: what all curves share: `ebno` or `snr`, stopping rules, and link options. In their
            place goes a ready `link`, or a `label` and a `model`, which is whatever Sionna's `sim_ber` takes.

    Examples:
        >>> len(sim.Study(ebno="2:4:0.5", max_errors=200, grid={"receiver": ["nsd", "soft"], "q": [4, 16]}))
        4
        >>> len(sim.Study(ebno="2::0.5", target_bler=1e-3, curves=[{"code": "ldpc-5g"}, {"list_size": 32}]))
        2
    """

    def __init__(
        self,
        *,
        grid: Mapping[str, Sequence[object]] | None = None,
        curves: Sequence[Settings] | None = None,
        **settings: object,
    ) -> None:
        shared = _known("the study", settings, also=("grid", "curves"))
        axes = {name: _axis(name, values) for name, values in _known("grid", grid or {}).items()}
        if curves is not None and (not isinstance(curves, list | tuple) or not curves):
            raise TypeError("curves must be a list of tables, written [[curves]] in a study file")
        own = [_known(f"curve {place}", curve) for place, curve in enumerate(curves or (), 1)] or [{}]
        count = sum(math.prod(len(axes[name]) for name in axes if name not in curve) for curve in own)
        _checks.integer("the number of curves", count, 1, MAX_CURVES)
        self._plans: list[Plan] = []
        for curve in own:
            for varied, given in _combinations(shared, axes, curve):
                try:
                    self._plans.append(make_plan(given))
                except (TypeError, ValueError) as error:
                    if count == 1:
                        raise
                    name = given.get("label") or varied
                    where = f"curve {len(self._plans) + 1}" + (f" ({name})" if name else "")
                    kind = TypeError if isinstance(error, TypeError) else ValueError
                    raise kind(f"{where}: {error}") from error

    def __len__(self) -> int:
        return len(self._plans)

    @classmethod
    def load(cls, path: str | os.PathLike[str], **settings: Any) -> "Study":
        """Read a study file. `settings` replace the file's, in every curve.

        Examples:
            >>> with open("study.toml", "w") as file:
            ...     print('ebno = "2:4:0.5"', file=file)
            ...     print("grid.list_size = [1, 8, 32]", file=file)
            >>> len(sim.Study.load("study.toml", max_frames=1000))
            3
        """
        data = text.read_bytes(path, MAX_BYTES, "a study")
        try:
            table = _parse(data, Path(path).parent)
            for part in _tables(table):
                for name in _replaced_by(settings):
                    part.pop(name, None)
            return cls(**table, **settings)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from error


def _replaced_by(settings: Settings) -> set[str]:
    return set(settings).union(*(rivals for rivals in _RIVALS if settings.keys() & rivals))


def _parse(data: bytes, folder: Path) -> Config:
    table = _spelt("the study", toml.parse(data))
    table = _checks.versioned("study", {**table, "version": number(table.get("version", VERSION))}, VERSION)
    if isinstance(table.get("grid"), dict):
        table["grid"] = _spelt("grid", table["grid"])
    if isinstance(table.get("curves"), list):
        table["curves"] = [_spelt("a curve", curve) for curve in table["curves"]]
    for part in _tables(table):
        for name in part.keys() & FILES:
            part[name] = _beside(folder, part[name])
    return table


def _tables(table: Config) -> list[Config]:
    curves = table.get("curves")
    parts = [table, table.get("grid"), *(curves if isinstance(curves, list) else [])]
    return [part for part in parts if isinstance(part, dict)]


def _beside(folder: Path, name: object) -> object:
    """Files are looked for beside the study first."""
    if isinstance(name, list):
        return [_beside(folder, each) for each in name]
    if not isinstance(name, str) or name.lower() in NOT_FILES:
        return name
    files = (name, name.rpartition(":")[0])  # FILE or FILE:VARIABLE
    return str((folder / name).absolute()) if any(os.path.isfile(folder / file) for file in files) else name


def _spelt(where: str, table: object) -> Config:
    """The table with keys in lower case and with underscores, so that flags can be copied into it."""
    if not isinstance(table, Mapping):
        raise TypeError(f"{where} must be a table of settings, got {table!r}")
    spelt = {}
    for key, value in table.items():
        name = str(key).lower().replace("-", "_")
        if name in spelt:
            raise ValueError(f"{where} sets {name} twice")
        spelt[name] = value
    return spelt


def _known(where: str, table: object, also: Sequence[str] = ()) -> Settings:
    settings = _spelt(where, table)
    for name in settings:
        if name not in KEYS:
            raise ValueError(f"unknown key {name!r} in {where}.{_checks.suggestion(name, [*KEYS, *also])}")
    return settings


def _axis(name: str, values: object) -> Sequence[object]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if name in AXES or not isinstance(values, list | tuple | range) or not values:
        hint = "it belongs above [grid]" if name in AXES else "a single value belongs above [grid]"
        raise ValueError(f"grid needs a list of values for each option, got {name} = {values!r}: {hint}")
    return [OPTIONS[name].read(value) for value in values[: MAX_CURVES + 1]] if name in OPTIONS else values


def _combinations(
    shared: Settings, axes: Mapping[str, Sequence[object]], curve: Settings
) -> Iterator[tuple[str, Settings]]:
    """The settings of each curve, with a text that names its place in the grid."""
    names = [name for name in axes if name not in curve]
    for values in itertools.product(*(axes[name] for name in names)):
        place = dict(zip(names, values, strict=True))
        own = {**place, **curve}
        rivals = _replaced_by(own) - own.keys()
        given = {name: shared[name] for name in shared if name not in rivals} | own
        varied = ", ".join(
            phrase(name, os.path.basename(value) if name in FILES and isinstance(value, str) else value)
            for name, value in place.items()
            if len(axes[name]) > 1 and name != "label" and isinstance(value, str | int | float | list | None)
        )
        if varied and given.get("label") and isinstance(given["label"], str):
            given["label"] = f"{given['label']}, {varied}"
        yield varied, given


def plans_of(study: Study) -> Sequence[Plan]:
    """One for each curve. This is a function so that it is no part of the public class."""
    return study._plans  # noqa: SLF001


def warn_of_pooling(study: Study, *indices: int) -> None:
    plans = {index: plans_of(study)[index] for index in indices}
    pinned = {(plan.task, plan.label) for plan in plans.values()}
    if len(pinned) == 1 and plans[indices[0]].task:  # the streams of a curve that is being repeated
        return
    labels = {index + 1: plan.label for index, plan in plans.items()}
    first, second = (f"{place} ({label})" if label else place for place, label in labels.items())
    warnings.warn(
        f"curves {first} and {second} are the same link, so they pool their counts as curve {first}",
        stacklevel=2,
    )
