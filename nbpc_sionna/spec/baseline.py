"""How stored links and task hashes state a baseline, which differs from how it runs."""

from collections.abc import Sequence

from .. import _checks
from .._types import Config, Function
from ..codes.binary_polar import DistributedCrcCode, ScanCode
from ..codes.code import Code
from ..codes.ldpc.code import LdpcCode
from ..codes.linear import NoCode
from .receiver import DECODER_FIELDS, ReceiverOptions

LDPC_SCHEMES = ("ldpc", "ldpc-5g", "nb-ldpc")
_WITHOUT_CRC = (*LDPC_SCHEMES, "uncoded")
CODES: dict[str, type[Code]] = {
    "polar-scan": ScanCode,
    "cajids": DistributedCrcCode,
    **dict.fromkeys(LDPC_SCHEMES, LdpcCode),
    "uncoded": NoCode,
}
_ALGORITHMS = {"polar-scan": "scan", "cajids": "list", "uncoded": "none"} | dict.fromkeys(
    LDPC_SCHEMES, "propagation"
)


def checked_scheme(scheme: str, code: Code, own_parts: Sequence[Function | None]) -> str:
    scheme = _checks.choice("scheme", scheme, CODES)
    has_other_crc = code.crc and scheme in _WITHOUT_CRC
    if type(code) is not CODES[scheme] or has_other_crc or any(part is not None for part in own_parts):
        raise ValueError(f"the scheme {scheme!r} has its own code and receiver: use baselines.make_spec")
    return scheme


def running_options(receiver: ReceiverOptions, scheme: str | None) -> ReceiverOptions:
    """In a baseline, any bound above 0 fixes a word that passes."""
    return receiver.replace(fix_below=float(receiver.fix_below > 0)) if scheme else receiver


def stored_options(receiver: ReceiverOptions, scheme: str | None) -> ReceiverOptions:
    """A baseline keeps its decoder's options apart."""
    plain = {name: getattr(ReceiverOptions, name) for name in DECODER_FIELDS}
    return receiver.replace(**plain) if scheme else receiver


def stored_decoder(receiver: ReceiverOptions) -> Config:
    return {name: getattr(receiver, name) for name in DECODER_FIELDS}


def stored_code(code: Code, scheme: str) -> Config:
    left_out = ("version", "crc") if scheme in _WITHOUT_CRC else ("version",)
    fields = {name: value for name, value in code.get_config().items() if name not in left_out}
    return {"algorithm": _ALGORITHMS[scheme], **fields}


def restored_code(config: Config, scheme: str) -> Code:
    fields = {name: value for name, value in config.items() if name != "algorithm"}
    return CODES[_checks.choice("scheme", scheme, CODES)].from_config({"version": 1, **fields})
