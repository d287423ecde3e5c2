"""From flat options to the `LinkSpec` that they describe."""

import dataclasses
import functools
import os
import re
from collections.abc import Callable, Collection

from ... import _checks
from ..._types import Config, Settings
from ...baselines import catalog as baselines
from ...codes import code_files, field
from ...codes.code import Code
from ...codes.ldpc import reading
from ...codes.ldpc.code import LdpcCode, from_reading
from ...codes.linear import NoCode
from ...native import library
from ...spec.applicability import unused_options
from ...spec.baseline import LDPC_SCHEMES
from ...spec.detectors import choose_detector
from ...spec.link import LinkSpec, default_precision
from . import options as flat

_SIZES = ("k", "n", "q", "crc")
_OF_NAMED_CODES = {"ldpc": ("design_seed",), "ldpc-5g": ("num_bits_per_symbol",)}


def _refuse(options: Settings, names: Collection[str], owner: str) -> None:
    for name in options:
        if name in names:
            raise ValueError(f"{owner} has no option {name!r}")


def _spec(code: Code, options: Settings, owner: str) -> LinkSpec:
    _refuse(options, unused_options(code), owner)
    receiver, precision = flat.receiver_of(options), default_precision()
    return LinkSpec(code, receiver=receiver, precision=precision, **flat.link_arguments(options))


def _nb_polar(options: Settings) -> LinkSpec:
    _refuse(options, flat.OF_LDPC, "scheme 'nb-polar'")
    for name in ("info_positions", "reliability"):
        if is_matched(options) and options.get(name) is not None:
            raise ValueError(f"give either {name} or construction='matched', not both")
    return _spec(flat.code_of(options), options, "scheme 'nb-polar'")


def is_matched(options: Settings) -> bool:
    return options.get("construction") == "matched"


def matched(spec: LinkSpec, options: Settings) -> LinkSpec:
    """With the code constructed for this link, which takes TensorFlow and some seconds."""
    origin = tuple(options.get(name) for name in ("design_trials", "design_list_size"))
    return dataclasses.replace(spec, code=_matched_code(spec, origin, options.get("design_ebno_db")))


@functools.lru_cache(64)
def _matched_code(spec: LinkSpec, origin: tuple[int | None, ...], design_ebno_db: float | None) -> Code:
    """Several curves may name one link. Equal codes may differ in `origin`."""
    from ...link import Link
    from ...matching import match_code

    return match_code(Link.from_spec(spec), design_ebno_db=design_ebno_db)


def _other_code(options: Config, given: Collection[str]) -> LinkSpec:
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
        code = from_reading(found, crc)
        if options.get("polynomial") is not None:  # in one spelling
            options["polynomial"] = field.spelling(code.polynomial)
    for name in _SIZES:
        if name in given and options[name] != getattr(code, name):
            raise ValueError(
                f"{owner} has {name}={getattr(code, name)}, not {options[name]}: leave {name} out"
            )
        options[name] = getattr(code, name)
    if "max_list_size" not in code.decoder_options and options["receiver"] == "adaptive":
        raise ValueError(f"the receiver 'adaptive' grows a polar decoder's list, and {owner} has none")
    spec = _spec(code, options, owner)
    if spec.receiver.decoder == "exact":
        _refuse(options, ("scale", "offset"), f"{owner} with decoder 'exact', unlike 'maxlog',")
    return spec


def _baseline(options: Config) -> LinkSpec:
    """Also corrects the options that the scheme fixes, so that results describe the link that ran."""
    scheme = options["scheme"]
    if scheme not in baselines.NON_BINARY and options["q"] not in (2, flat.DEFAULTS["q"]):
        raise ValueError(f"scheme {scheme!r} is binary, got q={options['q']!r}")
    if options.get("construction", "bpsk") != "bpsk":
        raise ValueError(f"construction='matched' serves only the scheme 'nb-polar', not {scheme!r}")
    names = {option.name for option in (*flat.CODE, *flat.RECEIVER)} - {"construction"}
    own = {name: value for name, value in options.items() if name in names}
    spec = baselines.make_spec(scheme, **own, **flat.link_arguments(options))
    if scheme not in baselines.NON_BINARY:
        options["q"] = 2
    if scheme not in baselines.WITH_CRC:
        options["crc"] = None
    if scheme == "uncoded":
        options["n"] = options["k"]
        if "iterations" in options:
            options["detector_passes"] = options.pop("iterations")
    if scheme not in LDPC_SCHEMES and isinstance(options["receiver"], str):
        options["receiver"] = "paper"
    return spec


SCHEMES: dict[str, Callable[[Config], LinkSpec]] = {
    "nb-polar": _nb_polar,
    **dict.fromkeys(baselines.SCHEMES, _baseline),
}


def parse(options: Config, given: Collection[str] = ()) -> LinkSpec:
    """The options' link, with a code that is not yet `matched`. They gain what the link decides."""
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
        spec = _other_code(options, given) if "code" in options else scheme(options)
    except ValueError as error:
        if n is None or not re.search(r"\b[kn]\b", str(error)):
            raise
        raise ValueError(f"{error} (the grid's size gives n={n})") from error
    choose_detector("detector", flat.receiver_of(options).detector, flat.codebook_of(options))  # it may warn
    library.choose_backend(options["backend"], default_precision())
    return spec
