"""The curves behind docs/gains.md. No option or codebook was tuned on their seed."""

from typing import Any

import nbpc_sionna as nb

Curves = dict[str, dict[str, Any]]

COUNTED = {"ebno_includes_crc": True}
PAPER = {**COUNTED, "receiver": "nsd", "interleaver": "bit"}
PLAIN_SCAN = {**COUNTED, "warm_start": False, "list_trust": 0}
FREE = {"codebook": "coded", "crc": "CRC6", "list_size": 32}
LONG = {"k": 496, "n": 1024}
FREE_LONG = {**LONG, "codebook": "coded-long", "construction": "matched"}
ALONE = {**COUNTED, "codebook": nb.Codebook(nb.Codebook.named("huawei").points[:1])}

# Each ends at its first point below BER 1e-4.
HEADLINES: Curves = {
    "Soft": {**COUNTED, "ebno": [1.5, 1.75, 2, 2.25, 2.5, 2.7, 2.8, 2.9]},
    "Soft, bit interleaver": {**COUNTED, "interleaver": "bit", "ebno": [2.7, 2.85]},
    "Soft, Rayleigh": {**COUNTED, "channel": "rayleigh", "ebno": "4.4::0.2"},
    "Free": {**FREE, "ebno": [1.75, 2, 2.25, 2.5, 2.65, 2.8]},
    "Free, n=1024": {**FREE_LONG, "ebno": [1.8, 2, 2.2, 2.35, 2.5]},
    "One user": {**ALONE, "ebno": [1, 1.5, 2, 2.25, 2.5]},
    # The report pools these two with the counts of the paper's studies.
    "NSD-JIDD": {**PAPER, "ebno": [2.5, 3, 3.5, 4, 4.25, 4.5], "max_frames": 120_000},
    "NSD-JIDD, Rayleigh": {**PAPER, "channel": "rayleigh", "ebno": [5, 6.5, 6.75], "max_frames": 80_000},
}

# Each adds to the one before, and ends at its first point below BER 1e-3.
INGREDIENTS: Curves = {
    "NSD-JIDD": {**PAPER, "ebno": [3.5]},
    "Exact detector": {**PAPER, "detector": "exact", "ebno": "3.2::0.25"},
    "Exact decoder, soft cancellation, 10 iterations": {
        **PLAIN_SCAN,
        "interleaver": "bit",
        "schedule": "parallel",
        "ebno": "2.5::0.25",
    },
    "Users in turn": {**PLAIN_SCAN, "interleaver": "bit", "ebno": "2.5::0.25"},
    "Symbol interleaver": {**PLAIN_SCAN, "ebno": "2.35::0.25"},
    "Soft": {**COUNTED, "ebno": "2.25::0.25"},
    "Codebook `coded`": {**COUNTED, "codebook": "coded", "ebno": "2::0.25"},
    "List 32": {**COUNTED, "codebook": "coded", "list_size": 32, "ebno": "1.8::0.25"},
    "Free": {**FREE, "ebno": "2::0.25"},
}

# Why the long code needs help. All at one Eb/N0 per payload bit.
LENGTHS: Curves = {
    "n=256, first iteration": {"iterations": 1, "list_from": 1},
    "n=1024, first iteration": {**LONG, "iterations": 1, "list_from": 1},
    "n=256": {},
    "n=1024": LONG,
    "n=1024, matched construction": {**LONG, "construction": "matched"},
    "Free, n=1024": FREE_LONG,
}
LENGTHS_EBNO_DB = 2.5

# The default link with and without the short cuts that make it fast, on the same noise.
SHORT_CUTS: Curves = {
    "Soft": COUNTED,
    "No short cuts": {
        **COUNTED,
        "schedule": "serial",
        "list_from": 1,
        "one_path_first": False,
        "fix_below": 0,
        "stopping": "never",
    },
}
SHORT_CUTS_EBNO_DB, SHORT_CUTS_FRAMES = 2.125, 16_384

# Expectation propagation beside enumeration, on the same noise: codebook, antennas, Eb/N0, frames.
DENSE = [
    ("huawei", 1, 3.5, 2048),
    ("design:6,4,16", 1, 9.0, 256),
    ("design:6,4,16", 2, 2.0, 256),
    ("design:24,8,4", 1, 11.0, 64),
    ("design:24,8,4", 2, 1.5, 64),
]
DETECTORS: Curves = {
    f"{book}, {antennas}, {detector}": {
        "channel": "rayleigh",
        "codebook": book,
        "antennas": antennas,
        "detector": detector,
        "ebno": [ebno_db],
        "max_frames": frames,
        "max_errors": frames,
        "batch_size": 64,
    }
    for book, antennas, ebno_db, frames in DENSE
    for detector in ("exact", "ep")
}

# Eb/N0 and frames of the default link, on to BLER 1e-6.
TAIL = {3.0: 250_000, 3.25: 600_000, 3.5: 1_500_000, 3.75: 2_500_000}
