"""From flat options to the link that simulates them. TensorFlow is imported only to build it."""

import functools
import os
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ... import _checks
from ...baselines import catalog as baselines
from ...baselines.receivers import LDPC_SCHEMES
from ...codes import code_files, field
from ...codes.code import Code
from ...codes.ldpc import reading
from ...codes.ldpc.code import LdpcCode
from ...codes.linear import NoCode
from ...native import library
from ...spec.detectors import choose_detector
from ...spec.receiver import DECODER_FIELDS
from . import options as flat

Builder = Callable[[], Any]

_SIZES = ("k", "n", "q", "crc")
_LISTS = (
    "list_size",
    "max_list_size",
    "accept_below",
    "list_from",
    "one_path_first",
    "lazy_threshold",
    "feedback",
    "list_trust",
    "saturation",
)
_OF_NAMED_CODES = {"ldpc": ("design_seed",), "ldpc-5g": ("num_bits_per_symbol",)}
_UNUSED = {"polar": DECODER_FIELDS, "ldpc": (*_LISTS, "input_weight")}
_UNUSED_BY_OTHERS = (*_LISTS, *DECODER_FIELDS, "decoder", "warm_start")


def _refuse(options: Mapping[str, Any], names: Collection[str], owner: str) -> None:
    for name in options:
        if name in names:
            raise ValueError(f"{owner} has no option {name!r}")


class Recipe:
    """A builder that can also tell its link's `arguments`, which takes no TensorFlow unless `is_matched`."""

    def __init__(self, arguments: Callable[[], dict[str, Any]], is_matched: bool = False) -> None:
        self.arguments, self.is_matched = arguments, is_matched

    def __call__(self) -> Any:
        return baselines.link_of(self.arguments())


def _nb_polar(options: Mapping[str, Any]) -> Builder:
    _refuse(options, (*DECODER_FIELDS, *flat.OF_LDPC), "scheme 'nb-polar'")
    code, arguments = flat.code_of(options), flat.link_arguments(options)
    if options.get("construction", "bpsk") == "bpsk":
        return Recipe(lambda: {"code": code, **arguments})
    for name in ("info_positions", "reliability"):
        if options.get(name) is not None:
            raise ValueError(f"give either {name} or construction='matched', not both")
    origin = code.trials, code.design_list_size
    matched = functools.cache(lambda: _matched(code, origin, options.get("design_ebno_db"), **arguments))
    return Recipe(lambda: {"code": matched(), **arguments}, is_matched=True)


@functools.lru_cache(64)
def _matched(code: Code, origin: tuple[Any, ...], design_ebno_db: float | None, **arguments: Any) -> Any:
    """Takes seconds, and several curves may name one link. Equal codes may differ in `origin`."""
    from ... import Link, match_code

    return match_code(Link(code, **arguments), design_ebno_db=design_ebno_db)


def _other_code(options: dict[str, Any], given: Collection[str]) -> Builder:
    """Also writes the code's sizes into the options. An unset q or crc takes the code's own default."""
    code, k, n = options["code"], options["k"], options["n"]
    q, crc = (options[name] if name in given else None for name in ("q", "crc"))
    owner = f"code {type(code).__name__ if isinstance(code, Code) else str(code)!r}"
    if options.pop("scheme") != "nb-polar":
        raise ValueError("a baseline scheme has its own code: give either scheme or code")
    is_file = isinstance(code, str | os.PathLike) and code not in flat.CODES and code_files.exists(code)
    if not is_file and not isinstance(code, Code) and code not in flat.CODES:
        hint = _checks.suggestion(code, flat.CODES)
        raise ValueError(f"{owner} is not a name ({', '.join(flat.CODES)}) or an existing file.{hint}")
    takes = (*_SIZES, *(flat.OF_MATRIX_FILES if is_file else _OF_NAMED_CODES.get(str(code), ())))
    _refuse(options, [option.name for option in flat.CODE if option.name not in takes], owner)
    if code == "ldpc":
        code = LdpcCode.design(k, n, 2 if q is None else q, crc, seed=options.get("design_seed", 0))
    elif code == "ldpc-5g":
        code = LdpcCode.five_g(k, n, crc, num_bits_per_symbol=options.get("num_bits_per_symbol"))
    elif code == "none":
        code = NoCode(k, crc)
    elif is_file:
        found = reading.read(code, q, **{name: options.get(name) for name in flat.OF_MATRIX_FILES})
        code = LdpcCode.__new__(LdpcCode)._from_reading(found, crc)
        if options.get("polynomial") is not None:  # in one spelling
            options["polynomial"] = field.spelling(code.polynomial)
    for name in _SIZES:
        if name in given and options[name] != getattr(code, name):
            raise ValueError(
                f"{owner} has {name}={getattr(code, name)}, not {options[name]}: leave {name} out"
            )
        options[name] = getattr(code, name)
    arguments = flat.link_arguments(options)
    _refuse(options, _UNUSED.get(code.kind, _UNUSED_BY_OTHERS), owner)
    if code.kind != "polar" and options["receiver"] == "adaptive":
        raise ValueError(f"the receiver 'adaptive' grows a polar decoder's list, and {owner} has none")
    if arguments["receiver"].decoder == "exact":
        _refuse(options, ("scale", "offset"), f"{owner} with decoder 'exact', unlike 'maxlog',")
    return Recipe(lambda: {"code": code, **arguments})


def _baseline(options: dict[str, Any]) -> Builder:
    """Also corrects the options that the scheme fixes, so that results describe the link that ran."""
    scheme = options["scheme"]
    if scheme not in baselines.NON_BINARY and options["q"] not in (2, flat.DEFAULTS["q"]):
        raise ValueError(f"scheme {scheme!r} is binary, got q={options['q']!r}")
    if options.get("construction", "bpsk") != "bpsk":
        raise ValueError(f"construction='matched' serves only the scheme 'nb-polar', not {scheme!r}")
    k, n, q, crc, receiver = (options[name] for name in (*_SIZES, "receiver"))
    names = {option.name for option in (*flat.CODE, *flat.RECEIVER)} - {*flat.DEFAULTS, "construction"}
    overrides = {name: value for name, value in options.items() if name in names}
    arguments = flat.link_arguments(options | {"receiver": "soft"})
    del arguments["receiver"]
    build = Recipe(baselines.prepare(scheme, k, n, q, crc, receiver, overrides, arguments))

    if scheme not in baselines.NON_BINARY:
        options["q"] = 2
    if scheme not in baselines.WITH_CRC:
        options["crc"] = None
    if scheme == "uncoded":
        options["n"] = options["k"]
    if scheme not in LDPC_SCHEMES and isinstance(options["receiver"], str):
        options["receiver"] = "paper"
    return build


SCHEMES: dict[str, Callable[[dict[str, Any]], Builder]] = {
    "nb-polar": _nb_polar,
    **dict.fromkeys(baselines.SCHEMES, _baseline),
}


def prepare(options: dict[str, Any], given: Collection[str] = ()) -> Builder:
    """Check the options at once, and return the function that builds their link."""
    scheme = SCHEMES[_checks.choice("scheme", options["scheme"], SCHEMES)]
    _checks.choice("construction", options.get("construction", "bpsk"), ("bpsk", "matched"))
    if options.get("code") == "polar" and options["scheme"] == "nb-polar":
        del options["code"]
    if (n := flat.grid_length(options)) is not None:
        if "n" in given and options["n"] != n:
            raise ValueError(
                f"a grid with symbols set decides n, here {n} and not {options['n']}: leave n out"
            )
        options["n"] = n
    try:
        build = _other_code(options, given) if "code" in options else scheme(options)
    except ValueError as error:
        if n is None or not re.search(r"\b[kn]\b", str(error)):
            raise
        raise ValueError(f"{error} (the grid's size gives n={n})") from error
    book = flat.codebook_of(options)
    choose_detector("detector", flat.receiver_of(options).detector, book)
    flat.channel_of(options).amplitudes(book.num_users)
    if options["backend"] == "native" and (reason := library.failure()):
        raise ValueError(f"backend='native' is not available: {reason}")
    return build
