"""Each kernel's settings, operands and results, for either door."""

from typing import Any

import numpy as np

from ..codes.code import Code
from ..codes.external import ExternalCode
from ..codes.polar.code import PolarCode
from ..codes.polar.tables import Tables
from ..options.receiver import ReceiverOptions
from . import own
from .frames import Frames, in_full, with_error, without_silent
from .kit import Kit
from .library import Result
from .reception import Received, Reception
from .sounding import Sounding

_TICKET: Result = ("int32", [2])


def encode_polar(kit: Kit, code: PolarCode, payloads: Any) -> Any:
    """Bits [word, k] to the symbols of the mother codewords."""
    if code.pretransform:
        settings = {"kernel": "encode_rows", "symbols": code.num_symbols, "symbol_bits": code.symbol_bits}
        operands = [code._systematic.rows, payloads]
    else:
        tables, settings = Tables(code), {"kernel": "encode_polar", "k": code.k}
        operands = [*tables.operands, tables.parities, payloads]
    return kit.call(settings, operands, [("int32", [(payloads, 0), code.num_symbols])])[0]


def _settings(code: Code, options: ReceiverOptions) -> dict[str, Any]:
    sizes = {"k": code.k, "symbols": code.num_symbols, "symbol_bits": code.symbol_bits}
    polar = {"pretransform": getattr(code, "pretransform", None), "known_from": code._matching.known_from}
    return {"code": code.kind, **polar, **sizes, **vars(options)}


def decode(kit: Kit, code: Code, options: ReceiverOptions, logits: Any, *, soft: bool, error: bool) -> list:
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
    return list(kit.call(settings, [*code._operands(options), logits], results))


def detect(
    kit: Kit, points: Any, graph: np.ndarray, frames: Frames, priors: Any, method: str, passes: int
) -> Any:
    """What the resources say about each label, [frame, J, E, M], given priors [frame or 1, J, E or 1, M]."""
    settings, shape = {"kernel": "detect", "detector": method, "passes": passes}, points.shape
    result = ("float32", [(frames.y, 0), shape[0], (frames.y, 2), shape[1]])
    return kit.call(settings, [points, graph, *frames, priors], [result])[0]


def receiver_inputs(plan: Reception, points: Any, *frames: Any) -> tuple[dict[str, Any], list]:
    """Settings and operands of the loop. The kernel "simulate" takes them with no frames."""
    routes = plan.routes
    tables = [routes.to_symbols, routes.to_labels[:, None]]
    operands = [*plan.code._operands(plan.options), points, plan.book.graph, *frames, *tables]
    return {"piece_bits": routes.piece_bits, **_settings(plan.code, plan.options)}, operands


def receive(
    kit: Kit,
    plan: Reception,
    first: Frames,
    err_var: Any,
    activity: Any = None,
    sounding: Sounding | None = None,
) -> Received:
    """The whole loop in one kernel, or in steps if some part is the user's own. `activity` is [frame, J]."""
    code, book, routes, count = plan.code, plan.book, plan.routes, (first.y, 0)
    points = kit.like(book.points, first.y)
    frames = with_error(kit, *without_silent(kit, first, err_var, activity), points)
    if plan.estimator is not None:
        frames = in_full(kit, frames, book.num_users)
    settings, operands = receiver_inputs(plan, kit.like(plan.points, first.y), *frames)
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
    if sounding is not None:
        settings |= {
            "sounded": True,
            "tries_channels": plan.tries_channels,
            "returns_channel": plan.returns_channel,
        }
        operands += [first.no, err_var, *sounding]
        shape: list = [count, (first.y, 1), book.num_users, routes.num_codewords, book.num_resources]
        results += [("complex64", shape), ("float32", shape)] * plan.returns_channel
    if not plan.is_open:
        bits, passed, *counts = kit.call({"kernel": "receive", **settings}, operands, results)
    else:
        (ticket,) = kit.call({"kernel": "loop_open", **settings}, operands, [_TICKET])
        try:
            ticket = _drive(
                kit,
                plan,
                ticket,
                frames,
                lambda prior: own.estimate(kit, plan.estimator, first, err_var, points, prior, activity),
            )
        finally:
            _, bits, passed, *counts = _step(kit, "close", [ticket], *results)
    return Received(bits, passed > 0, *counts)


def _step(kit: Kit, name: str, operands: list, *results: Result) -> list:
    return list(kit.call({"kernel": f"loop_{name}"}, operands, [_TICKET, *results]))


def _drive(kit: Kit, plan: Reception, ticket: Any, frames: Frames, estimate: Any) -> Any:
    code, count, together = plan.code, (frames.y, 0), plan.users_together
    labels = [plan.book.num_users, plan.routes.num_codewords, plan.book.order]

    def priors(ticket: Any) -> list:
        return _step(kit, "priors", [ticket], ("float32", [count, *labels]))

    def take_turns(ticket: Any, frames: Frames) -> Any:
        evidence, answers = np.zeros([0, *labels], np.float32), []
        if plan.detector is not None:
            ticket, prior = priors(ticket)
            evidence = own.detect(kit, plan.detector, frames, prior)
        if isinstance(code, ExternalCode):
            word = [code.num_symbols, code.q if code.q > 2 else 1]
            ticket, logits = _step(kit, "ask", [ticket, evidence], ("float32", [count, together, *word]))
            logits, leading = kit.flatten_leading(logits, 2)
            answer = own.decode(kit, code, logits if code.q > 2 else logits[..., 0])
            shapes: tuple[list, ...] = [code.k], word, []
            answers = [
                kit.reshape(part, [*leading, *shape]) for part, shape in zip(answer, shapes, strict=True)
            ]
        return _step(kit, "decode", [ticket, evidence, *answers])[0]

    def iterate(_: Any, state: tuple) -> tuple:
        ticket, current = state[0], state[1] if state[1:] else frames
        ticket = kit.repeat(labels[0] // together, lambda _, ticket: take_turns(ticket, current), ticket)
        if plan.estimator is None:
            return (ticket,)
        ticket, prior = priors(ticket)
        current = estimate(prior)
        return _step(kit, "observe", [ticket, current.h, current.no])[0], current

    start = (ticket,) if plan.estimator is None else (ticket, frames)
    return kit.repeat(plan.options.iterations, iterate, start, lambda state: state[0][1] > 0)[0]
