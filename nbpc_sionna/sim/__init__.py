"""Simulation campaigns that resume, scale out and plot themselves. Only running one imports TensorFlow."""

from .campaign import Progress, run
from .plotting import plot, to_plot_ber
from .point import Point
from .results import Crossing, Curve, Results, merge, read
from .study import Study

__all__ = [
    "Crossing",
    "Curve",
    "Point",
    "Progress",
    "Results",
    "Study",
    "merge",
    "plot",
    "read",
    "run",
    "to_plot_ber",
]
