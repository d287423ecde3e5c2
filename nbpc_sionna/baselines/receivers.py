"""The receiver of each scheme. docs/baselines.md says which settings are published and which are tuned."""

from collections.abc import Collection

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
_OF_ITERATIONS = ("stopping", "warm_start")
_OF_FEEDBACK = ("feedback", "feedback_weights", "damping", "saturation", "list_trust", "hold_below")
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


def refuse_idle_options(scheme: str, given: Collection[str], options: ReceiverOptions, senses: bool) -> None:
    """A separate receiver detects and then decodes, once. `senses` says that it has to find the senders."""
    if _PUBLISHED[scheme].iterations > 1:
        return
    has_loop = options.iterations > 1 and scheme != "uncoded"
    reaches_others = options.schedule != "parallel" or senses
    for name in given:
        if not has_loop and (name in _OF_ITERATIONS or (name in _OF_FEEDBACK and not reaches_others)):
            remedy = "" if scheme == "uncoded" else "iterations above 1 make its decoders feed back, and "
            raise ValueError(
                f"{name} has no effect on scheme {scheme!r}, which decodes once: {remedy}detector_passes "
                "sets the work of its detector"
            )
