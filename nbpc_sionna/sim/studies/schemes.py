"""From flat options to the link that simulates them: one entry per value of the `scheme` option.

A link has `run(batch_size, ebno_db, seed)`, `compilable` and `get_config()`. To reach Dask workers it needs
`from_config` too, or must be picklable.
"""

from collections.abc import Callable, Mapping
from typing import Any

from ... import _checks
from ...baselines import catalog as baselines
from ...baselines.receivers import LDPC_SCHEMES
from . import options as flat
from .identity import task_hash

Builder = Callable[[], Any]

_matched_codes: dict[tuple[str, int, float | None], Any] = {}


def _nb_polar(options: Mapping[str, Any]) -> Builder:
    for option in flat.BASELINE:
        if option.name in options:
            raise ValueError(f"scheme 'nb-polar' has no option {option.name!r}: it belongs to the baselines")
    code, arguments = flat.code_of(options), flat.link_arguments(options)
    construction = _checks.choice("construction", options.get("construction", "bpsk"), ("bpsk", "matched"))
    if construction == "matched" and options.get("info_positions") is not None:
        raise ValueError("give either info_positions or construction='matched', not both")

    def build() -> Any:
        from ... import Link

        link = Link(code, **arguments)
        if construction == "bpsk":
            return link
        return Link(_matched(link, options.get("design_ebno_db")), **arguments)

    return build


def _matched(link: Any, design_ebno_db: float | None) -> Any:
    """Matching takes seconds, and a study may name one link in several curves."""
    from ... import match_code

    key = task_hash(link), link.code.trials, design_ebno_db
    if key not in _matched_codes:
        _matched_codes[key] = match_code(link, design_ebno_db=design_ebno_db)
    return _matched_codes[key]


def _baseline(options: dict[str, Any]) -> Builder:
    """Also corrects the options that the scheme fixes, so that results describe the link that ran."""
    scheme = _checks.choice("scheme", options["scheme"], baselines.SCHEMES)
    if scheme not in baselines.NON_BINARY and options["q"] not in (2, flat.DEFAULTS["q"]):
        raise ValueError(f"scheme {scheme!r} is binary, got q={options['q']!r}")
    if _checks.choice("construction", options.get("construction", "bpsk"), ("bpsk", "matched")) != "bpsk":
        raise ValueError(f"construction='matched' serves only the scheme 'nb-polar', not {scheme!r}")
    k, n, q, crc, receiver = (options[name] for name in ("k", "n", "q", "crc", "receiver"))
    names = {option.name for option in (*flat.CODE, *flat.RECEIVER, *flat.BASELINE)}
    names -= {*flat.DEFAULTS, "construction"}
    overrides = {name: value for name, value in options.items() if name in names}
    arguments = flat.link_arguments(options | {"receiver": "soft"})
    del arguments["receiver"]
    build = baselines.prepare(scheme, k, n, q, crc, receiver, overrides, arguments)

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


def prepare(options: dict[str, Any]) -> Builder:
    """Check the options at once, without TensorFlow, and return the function that builds their link."""
    return SCHEMES[_checks.choice("scheme", options["scheme"], SCHEMES)](options)
