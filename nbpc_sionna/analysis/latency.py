"""The paper's latency model: clock cycles of a decoder that does everything parallel in one cycle."""

from .. import _checks
from ..codes.polar.code import PolarCode
from ..spec.receiver import MAX_ITERATIONS
from . import receivers


def latency_cycles(
    receiver: str, code: PolarCode, iterations: float, *, lazy_threshold: float | None = None
) -> float:
    """Clock cycles of a frame: per iteration, two for each branching node of the code's tree and one for
    each position at which the list is sorted. Detection is neglected.

    Args:
        receiver: "nsd" or "isd", or with a binary code "jidd" or "cajids". CAJIDS is charged whole passes,
            which is an upper bound.
        iterations: their measured mean, such as a campaign's `Point.mean_iterations`.
        lazy_threshold: of "isd"; by default that of its preset.

    Examples:
        >>> analysis.latency_cycles("nsd", nb.PolarCode(k=112, n=256, q=16), iterations=2)
        316.0
    """
    receiver, lazy_threshold = receivers.checked(receiver, code, lazy_threshold)
    iterations = _checks.real("iterations", iterations, 0, MAX_ITERATIONS)
    sorts = 0 if receiver == "jidd" else code.num_info_symbols
    if lazy_threshold is not None:
        sorts -= len(code.lazy_positions(lazy_threshold))
    return iterations * (2 * code.num_symbols - 2 + sorts)


def latency_gain(cycles: float, code: PolarCode, max_iterations: int = 5) -> float:
    """The share of cycles saved against `max_iterations` passes of a binary list decoder of the code's size.

    Examples:
        >>> code = nb.PolarCode(k=112, n=256, q=2)
        >>> round(analysis.latency_gain(analysis.latency_cycles("jidd", code, 5), code), 3)
        0.201
    """
    _checks.instance("code", code, PolarCode)
    max_iterations = _checks.integer("max_iterations", max_iterations, 1, MAX_ITERATIONS)
    binary = PolarCode(code.k, code.n, 2, code.crc)
    return 1 - _checks.real("cycles", cycles, 0) / latency_cycles("nsd", binary, max_iterations)
