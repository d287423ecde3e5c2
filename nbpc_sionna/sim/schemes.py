"""From flat options to the link that simulates them: one entry per value of the `scheme` option.

A link has `run(batch_size, ebno_db, seed)`, `compilable` and `get_config()`. To reach Dask workers it needs
`from_config` too, or must be picklable.
"""

from collections.abc import Callable, Mapping
from typing import Any

from .. import _checks
from . import options as flat

Builder = Callable[[], Any]


def _nb_polar(options: Mapping[str, Any]) -> Builder:
    code, arguments = flat.code_of(options), flat.link_arguments(options)
    construction = _checks.choice("construction", options.get("construction", "bpsk"), ("bpsk", "matched"))
    if construction == "matched" and options.get("info_positions") is not None:
        raise ValueError("give either info_positions or construction='matched', not both")

    def build() -> Any:
        from .. import Link

        link = Link(code, **arguments)
        if construction == "bpsk":
            return link
        from .. import match_code

        return Link(match_code(link, design_ebno_db=options.get("design_ebno_db")), **arguments)

    return build


SCHEMES: dict[str, Callable[[Mapping[str, Any]], Builder]] = {"nb-polar": _nb_polar}


def prepare(options: Mapping[str, Any]) -> Builder:
    """Check the options at once, without TensorFlow, and return the function that builds their link."""
    return SCHEMES[_checks.choice("scheme", options["scheme"], SCHEMES)](options)
