"""One study a file, in the order in which they run."""

import importlib

from ..study import PaperStudy

_NAMES = (
    *("schemes", "fair", "channels_3gpp", "readings", "damping", "order_matching", "lazy_threshold"),
    *("overload", "convergence", "iterations", "latency", "complexity", "beta_range", "beta_chosen"),
)
STUDIES: dict[str, PaperStudy] = {
    name: importlib.import_module(f".{name}", __name__).STUDY for name in _NAMES
}
