"""The ways out of a curve, or of several."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..studies.stopping import checked_targets
from . import repeating, table, writing
from .curve_data import CurveData, common_axis

if TYPE_CHECKING:
    import pandas


class Exports:
    def _members(self) -> Sequence[CurveData]:
        raise NotImplementedError

    def to_arrays(
        self,
        *,
        metrics: str | Sequence[str] = "ber",
        target_ber: float | None = None,
        target_bler: float | None = None,
        per_user: bool = False,
        confidence: float = 0.95,
    ) -> dict[str, np.ndarray]:
        """The columns of `nbpc show --csv` by name, each with one entry per point.

        They hold the label, Eb/N0 and SNR, the counts, "ber", "bler" and "fer" with their intervals (such as
        "ber_low" and "ber_high"), and the options in which the curves differ.

        Args:
            metrics: more of `Point.value` to add.
            target_ber, target_bler: one entry per curve, with its Eb/N0 and SNR at this rate, or NaN.
            per_user: one entry for each user too.

        Examples:
            >>> columns = results.to_arrays()
            >>> columns["list_size"], columns["ebno_db"]
            (array([1, 1, 1, 8, 8, 8]), array([0., 2., 4., 0., 2., 4.]))
            >>> results[0].to_arrays(per_user=True)["bler"].shape
            (18,)
        """
        targets = checked_targets(target_ber, target_bler)
        return table.tabulate(self._members(), metrics, targets, per_user, confidence)

    def to_dataframe(self, **options: Any) -> "pandas.DataFrame":
        """`to_arrays`, with the same arguments, as a DataFrame. It needs pandas.

        Examples:
            >>> results.to_dataframe().pivot(index="ebno_db", columns="list_size", values="bler").shape
            (3, 2)
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_dataframe needs pandas: pip install pandas, or use to_arrays") from error
        return pandas.DataFrame(self.to_arrays(**options))

    def to_study(self) -> str:
        """The text of a study file that simulates the same frames again. Comments give the versions that ran.

        Examples:
            >>> print(results[1].to_study())
            version = 1
            ...
            # ... frames ran with nbpc_sionna ...
            list_size = 8
            ...
            ebno = [0.0, 2.0, 4.0]
            max_frames = [...]
        """
        return repeating.study_text(self._members())

    def _repr_html_(self) -> str | None:
        curves = [curve for curve in self._members() if curve.points]
        return writing.as_html(table.tabulate(curves), common_axis(curves, None)) if curves else None
