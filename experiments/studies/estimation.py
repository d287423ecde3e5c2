"""Estimation inside the loop beside that from pilots alone and a known channel, all with the same pilots."""

from ..common.data import Data
from ..common.estimates import crossing, difference
from ..common.gains import labelled
from ..common.links import Options
from ..common.markdown import power, table
from ..common.study import Study

TARGET = 1e-2
SHARED: Options = {"antennas": 2, "pilot_symbols": 2}
_TDL_C: Options = {"channel": "tdl-c", "delay_spread": 300e-9, "speed": 3}
# Each link, the Eb/N0 at which its curves start, and the frame errors of a point.
CASES: dict[str, tuple[Options, float, int]] = {
    "TDL-C, 300 ns, 3 m/s": (_TDL_C, 6, 1200),
    "TDL-C, 100 ns, 3 m/s": (_TDL_C | {"delay_spread": 100e-9}, 7, 300),
    "TDL-A, 300 ns, 30 m/s": ({"channel": "tdl-a", "delay_spread": 300e-9, "speed": 30}, 5, 300),
    "TDL-B, 1 µs, 60 m/s": ({"channel": "tdl-b", "delay_spread": 1e-6, "speed": 60}, 3, 300),
    "TDL-C, 300 ns, 3 m/s, half the pilots": (_TDL_C | {"pilots": "half"}, 5, 300),
    "TDL-C, 300 ns, 3 m/s, 12 users": (_TDL_C | {"codebook": "design:12,6,4", "prbs": 6}, 4, 300),
}
ESTIMATIONS = ("perfect", "lmmse", "iterative")
GAINS = {
    f"{name}, {estimation}": SHARED
    | link
    | {"estimation": estimation, "ebno": f"{start}::1", "max_errors": errors}
    for name, (link, start, errors) in CASES.items()
    for estimation in ESTIMATIONS
}

UMA: Options = {"channel": "uma", "speed": 3}
FLOOR_EBNO = [20, 30, 40, 60]
FLOORS = {
    f"UMa, {estimation}": UMA
    | {"estimation": estimation, "ebno": FLOOR_EBNO, "max_errors": errors, "max_frames": 51_200}
    for estimation, errors in (("ls", 50), ("lmmse", 50), ("iterative", 30))
}


def tables(data: Data) -> dict[str, str]:
    gains = []
    for name in CASES:
        curves = [data.labelled(f"{name}, {estimation}") for estimation in ESTIMATIONS]
        known, alone, looped = (crossing(curve, TARGET, "bler") for curve in curves)
        differences = (difference(alone, other).text() for other in (looped, known))
        last = [f"{p.block_errors:,} / {p.sent_blocks:,}" for p in curves[-1].points[-1:]]
        gains.append([name, known.text(), alone.text(), looped.text(), *differences, "".join(last)])
    floors = []
    for ebno_db in FLOOR_EBNO:
        points = [data.point(label, ebno_db) for label in FLOORS]
        cells = [
            f"{power(p.bler, 1) if p.bler else 0} ({p.block_errors} / {p.sent_blocks:,})"
            if p
            else "not known"
            for p in points
        ]
        floors.append(
            [ebno_db, *cells, power(points[-1].interval("bler")[1], 1) if points[-1] else "not known"]
        )
    columns = [
        "Channel",
        "Known",
        "LMMSE",
        "Iterative",
        "Gain",
        "Gain if known",
        "Wrong blocks at the last iterative point",
    ]
    return {
        "gains": table(columns, gains),
        "floor": table(["Eb/N0 (dB)", "LS", "LMMSE", "Iterative", "Its 95% upper bound"], floors),
    }


STUDY = Study(
    title="Estimation inside the loop",
    page="estimation",
    curves=[*labelled(GAINS, target_bler=TARGET, batch_size=256), *labelled(FLOORS, batch_size=256)],
    tables=tables,
)
