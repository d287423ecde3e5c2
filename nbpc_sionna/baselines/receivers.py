"""The receiver of each scheme. docs/baselines.md says which settings are published and which are tuned."""

from ..spec.baseline import LDPC_SCHEMES
from ..spec.receiver import ReceiverOptions

RECEIVERS = ("soft", "paper")

# Every field is spelt out, so that retuning the presets of the non-binary polar scheme moves no baseline.
_JOINT = ReceiverOptions(
    detector="auto",
    user_messages="full",
    schedule="parallel",
    detector_passes=1,
    decoder="maxlog",
    list_size=8,
    list_from=1,
    one_path_first=False,
    lazy_threshold=None,
    feedback="scan",
    warm_start=False,
    list_trust=0,
    damping=1,
    saturation=10,
    hold_below=0,
    fix_below=0,
    iterations=5,
    stopping="crc",
)
_SEPARATE = _JOINT.replace(detector="maxlog", detector_passes=6, iterations=1)
_SOFT = {
    "schedule": "local",
    "decoder": "exact",
    "warm_start": True,
    "hold_below": 1,
    "iterations": 10,
    "stopping": "settled",
}

_PUBLISHED = {
    "polar-scan": _JOINT.replace(user_messages="prior", stopping="never", input_weight=0.6),
    "cajids": _JOINT.replace(saturation=0.5, input_weight=0.2),
    "ldpc": _JOINT.replace(scale=0.9, offset=0.4),
    "ldpc-5g": _JOINT.replace(scale=0.9, offset=0.4),
    "nb-ldpc": _JOINT.replace(scale=0.9, offset=0.3),
    "nb-polar-separate": _SEPARATE,
    "polar-separate": _SEPARATE,
    "uncoded": _SEPARATE.replace(detector="auto"),
}


def preset(scheme: str, name: str) -> ReceiverOptions:
    return _PUBLISHED[scheme].replace(**_SOFT if name == "soft" and scheme in LDPC_SCHEMES else {})
