"""What a curve simulates: a link given by options, a ready link, or any model."""

import json
import pickle
from collections.abc import Mapping
from typing import Any

from ... import _checks
from ...codes.code import Code
from ...native import library
from ...spec.access import ACCESS
from ...spec.channel import FLAT_MODELS
from . import options as flat
from . import schemes, shipping
from .description import describe_link, describe_options
from .flat_link import FlatLink, default_precision, is_fusable
from .identity import task_hash, why_label
from .inspection import is_link, is_ours
from .model import Model

READY = ("link", "model")


class Source:
    """A call builds the link.

    Attributes:
        objects: those of the user's, for which a label may stand.
    """

    def __init__(self, given: Mapping[str, Any], label: str | None) -> None:
        self._given = {name: value for name, value in given.items() if name in flat.OPTIONS}
        ready = {name: given[name] for name in READY if given.get(name) is not None}
        self._arguments = ready | self._given, label
        self.objects = [given.get(name) for name in (*READY, "channel", "code")]
        if not ready:
            self._options = flat.with_defaults(self._given)
            self._build = schemes.prepare(self._options, self._given)
            self.description = describe_options(self._options)
            return
        (kind, link), *_ = ready.items()
        for name in list(self._arguments[0])[1:]:
            raise ValueError(f"a ready {kind} cannot be combined with the option {name!r}")
        if kind == "model":
            link, self.description = Model(_checks.function("model", link)), {"scheme": "model"}
            self.description |= describe_link(given[kind]) if is_link(given[kind]) else {}
        elif not callable(getattr(link, "run", None)):
            raise TypeError(f"link must be a Link or have its run(), got {type(link).__name__}")
        elif is_link(link) and is_ours(link.run) and not (is_ours(link.call) and is_ours(link.__call__)):
            raise ValueError("this link has a call of its own, which run() would bypass: give it as model=")
        else:
            self.description = describe_link(link)
        task_hash(link, label)
        self._build = lambda: link

    def __call__(self) -> Any:
        return self._build()

    def _is_fusable(self) -> bool:
        if isinstance(self._build, schemes.Recipe):
            options, code = self._options, self._options.get("code")
            code = code if isinstance(code, Code) else None
            fits = is_fusable(code, flat.channel_of(options), options["backend"])
            return fits and default_precision() == "single"
        link: Any = self._arguments[0].get("link")
        is_as_built = is_link(link) and is_ours(type(link)) and not why_label(link)
        return is_as_built and is_fusable(link.code, link.channel_options, link.backend)

    def fused(self) -> FlatLink | None:
        """The link as the kernels run it in one pass, if they can."""
        if not self._is_fusable():
            return None
        if isinstance(self._build, schemes.Recipe):
            return FlatLink(self._build.arguments())
        link = self._build()
        return FlatLink(link._arguments() | {"code": link.code})

    def fuses_without_tensorflow(self) -> bool:
        return self._is_fusable() and not getattr(self._build, "is_matched", False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (shipping.dumps(self._arguments),)

    def _backend(self) -> str:
        return "xla" if self._options["backend"] == "xla" or library.failure() else "native"

    def needs_building(self) -> bool:
        """Whether options that passed their checks may still fail once the link is built."""
        is_baseline = self._options.get("scheme", "nb-polar") != "nb-polar"
        is_flat = flat.channel_of(self._options).model in FLAT_MODELS
        has_access = not self._options.keys().isdisjoint(ACCESS)
        return not is_flat or has_access or (is_baseline and self._backend() == "xla")

    def meaning(self) -> Any:
        """Equal for options that spell the same link, and known without building it."""
        arguments = flat.link_arguments(self._options) | {"backend": self._backend()}
        code = {option.name: self.description.get(option.name) for option in flat.CODE}
        code["construction"] = code["construction"] or "bpsk"
        code["pretransform"] = bool(code["pretransform"])
        return self._options.get("scheme"), self._options.get("code"), json.dumps(code), *arguments.items()


def _unpickled(data: bytes) -> Source:
    return Source(*pickle.loads(data))
