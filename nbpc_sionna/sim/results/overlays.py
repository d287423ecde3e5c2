"""Lines that were not simulated here: bounds, and published curves."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import _checks
from ..studies.stopping import Target
from .bounds import Bound
from .curves import Curve, crossings
from .lines import Against, Line
from .published import Published, read_published

BOUNDS = ("bound", "shannon")
# Elsewhere a frame is mostly one user's codeword, which is a block here.
_SOURCES = {"ber": ("ber",), "bler": ("bler", "fer"), "fer": ("fer",)}


class Overlay:
    """One of `BOUNDS`, the path of a published curve, or a pair of its places in dB and its rates."""

    def __init__(self, given: Any, curves: Sequence[Curve], axis: str, metrics: Sequence[str]) -> None:
        self._axis, self._curves = axis, curves
        self._kind = given.lower() if isinstance(given, str) and given.lower() in BOUNDS else "published"
        if self._kind == "published":
            self._published = _published(given)
            self._name = os.fspath(given) if isinstance(given, str | os.PathLike) else "the overlay"
            self._places = self._places_of(self._published.columns)
            self._metrics = self._metrics_of(self._published.columns, metrics)
            return
        self._metrics = {each: each for each in metrics if each in ("bler", "fer") or self._kind != "bound"}
        if not self._metrics:
            raise ValueError("a bound is on block or frame errors: choose the metric bler or fer")
        self._bounds = [self._bound_of(curve) for curve in curves]

    def _bound_of(self, curve: Curve) -> Bound:
        try:
            return Bound.of(curve, self._axis, self._kind)
        except (ValueError, TypeError) as error:
            raise ValueError(self._refusal(curve, error)) from error

    def _refusal(self, curve: Curve, error: Exception) -> str:
        return f"there is no overlay {self._kind!r} for {curve.label!r}: {error}"

    def _places_of(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        for name in (self._axis, "db"):
            if name in columns:
                return columns[name]
        its = next(name for name in ("ebno", "snr", "total_snr") if name in columns)
        raise ValueError(
            f"{self._name} is against {its}, and the figure against {self._axis}: choose the axis {its}, or "
            f"head the column {self._axis} if it is that"
        )

    def _metrics_of(self, columns: Mapping[str, np.ndarray], metrics: Sequence[str]) -> dict[str, str]:
        """The column for each panel that has one."""
        if "rate" in columns:
            rates = [metric for metric in metrics if metric in _SOURCES] or metrics
            if len(rates) > 1:
                raise ValueError(f"{self._name} does not say which rate it has: head its column BER or BLER")
            return {rates[0]: "rate"}
        pairs = [(metric, name) for metric in metrics for name in _SOURCES.get(metric, ()) if name in columns]
        if not pairs:
            its = " and ".join(name for name in _SOURCES if name in columns)
            raise ValueError(f"{self._name} has {its}, and the figure shows {' and '.join(metrics)}")
        return dict(reversed(pairs))

    def _points(self, metric: str) -> tuple[np.ndarray, np.ndarray]:
        rates = self._published.columns[self._metrics[metric]]
        seen = (rates > 0) & ~np.isnan(self._places)
        if not seen.any():
            raise ValueError(f"{self._name} has no point with a rate above 0")
        return self._places[seen], rates[seen]

    def _label(self, bound: Bound, owner: str, alone: bool) -> str:
        name = "Shannon limit" if self._kind == "shannon" else bound.name
        return name if alone else f"{name} ({owner})"

    def lines(self, metric: str, lowest: float) -> list[Line]:
        """For a panel whose rates fall to `lowest`."""
        if metric not in self._metrics:
            return []
        if self._kind == "published":
            return [Line(self._published.label, *self._points(metric), "published")]
        last_db = max(curve.points[-1].db(self._axis) for curve in self._curves)
        distinct, lines = list(dict.fromkeys(self._bounds)), []
        for bound in distinct:
            label = self._label(bound, self._curves[self._bounds.index(bound)].label, len(distinct) == 1)
            if self._kind == "shannon":
                lines.append(Line(label, np.array([bound.shannon_db()]), None, "bound"))
            else:
                lines.append(Line(label, *bound.rates(metric, lowest, last_db), "bound"))
        return lines

    def _needs(self, target: Target) -> dict[Bound, float]:
        """NaN for those past the limits of `analysis`."""
        needs, refusals = dict.fromkeys(self._bounds, math.nan), []
        for bound in needs:
            try:
                needs[bound] = bound.shannon_db() if self._kind == "shannon" else bound.needed_db(*target)
            except ValueError as error:
                refusals.append(self._refusal(self._curves[self._bounds.index(bound)], error))
        if len(refusals) == len(needs):
            raise ValueError(refusals[0])
        for refusal in refusals:
            warnings.warn(refusal, stacklevel=2)
        return needs

    def needed(self, against: Against, target: Target) -> list[Line]:
        if self._kind == "published":
            places, rates = self._points(target.metric)
            found = crossings(places.tolist(), rates.tolist(), target.rate, reach=0)
            if not found:
                raise ValueError(f"{self._name} does not cross {target.metric.upper()} {target.rate:g}")
            return [Line(self._published.label, None, np.array(found[-1:]), "published")]
        needs = self._needs(target)
        if len(needs) == 1:
            return [Line(self._label(self._bounds[0], "", True), None, np.array([*needs.values()]), "bound")]
        drawn: dict[frozenset[Any], tuple[str, list[int]]] = {}
        for owner, members in against.groups.items():
            own = frozenset((against.places[index], self._bounds[index]) for index in members)
            if not any(own <= other for other in drawn):
                drawn[own] = owner, members
        return [
            against.line(
                self._label(self._bounds[members[0]], owner, len(drawn) == 1),
                {index: [needs[self._bounds[index]]] for index in members},
                "bound",
            )
            for owner, members in drawn.values()
        ]


def _published(given: Any) -> Published:
    if isinstance(given, str | os.PathLike):
        if not os.path.exists(given):
            hint = _checks.suggestion(given, BOUNDS)
            raise ValueError(f"overlay {os.fspath(given)!r} is not bound, shannon or an existing file.{hint}")
        return read_published(given)
    try:
        places, rates = np.asarray(given, float)
        order = np.argsort(places)
    except (TypeError, ValueError):
        order = None
    if order is None or np.ndim(places) != 1:
        raise TypeError("an overlay is a name, a path, or a pair of equally long lists: dB and error rates")
    return Published("Reference", {"db": places[order], "rate": _checks.probabilities("rates", rates[order])})
