"""How stored links and task hashes state a baseline, which differs from how it runs."""

from collections.abc import Mapping
from typing import Any

from ..codes.binary_polar import DistributedCrcCode, ScanCode
from ..codes.ldpc.code import LdpcCode
from ..codes.linear import LinearCode, NoCode
from ..spec.receiver import DECODER_FIELDS, ReceiverOptions

CODES: dict[str, Any] = {
    "none": NoCode,
    "scan": ScanCode,
    "list": DistributedCrcCode,
    "propagation": LdpcCode,
}


def arguments(code: LinearCode, decoder: Mapping[str, Any]) -> dict[str, Any]:
    fields = {name: value for name, value in code.get_config().items() if name != "version"}
    if not isinstance(code, ScanCode):
        del fields["crc"]
    algorithm = next(name for name, kind in CODES.items() if kind is type(code))
    return {
        "code": {"algorithm": algorithm, **fields},
        "decoder": {name: decoder[name] for name in DECODER_FIELDS},
    }


def running_options(receiver: ReceiverOptions, decoder: Mapping[str, Any]) -> ReceiverOptions:
    """Any bound above 0 fixes a word that passes."""
    return receiver.replace(fix_below=float(receiver.fix_below > 0), **decoder)
