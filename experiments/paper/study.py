"""The parts of a study."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence

from .claims import Claim
from .constructions import Construction
from .data import Data
from .figures import Figures
from .sweep import Sweep


@dataclasses.dataclass(frozen=True, kw_only=True)
class PaperStudy:
    """What to compute, and what to make of it. The functions must cope with results that are missing."""

    title: str
    sweeps: Sequence[Sweep] = ()
    constructions: Sequence[Construction] = ()
    cycles: Sequence[tuple[str, float]] = ()  # of CAJIDS: its stopping rule, and Eb/N0
    claims: Callable[[Data], Iterable[Claim]] = lambda data: ()
    tables: Callable[[Data], dict[str, str]] = lambda data: {}
    figures: Callable[[Data], Figures] = lambda data: iter(())
