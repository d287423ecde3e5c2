"""Each kernel's settings, operands and results, for either interface."""

from typing import Any

import numpy as np

from ..codes import field
from ..codes.code import Code
from ..codes.external import ExternalCode
from ..codes.polar.code import PolarCode
from ..codes.polar.tables import Tables
from ..core import own
from ..core.acceptance import check_list_size
from ..core.backend import ArrayBackend
from ..core.pilots import PilotsAndPrior
from ..core.plan import Decisions, ReceiverPlan
from ..core.signal import ReceivedSignal, in_full, with_error, without_silent
from ..spec.receiver import ReceiverOptions
from . import library
from .library import Result

_TICKET: Result = ("int32", [2])


class NumpyBackend(ArrayBackend):
    call = staticmethod(library.call)


def encode_polar(xp: ArrayBackend, code: PolarCode, payloads: Any) -> Any:
    """Bits [word, k] to the symbols of the mother codewords."""
    if code.pretransform:
        settings = {"kernel": "encode_rows", "symbols": code.num_symbols, "symbol_bits": code.symbol_bits}
        operands = [code.systematic_form.rows, payloads]
    else:
        tables, settings = Tables(code), {"kernel": "encode_polar", "k": code.k}
        operands = [*tables.operands, tables.parities, payloads]
    return xp.call(settings, operands, [("int32", [(payloads, 0), code.num_symbols])])[0]


def encode_polar_bits(code: PolarCode, payloads: np.ndarray) -> np.ndarray:
    """To the bits sent, [word, n]."""
    mother = field.bits_of(code.symbol_bits).astype(np.float32)[encode_polar(NumpyBackend(), code, payloads)]
    return mother.reshape(-1, code.num_symbols * code.symbol_bits)[:, code.matching.sent_bits]


def _settings(code: Code, options: ReceiverOptions) -> dict[str, Any]:
    sizes = {"k": code.k, "symbols": code.num_symbols, "symbol_bits": code.symbol_bits}
    polar = {"pretransform": getattr(code, "pretransform", None), "known_from": code.matching.known_from}
    if isinstance(code, PolarCode):
        polar["padding_bits"] = Tables(code).check_bits - code.crc_length
    return {"code": code.kind, **polar, **sizes, **vars(options)}


def decode(
    xp: ArrayBackend, code: Code, options: ReceiverOptions, logits: Any, *, soft: bool, error: bool
) -> list:
    """Logits [word, symbol, bit or value] to bits, status, error probability, steps and extrinsic logits."""
    words = (logits, 0)
    results: list[Result] = [
        ("float32", [words, code.k]),
        ("int32", [words]),
        ("float32", [words]),
        ("int32", [words]),
    ]
    results.append(("float32", [words, code.num_symbols, logits.shape[-1] if soft else 0]))
    settings = {"kernel": "decode", "wants_error": error, **_settings(code, options)}
    return list(xp.call(settings, [*code.kernel_tables(options.lazy_threshold), logits], results))


def detect(
    xp: ArrayBackend,
    points: Any,
    graph: np.ndarray,
    frames: ReceivedSignal,
    priors: Any,
    method: str,
    passes: int,
) -> Any:
    """What the resources say about each label, [frame, J, E, M], given priors [frame or 1, J, E or 1, M]."""
    settings, shape = {"kernel": "detect", "detector": method, "passes": passes}, points.shape
    result = ("float32", [(frames.y, 0), shape[0], (frames.y, 2), shape[1]])
    return xp.call(settings, [points, graph, *frames[:3], priors], [result])[0]


def receiver_inputs(plan: ReceiverPlan, points: Any, *frames: Any) -> tuple[dict[str, Any], list]:
    """Settings and operands of the loop. The kernel "simulate" takes them with no frames."""
    routes = plan.routes
    tables = [routes.to_symbols, routes.to_labels[:, None]]
    operands = [
        *plan.code.kernel_tables(plan.options.lazy_threshold),
        points,
        plan.book.graph,
        *frames,
        *tables,
    ]
    settings = {"piece_bits": routes.piece_bits, "check_list_size": check_list_size(plan)}
    return settings | _settings(plan.code, plan.options), operands


def receive(
    xp: ArrayBackend,
    plan: ReceiverPlan,
    first: ReceivedSignal,
    err_var: Any,
    activity: Any = None,
    pilots_and_prior: PilotsAndPrior | None = None,
) -> Decisions:
    """The whole loop in one kernel, or in steps if some part is the user's own. `activity` is [frame, J]."""
    code, book, routes, count = plan.code, plan.book, plan.routes, (first.y, 0)
    points = xp.like(book.points, first.y)
    frames = with_error(xp, *without_silent(xp, first, err_var, activity), points)
    if plan.estimator is not None:
        frames = in_full(xp, frames, book.num_users)
    settings, operands = receiver_inputs(plan, xp.like(plan.points, first.y), *frames[:3])
    blocks: list = [count, book.num_users]
    results: list[Result] = [
        ("float32", [*blocks, code.k]),
        ("int32", blocks),
        ("int32", [count]),
        ("int32", blocks),
    ]
    if activity is not None:
        settings["senders"] = plan.senders
        operands.append(activity)
        results.append(("float32", blocks))
    if pilots_and_prior is not None:
        settings |= {
            "sounded": True,
            "tries_channels": plan.tries_channels,
            "returns_channel": plan.returns_channel,
        }
        operands += [first.no, err_var, *pilots_and_prior]
        shape: list = [count, (first.y, 1), book.num_users, routes.num_codewords, book.num_resources]
        results += [("complex64", shape), ("float32", shape)] * plan.returns_channel
    if not plan.is_open:
        bits, passed, *counts = xp.call({"kernel": "receive", **settings}, operands, results)
    else:
        (ticket,) = xp.call({"kernel": "loop_open", **settings}, operands, [_TICKET])
        try:
            ticket = _drive(
                xp,
                plan,
                ticket,
                frames,
                lambda prior: own.estimate(xp, plan.estimator, first, err_var, points, prior, activity),
            )
        finally:
            _, bits, passed, *counts = _step(xp, "close", [ticket], *results)
    return Decisions(bits, passed > 0, *counts)


def _step(xp: ArrayBackend, name: str, operands: list, *results: Result) -> list:
    return list(xp.call({"kernel": f"loop_{name}"}, operands, [_TICKET, *results]))


def _drive(xp: ArrayBackend, plan: ReceiverPlan, ticket: Any, frames: ReceivedSignal, estimate: Any) -> Any:
    code, count, together = plan.code, (frames.y, 0), plan.users_together
    labels = [plan.book.num_users, plan.routes.num_codewords, plan.book.order]

    def priors(ticket: Any) -> list:
        return _step(xp, "priors", [ticket], ("float32", [count, *labels]))

    def take_turns(ticket: Any, frames: ReceivedSignal) -> Any:
        evidence, answers = np.zeros([0, *labels], np.float32), []
        if plan.detector is not None:
            ticket, prior = priors(ticket)
            evidence = own.detect(xp, plan.detector, frames, prior)
        if isinstance(code, ExternalCode):
            word = [code.num_symbols, code.q if code.q > 2 else 1]
            ticket, logits = _step(xp, "ask", [ticket, evidence], ("float32", [count, together, *word]))
            logits, leading = xp.flatten_leading(logits, 2)
            answer = own.decode(xp, code, logits if code.q > 2 else logits[..., 0])
            shapes: tuple[list, ...] = [code.k], word, []
            answers = [
                xp.reshape(part, [*leading, *shape]) for part, shape in zip(answer, shapes, strict=True)
            ]
        return _step(xp, "decode", [ticket, evidence, *answers])[0]

    def iterate(_: Any, state: tuple) -> tuple:
        ticket, current = state[0], ReceivedSignal(*state[1]) if state[1:] else frames
        ticket = xp.repeat(labels[0] // together, lambda _, ticket: take_turns(ticket, current), ticket)
        if plan.estimator is None:
            return (ticket,)
        ticket, prior = priors(ticket)
        current = estimate(prior)
        return _step(xp, "observe", [ticket, current.h, current.no])[0], current[:3]

    start = (ticket,) if plan.estimator is None else (ticket, frames[:3])
    return xp.repeat(plan.options.iterations, iterate, start, lambda state: state[0][1] > 0)[0]
