"""How a user has changed a `Link` since it was built from its spec. Such a link needs a label."""

import copy
import inspect
from typing import NamedTuple

from .._checks import is_ours
from .._types import Config
from ..spec import baseline
from ..spec.access import ACCESS
from ..spec.link import OWN_PARTS, LinkSpec
from ..spec.receiver import ReceiverOptions
from .base import Layer
from .stages import Parts


class Departures(NamedTuple):
    reasons: list[str]  # none if the spec and the config say all that the link does
    changed: list[str]  # the attributes that were replaced or altered
    spec: LinkSpec  # with the link's attributes as they are now, unchecked
    added: Config  # the settings of a subclass, and other attributes of the user's
    receiver: ReceiverOptions | None  # those of the receiver that runs


def attributes_of(spec: LinkSpec) -> Config:
    """The fields of the spec that a `Link` repeats as its attributes."""
    same = {
        name: getattr(spec, name) for name in ("code", "book", "interleaver", "ebno_includes_crc", *ACCESS)
    }
    stored = baseline.stored_options(spec.receiver, spec.scheme)
    return same | {"channel_options": spec.channel, "receiver_options": stored}


def changed_attributes(link: Parts) -> list[str]:
    """Those that no longer agree with the spec."""
    spec, sender, receiver = link.spec, link.transmitter, link.receiver
    options = baseline.running_options(spec.receiver, spec.scheme)
    own = [getattr(receiver, name, None) for name in OWN_PARTS]
    intact = {name: getattr(link, name) == value for name, value in attributes_of(spec).items()} | {
        "transmitter": is_ours(type(sender))
        and (sender.code, sender.book, sender.interleaver) == (spec.code, spec.book, spec.interleaver),
        "channel": is_ours(type(link.channel)) and getattr(link.channel, "options", None) == spec.channel,
        "receiver": is_ours(type(receiver))
        and (receiver.transmitter, receiver.options, receiver.backend) == (sender, options, link.backend)
        # A baseline may decode with a function of ours.
        and all(
            part is getattr(spec, name) or (spec.scheme and is_ours(part))
            for name, part in zip(OWN_PARTS, own, strict=True)
        ),
    }
    changed = [
        name for name, agrees in intact.items() if not agrees or _replaced_methods(getattr(link, name))
    ]
    return changed + _replaced_methods(link)


def _replaced_methods(part: object) -> list[str]:
    methods = {name: getattr(type(part), name, None) for name in getattr(part, "__dict__", ())}
    return [name for name, method in methods.items() if inspect.isfunction(method) and is_ours(method)]


def departures(link: Parts, layer: Layer, arguments: list[str]) -> Departures:
    """`link` and `layer` are one `Link`, whose constructor has these `arguments`."""
    kind, changed, spec = type(layer), changed_attributes(link), copy.copy(link.spec)
    vars(spec).update({name.removesuffix("_options"): getattr(link, name) for name in attributes_of(spec)})
    reasons = [f"its {name} was changed after construction" for name in changed]
    parameters = [
        name
        for each in kind.__mro__
        if issubclass(each, Layer) and not is_ours(each)
        for name, parameter in inspect.signature(each.__init__).parameters.items()
        if name not in arguments and "VAR" not in parameter.kind.name
    ]
    if not is_ours(kind) and is_ours(kind.get_config):
        reasons.append(f"{kind.__name__} is a subclass with no get_config() of its own")
    if not reasons:
        missing = [name for name in parameters if name not in layer.get_config()]
        reasons += [f"the argument {name} of {kind.__name__} is not in its get_config()" for name in missing]
    added = {
        name: value
        for name, value in layer.added_attributes().items()
        if name[0] != "_" or name[1:] in parameters
    }
    return Departures(reasons, changed, spec, added, getattr(link.receiver, "options", None))
