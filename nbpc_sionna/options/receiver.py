"""The choices that make up a JIDD receiver, and the presets."""

import dataclasses
from typing import Any

from .. import _checks
from .detectors import DETECTORS

MAX_LIST_SIZE = 256
MAX_ITERATIONS = 1000
DECODERS = ("exact", "maxlog")
SCHEDULES = ("parallel", "serial", "local")
STOPPING_RULES = ("crc", "settled", "never")
FEEDBACK_RULES = ("scan", "list")
USER_MESSAGES = ("full", "prior")
# Version 2 of the config added these, and is written only where one is not at its default.
DECODER_FIELDS = ("inner_iterations", "scale", "offset", "input_weight")


@dataclasses.dataclass(frozen=True, kw_only=True)
class ReceiverOptions:
    """Options of the JIDD loop. The defaults are the "soft" preset.

    Attributes:
        detector: "exact" (sum-product), "maxlog", "ep" (expectation propagation), or "auto", which is
            "exact" up to 1,024 label combinations per resource and "ep" beyond.
        user_messages: what a user tells a resource: "full" (its prior and what its other resources said)
            or "prior" alone.
        schedule: "parallel" detects once and then decodes all users. "serial" takes users in turn and
            refreshes every resource before each; "local" refreshes only that user's resources.
        detector_passes: passes of the detector before the first user is decoded; with the "parallel"
            schedule, in every iteration.
        decoder: arithmetic of the list decoder and of soft cancellation, "exact" or "maxlog".
        list_size: paths of the list decoder.
        list_from: the first iteration that uses the list; earlier ones use one path.
        one_path_first: try one path, and skip the list if that word can be fixed.
        lazy_threshold: do not split paths where the code's error rate is at most this; None always splits.
        feedback: "scan" (extrinsic output of one soft-cancellation pass) or "list" (bit probabilities
            among the list's words).
        warm_start: soft cancellation goes on from the user's last pass instead of starting afresh.
        list_trust: blends the list's words into "scan" feedback, each with this factor on its probability.
        damping: factor on the feedback, in the log domain.
        saturation: largest bit LLR of "list" feedback, before damping.
        hold_below: a word that passes its CRC is fed back as certain if its estimated probability of being
            wrong is below this. 0 never does so, 1 always.
        fix_below: below this probability the user is not decoded again either.
        iterations: most iterations per frame.
        stopping: "crc" ends a frame when all CRCs pass; "settled" when all users are held and none has
            changed its word; "never" runs all iterations. A frame whose users are all fixed always ends.
        inner_iterations: most iterations of an LDPC decoder in one turn.
        scale, offset: a min-sum check node of an LDPC decoder sends scale * max(magnitude - offset, 0).
        input_weight: "polar-scan" and "cajids" feed back B + input_weight * (mean|B| / mean|L|) * L, where L
            is the input of their SCAN pass and B the output.

    >>> ReceiverOptions.preset("nsd").replace(list_size=32).damping
    0.4
    """

    detector: str = "auto"
    user_messages: str = "full"
    schedule: str = "local"
    detector_passes: int = 1
    decoder: str = "exact"
    list_size: int = 8
    list_from: int = 2
    one_path_first: bool = True
    lazy_threshold: float | None = None
    feedback: str = "scan"
    warm_start: bool = True
    list_trust: float = 0.7
    damping: float = 1.0
    saturation: float = 10.0
    hold_below: float = 0.1
    fix_below: float = 1e-7
    iterations: int = 10
    stopping: str = "settled"
    inner_iterations: int = 30
    scale: float = 1.0
    offset: float = 0.0
    input_weight: float = 0.0

    def __post_init__(self) -> None:
        lazy = self.lazy_threshold
        checked = {
            "detector": _checks.choice("detector", self.detector, DETECTORS),
            "user_messages": _checks.choice("user_messages", self.user_messages, USER_MESSAGES),
            "schedule": _checks.choice("schedule", self.schedule, SCHEDULES),
            "detector_passes": _checks.integer("detector_passes", self.detector_passes, 1, MAX_ITERATIONS),
            "decoder": _checks.choice("decoder", self.decoder, DECODERS),
            "list_size": _checks.integer("list_size", self.list_size, 1, MAX_LIST_SIZE),
            "list_from": _checks.integer("list_from", self.list_from, 1, MAX_ITERATIONS),
            "one_path_first": _checks.flag("one_path_first", self.one_path_first),
            "lazy_threshold": None if lazy is None else _checks.real("lazy_threshold", lazy, 0, 1),
            "feedback": _checks.choice("feedback", self.feedback, FEEDBACK_RULES),
            "warm_start": _checks.flag("warm_start", self.warm_start),
            "list_trust": _checks.real("list_trust", self.list_trust, 0, 0.99),
            "damping": _checks.real("damping", self.damping, 0, 1),
            "saturation": _checks.real("saturation", self.saturation, 0, 1000),
            "hold_below": _checks.real("hold_below", self.hold_below, 0, 1),
            "fix_below": _checks.real("fix_below", self.fix_below, 0, 1),
            "iterations": _checks.integer("iterations", self.iterations, 1, MAX_ITERATIONS),
            "stopping": _checks.choice("stopping", self.stopping, STOPPING_RULES),
            "inner_iterations": _checks.integer("inner_iterations", self.inner_iterations, 1, MAX_ITERATIONS),
            "scale": _checks.real("scale", self.scale, 0, 1),
            "offset": _checks.real("offset", self.offset, 0, 100),
            "input_weight": _checks.real("input_weight", self.input_weight, 0, 100),
        }
        self.__dict__.update(checked)

    @classmethod
    def preset(cls, name: str, *, fading: bool = False) -> "ReceiverOptions":
        """The preset "nsd", "isd" or "soft". The paper's two damp by 0.4, or by 0.6 in `fading`."""
        name = _checks.choice("receiver", name, PRESETS)
        if name == "soft":
            return cls()
        nsd = cls(
            detector="maxlog",
            schedule="parallel",
            decoder="maxlog",
            list_from=1,
            one_path_first=False,
            feedback="list",
            warm_start=False,
            list_trust=0,
            damping=0.6 if fading else 0.4,
            hold_below=0,
            fix_below=0,
            iterations=5,
            stopping="crc",
        )
        return nsd if name == "nsd" else nsd.replace(user_messages="prior", lazy_threshold=5e-4)

    def replace(self, **changes: Any) -> "ReceiverOptions":
        """A copy with some options changed."""
        return dataclasses.replace(self, **changes)

    def get_config(self) -> dict[str, Any]:
        fields = dataclasses.asdict(self)
        if any(fields[name] != getattr(ReceiverOptions, name) for name in DECODER_FIELDS):
            return {"version": 2, **fields}
        return {"version": 1, **{name: fields[name] for name in fields if name not in DECODER_FIELDS}}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "ReceiverOptions":
        return cls(**_checks.versioned("receiver", config, 2))


PRESETS = ("nsd", "isd", "soft")


def single_turn(method: str, list_size: int, lazy_threshold: float | None) -> ReceiverOptions:
    """The options with which one turn is a decoder on its own."""
    method = _checks.choice("method", method, DECODERS)
    return ReceiverOptions.preset("nsd").replace(
        decoder=method, list_size=list_size, lazy_threshold=lazy_threshold, feedback="scan", iterations=1
    )


def resolve_receiver(receiver: "str | ReceiverOptions", fading: bool = False) -> ReceiverOptions:
    if isinstance(receiver, ReceiverOptions):
        return receiver
    return ReceiverOptions.preset(receiver, fading=fading)
