"""The soft receiver over OFDM and the 3GPP channel models, with known and with estimated channels."""

from ..common.data import Data
from ..common.estimates import crossing
from ..common.figures import Figures, curves
from ..common.links import Options
from ..common.markdown import table
from ..common.study import Study
from ..common.sweep import TARGET_BER, Sweep

_SHARED: Options = {"receiver": "soft", "antennas": 2, "speed": 3}
_TDL_C: Options = {"channel": "tdl-c", "delay_spread": 300e-9}
LINKS: dict[str, Options] = {
    "TDL-A, 30 ns": {"channel": "tdl-a", "delay_spread": 30e-9},
    "TDL-C, 300 ns": _TDL_C,
    "TDL-C, 300 ns, LMMSE estimate": _TDL_C | {"estimation": "lmmse"},
    "TDL-C, 300 ns, LS estimate": _TDL_C | {"estimation": "ls"},
    "CDL-C, 300 ns": {"channel": "cdl-c", "delay_spread": 300e-9},
    "UMi, power control": {"channel": "umi", "normalize": True},
    "UMa, power control": {"channel": "uma", "normalize": True},
}
CURVES = {
    name: Sweep(name, _SHARED | link, start=-2, step=1 if "normalize" in link else 2, batch_size=64)
    for name, link in LINKS.items()
}


def tables(data: Data) -> dict[str, str]:
    rows = [
        [name, crossing(curve, 1e-2, "bler").text(1), crossing(curve, TARGET_BER).text(1)]
        for name, curve in zip(CURVES, map(data.curve, CURVES.values()), strict=True)
    ]
    return {"channels_3gpp": table(["Channel", "dB at BLER 1e-2", "dB at BER 1e-4"], rows)}


def figures(data: Data) -> Figures:
    yield from curves(data, "channels_3gpp", "Soft receiver, two antennas", CURVES.values(), "ber,bler")


STUDY = Study(title="3GPP channels", sweeps=list(CURVES.values()), tables=tables, figures=figures)
