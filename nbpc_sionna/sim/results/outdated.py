"""Whether stored counts are from before a correction of the library."""

import contextlib
from collections.abc import Collection

from ... import _checks
from ..._types import Settings
from ...codes import crc, rate_matching
from ...spec.corrections import Traits, corrections
from ..studies import options as flat
from ..studies.description import is_superseded

_POLAR_SCHEMES = ("nb-polar", "nb-polar-separate", "polar-separate")


def _polar_matching(options: Settings) -> rate_matching.RateMatching | None:
    if "code" in options or options["scheme"] not in _POLAR_SCHEMES:
        return None
    k, n, q = (_checks.integer(name, options[name], 1, 1 << 20) for name in "knq")
    data_bits, symbol_bits = k + crc.length(crc.checked(options["crc"])), max(q.bit_length() - 1, 1)
    return rate_matching.plan(n, data_bits, symbol_bits, options.get("rate_matching", "auto"))


def outdated(task: str, options: Settings, tasks: Collection[str]) -> str:
    """Why stored counts are from before a correction, as far as their options or the other `tasks` show."""
    with contextlib.suppress(
        TypeError, ValueError, KeyError
    ):  # the options of other links, or later releases
        options = {name: flat.OPTIONS[name].read(options[name]) for name in options if name in flat.OPTIONS}
        channel, name, book = flat.channel_of(options), str(options["codebook"]), None
        receiver = flat.receiver_of(options)
        if receiver.detector == "auto" and name.startswith("design:"):  # a file may have changed since
            book = flat.codebook_of(options)
        for mark, reason in corrections(Traits(channel, receiver, book, _polar_matching(options))).items():
            if mark not in task.split("-"):
                return reason
    return "the same link has newer counts" if is_superseded(task, tasks) else ""
