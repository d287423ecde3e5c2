"""The Eb/N0 that our links and the paper's need for BER 1e-4."""

from matplotlib.figure import Figure

from nbpc_sionna import Codebook, analysis

from ..common.data import Data
from ..common.estimates import crossing
from ..common.figures import Figures
from ..common.gains import COUNTED, FREE, FREE_LONG, PAPER, errors_around, labelled, offset
from ..common.links import Options
from ..common.markdown import table
from ..common.study import Study

BER = 1e-4
_ALONE = Codebook(Codebook.named("huawei").points[:1])
CURVES: dict[str, Options] = {
    "Soft": {**COUNTED, "ebno": [1.5, 1.75, 2, 2.25, 2.5, 2.7, 2.8, 2.9]},
    "Soft, bit interleaver": {**COUNTED, "interleaver": "bit", "ebno": [2.7, 2.85]},
    "Soft, Rayleigh": {**COUNTED, "channel": "rayleigh", "ebno": "4.4::0.2"},
    "Free": {**FREE, "ebno": [1.75, 2, 2.25, 2.5, 2.65, 2.8]},
    "Free, n=1024": {**FREE_LONG, "ebno": [1.8, 2, 2.2, 2.35, 2.5]},
    "One user": {**COUNTED, "codebook": _ALONE, "ebno": [1, 1.5, 2, 2.25, 2.5]},
    # The paper's studies add to the counts of these two.
    "NSD-JIDD": {**PAPER, "ebno": [2.5, 3, 3.5, 4, 4.25, 4.5], "max_frames": 120_000},
    "NSD-JIDD, Rayleigh": {**PAPER, "channel": "rayleigh", "ebno": [5, 6.5, 6.75], "max_frames": 80_000},
}
DRAWN = {
    "NSD-JIDD": "The paper's NSD-JIDD",
    "Soft": "Ours: soft receiver, symbol interleaver",
    "One user": "One user alone",
    "Free": "Ours: codebook 'coded', CRC6, list 32",
}


def tables(data: Data) -> dict[str, str]:
    rows = []
    for curve in map(data.labelled, CURVES):
        found = crossing(curve, BER)
        counted = found.text() if curve.ebno_includes_crc else ""
        rows.append([curve.label, counted, found.scaled(1, offset(curve)).text(), errors_around(curve, BER)])
    return {"headlines": table(["Link", "CRC counted (dB)", "Per payload bit (dB)", "Frame errors"], rows)}


def figures(data: Data) -> Figures:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    for label, legend in DRAWN.items():
        curve = data.labelled(label)
        if points := [point for point in curve.points if point.frame_errors]:
            ebnos = [point.ebno_db + offset(curve) for point in points]
            (line,) = axes.semilogy(ebnos, [point.bler for point in points], "o-", markersize=4, label=legend)
            band = zip(*(point.interval("bler") for point in points), strict=True)
            axes.fill_between(ebnos, *band, color=line.get_color(), alpha=0.2, linewidth=0)
    rates = [10.0**-exponent for exponent in range(1, 10)]
    limit = [analysis.normal_approximation_ebno_db(6 * 112, 512, rate) for rate in rates]
    axes.semilogy(limit, rates, "k--", label="Finite-length limit (frame error rate)")
    axes.set(xlabel="$E_b/N_0$ per payload bit (dB)", ylabel="Block error rate", ylim=(3e-9, 1))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    yield "", figure


STUDY = Study(
    title="Eb/N0 for BER 1e-4",
    page="gains",
    curves=labelled(CURVES, target_ber=BER),
    tables=tables,
    figures=figures,
    save=lambda figure, path: figure.savefig(path, dpi=110),
)
