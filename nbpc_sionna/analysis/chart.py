"""The picture of an EXIT analysis."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .transfer import ExitChart

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_exit_chart(chart: ExitChart, axes: "Axes | None" = None) -> Any:
    """Draw on Matplotlib axes, by default those of a new figure, and return the figure.

    Examples:
        >>> chart = analysis.exit_chart(nb.PolarCode(k=16, n=64), nb.Codebook.named("qpsk"), list_size=1)
        >>> figure = analysis.plot_exit_chart(chart)
        >>> figure.savefig("exit.svg")
        >>> figure.axes[0].get_xlabel()
        'Information from decoder to detector'
    """
    from matplotlib.figure import Figure

    if axes is None:
        axes = Figure(figsize=(5.4, 4.6), layout="constrained").add_subplot()
    detected, decoded = chart.trajectory.swapaxes(0, 1)
    across = np.concatenate([0 * decoded[:1], decoded]).repeat(2, axis=0)[1:-1]
    stairs = axes.plot(across, detected.repeat(2, axis=0), color="0.55", linewidth=0.6)
    users = axes.plot(chart.inputs, chart.detector, color="#0072B2", linewidth=0.6, alpha=0.5)
    (mean,) = axes.plot(chart.inputs, chart.detector.mean(axis=1), color="#0072B2", linewidth=2)
    (decoder,) = axes.plot(chart.decoder, chart.inputs, color="#D55E00", linewidth=2, linestyle="--")
    labels = ["Detector, mean of the users", "Detector, each user", "Decoder", "Each user's way"]
    axes.legend([mean, users[0], decoder, stairs[0]], labels, loc="lower right", fontsize="small")
    threshold = (
        "no threshold" if chart.threshold_ebno_db is None else f"threshold {chart.threshold_ebno_db:.2f} dB"
    )
    axes.set(
        title=f"$E_b/N_0$ = {chart.ebno_db:.2f} dB per payload bit; {threshold}", xlim=(0, 1), ylim=(0, 1)
    )
    axes.set(xlabel="Information from decoder to detector", ylabel="Information from detector to decoder")
    axes.grid(alpha=0.3)
    return axes.figure
