"""From the name of a scheme and its options to a link. TensorFlow is imported only to build it."""

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .. import _checks
from ..codes.binary_polar import DistributedCrcCode, ScanCode
from ..codes.ldpc.code import LdpcCode, design_sizes
from ..codes.linear import NoCode, checked_sizes
from ..codes.polar.code import PolarCode
from ..scma.codebook import Codebook, resolve_codebook
from ..scma.interleaver import Interleaver
from ..spec.access import checked_access
from ..spec.channel import resolve_channel
from ..spec.receiver import DECODER_FIELDS, ReceiverOptions
from . import receivers

if TYPE_CHECKING:
    from ..link import Link

SCHEMES = (
    *("polar-scan", "cajids", "ldpc", "ldpc-5g", "nb-ldpc"),
    *("nb-polar-separate", "polar-separate", "uncoded"),
)
"""The names that `make_link` takes, and `scheme` in a study."""
NON_BINARY = ("nb-ldpc", "nb-polar-separate")
WITH_CRC = ("cajids", "nb-polar-separate", "polar-separate")

_RECEIVER = tuple(field.name for field in dataclasses.fields(ReceiverOptions))
_DETECTION = ("detector", "user_messages", "schedule", "detector_passes")
_FACTORS = ("damping", "evidence_weights", "feedback_weights")
_LOOP = (*_DETECTION, *_FACTORS, "decoder", "hold_below", "fix_below", "iterations", "stopping")
_POLAR = ("rate_matching", "info_positions", "reliability", "design_channel", "design_ebno_db")
_SEPARATE = (
    *(name for name in _RECEIVER if name not in DECODER_FIELDS),
    *_POLAR,
    "design_trials",
    "design_seed",
    "pretransform",
    "design_list_size",
)
_LDPC = (*_LOOP, "warm_start", "inner_iterations", "scale", "offset")
_OVERRIDES = {
    "polar-scan": (*_LOOP, *_POLAR, "input_weight", "feedback"),
    "cajids": (*_LOOP, *_POLAR, "input_weight", "list_size", "saturation"),
    "ldpc": (*_LDPC, "design_seed"),
    "ldpc-5g": _LDPC,
    "nb-ldpc": (*_LDPC, "design_seed"),
    "nb-polar-separate": (*_SEPARATE, "gamma"),
    "polar-separate": _SEPARATE,
    "uncoded": (*_DETECTION, "iterations", "stopping"),
}


def make_link(
    scheme: str,
    k: int = 112,
    n: int = 256,
    *,
    q: int = 16,
    crc: str | None = "CRC16",
    book: Codebook | str = "huawei",
    channel: Any = "awgn",
    receiver: str | ReceiverOptions = "soft",
    interleaver: str | Interleaver = "symbol",
    backend: str = "auto",
    ebno_includes_crc: bool = False,
    activity: float = 1.0,
    activity_known: bool = False,
    transmissions: int = 1,
    **overrides: Any,
) -> "Link":
    """The `Link` of one of `SCHEMES`. Arguments mean what they mean for `PolarCode` and `Link`.

    Args:
        k: payload bits, in every scheme.
        n: coded bits. "uncoded" sends k.
        q: field order of the two schemes whose names start with "nb-". The others are binary.
        crc: of "cajids" and the two separate schemes. The others have none.
        receiver: "paper" or "soft", which differ only for the LDPC schemes, or a `ReceiverOptions`.
        overrides: single options of the receiver, the decoder or the construction, such as `iterations`.
            One that the scheme has no use for is refused.

    Examples:
        >>> link = baselines.make_link("ldpc", k=32, n=64, receiver="paper")
        >>> link.code, link.scheme
        (LdpcCode(k=32, n=64, q=2, crc=None), 'ldpc')
    """
    link: dict[str, Any] = {
        "interleaver": interleaver,
        "backend": backend,
        "ebno_includes_crc": ebno_includes_crc,
        **checked_access(activity, activity_known, transmissions),
    }
    book = (
        book
        if isinstance(book, Codebook)
        else resolve_codebook(book, k=k, n=n, fading=resolve_channel(channel).fading)
    )
    link |= {"book": book, "channel": channel}
    return link_of(prepare(scheme, k, n, q, crc, receiver, overrides, link)())


def link_of(arguments: dict[str, Any]) -> "Link":
    """A `BaselineLink` if the arguments name a scheme, and else a `Link`."""
    from ..link import Link
    from .link import BaselineLink

    return (BaselineLink if "scheme" in arguments else Link)(**arguments)


def prepare(
    scheme: str,
    k: int,
    n: int,
    q: int,
    crc: str | None,
    receiver: str | ReceiverOptions,
    overrides: dict[str, Any],
    link_arguments: dict[str, Any],
) -> Callable[[], dict[str, Any]]:
    """Checks the options at once. The result constructs the code, and gives the arguments of `link_of`."""
    scheme = _checks.choice("scheme", scheme, SCHEMES)
    known = _OVERRIDES[scheme]
    for name in overrides:
        if name not in known:
            raise ValueError(f"scheme {scheme!r} has no option {name!r}.{_checks.suggestion(name, known)}")
    given = isinstance(receiver, ReceiverOptions)
    name = "paper" if given else _checks.choice(f"receiver of {scheme!r}", receiver, receivers.RECEIVERS)
    options, plain = (
        receivers.preset(scheme, name),
        {name: getattr(ReceiverOptions, name) for name in DECODER_FIELDS},
    )
    if isinstance(receiver, ReceiverOptions):  # the scheme's decoder stays tuned, unless it says otherwise
        options = receiver.replace(
            **{name: getattr(options, name) for name in plain if getattr(receiver, name) == plain[name]}
        )
    design = dict(overrides)
    options = options.replace(**{name: design.pop(name) for name in _RECEIVER if name in design})
    fading = resolve_channel(link_arguments["channel"]).fading
    make_code = _code_maker(
        scheme, k, n, q if scheme in NON_BINARY else 2, crc if scheme in WITH_CRC else None, fading, design
    )

    def arguments() -> dict[str, Any]:
        code = make_code()
        if isinstance(code, PolarCode):
            return {"code": code, "receiver": options, **link_arguments}
        own = {"scheme": scheme, "decoder": {name: getattr(options, name) for name in plain}}
        return {"code": code, "receiver": options.replace(**plain), **own, **link_arguments}

    return arguments


def _code_maker(
    scheme: str, k: int, n: int, q: int, crc: str | None, fading: bool, design: dict[str, Any]
) -> Callable[[], Any]:
    code: Any
    if scheme == "ldpc-5g":
        code = LdpcCode.five_g(k, n)
    elif scheme in receivers.LDPC_SCHEMES:
        design_sizes(*checked_sizes(k, n)[:2], q)
        seed = _checks.integer("design_seed", design.get("design_seed", 0), 0, 2**32 - 1)
        return functools.partial(LdpcCode.design, k, n, q, seed=seed)
    elif scheme == "uncoded":
        code = NoCode(k)
    else:
        renamed = {"design_trials": "trials", "design_seed": "seed"}
        arguments = {renamed.get(name, name): value for name, value in design.items()}
        arguments.setdefault("design_channel", "rayleigh" if fading else "awgn")
        kind = {"polar-scan": ScanCode, "cajids": DistributedCrcCode}.get(scheme, PolarCode)
        if kind is not PolarCode and arguments.get("reliability") is not None:
            arguments["info_positions"] = PolarCode(k, n, q, crc, **arguments).info_positions
            del arguments["reliability"]
        code = kind(k, n, q=q, crc=crc, **arguments)
    return lambda: code
