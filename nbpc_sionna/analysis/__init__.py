"""Operation counts, latency and bounds. Nothing here imports TensorFlow."""

from .bounds import normal_approximation_ebno_db, shannon_limit_ebno_db
from .latency import latency_cycles, latency_gain
from .operations import Operations, operation_counts, search_paths

__all__ = [
    "Operations",
    "latency_cycles",
    "latency_gain",
    "normal_approximation_ebno_db",
    "operation_counts",
    "search_paths",
    "shannon_limit_ebno_db",
]
