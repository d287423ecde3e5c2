"""The four receivers that the paper has formulas for."""

from .. import _checks
from ..codes.polar.code import PolarCode
from ..spec.receiver import ReceiverOptions

NAMES = {"nsd": "NSD-JIDD", "isd": "ISD-JIDD", "jidd": "JIDD", "cajids": "CAJIDS"}
BINARY = ("jidd", "cajids")


def checked(receiver: str, code: PolarCode, lazy_threshold: float | None) -> tuple[str, float | None]:
    """The receiver's name and its lazy threshold. Only "isd" has one, by default that of its preset."""
    receiver = _checks.choice("receiver", receiver, NAMES)
    _checks.instance("code", code, PolarCode)
    if receiver in BINARY and code.q != 2:
        raise ValueError(f"{receiver!r} decodes binary codes, got q={code.q}")
    if receiver != "isd" and lazy_threshold is not None:
        raise ValueError(f"only 'isd' takes a lazy_threshold, not {receiver!r}")
    if receiver == "isd" and lazy_threshold is None:
        lazy_threshold = ReceiverOptions.preset("isd").lazy_threshold
    return receiver, lazy_threshold
