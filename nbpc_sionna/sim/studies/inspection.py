"""What a ready link holds that its arguments do not show. Nothing here imports TensorFlow."""

import inspect
from collections.abc import Iterator
from typing import Any

from ...baselines.stored import running_options
from ...codes.external import ExternalCode
from ...spec.access import ACCESS


def is_ours(kind: Any) -> bool:
    return str(getattr(kind, "__module__", "")).startswith("nbpc_sionna.")


def is_link(link: Any) -> bool:
    """Whether this is a `Link` or of a subclass."""
    return any(is_ours(kind) and kind.__name__ == "Link" for kind in type(link).__mro__)


def own_parameters(link: Any) -> list[str]:
    """The arguments that users' subclasses add."""
    from ...link import Link

    kinds = [kind for kind in type(link).__mro__ if issubclass(kind, Link) and not is_ours(kind)]
    return [
        name
        for kind in kinds
        for name, each in inspect.signature(kind.__init__).parameters.items()
        if name not in inspect.signature(Link.__init__).parameters and "VAR" not in each.kind.name
    ]


def own_attributes(layer: Any) -> dict[str, Any]:
    """What a subclass or a user has added. Our constructors end with `_arguments`, and Keras's come first."""
    names = list(vars(layer))
    own = names[: names.index("_tracker")] if "_tracker" in names else []
    own += names[names.index("_arguments") + 1 :]
    return {
        name: value
        for name, value in vars(layer).items()
        if name in own
        and not name.startswith("_self_")
        and not type(value).__module__.startswith("nbpc_sionna.ops")
    }


def _replaced_methods(part: Any) -> list[str]:
    methods = {name: getattr(type(part), name, None) for name in getattr(part, "__dict__", ())}
    return [name for name, method in methods.items() if inspect.isfunction(method) and is_ours(method)]


def changed_attributes(link: Any) -> list[str]:
    """Those that no longer agree with the arguments or with the parts that run."""
    given, sender, receiver = link._arguments(), link.transmitter, link.receiver
    stored = given["receiver"]
    if "scheme" in given:  # a baseline adapts its options, and on "xla" may decode with a function of ours
        stored = running_options(stored, given["decoder"])
    own = [getattr(receiver, name, None) for name in ("decoder", "detector", "estimator")]
    intact = {
        "code": link.code is getattr(sender, "code", None),
        "book": link.book is given["book"],
        "interleaver": link.interleaver is given["interleaver"],
        "channel_options": link.channel_options is given["channel"],
        "receiver_options": link.receiver_options is given["receiver"],
        "ebno_includes_crc": link.ebno_includes_crc is given["ebno_includes_crc"],
        **{name: getattr(link, name) == given.get(name, default) for name, default in ACCESS.items()},
        "transmitter": is_ours(type(sender))
        and (sender.book, sender.interleaver) == (given["book"], given["interleaver"]),
        "channel": is_ours(type(link.channel))
        and getattr(link.channel, "_options", given["channel"]) == given["channel"],
        "receiver": is_ours(type(receiver))
        and (receiver.transmitter, receiver.options, receiver.backend) == (sender, stored, link.backend)
        and all(part is None or is_ours(part) for part in own),
    }
    changed = [
        name for name, agrees in intact.items() if not agrees or _replaced_methods(getattr(link, name))
    ]
    return changed + _replaced_methods(link)


def unrecorded(link: Any) -> Iterator[str]:
    """Each reason why the config of a `Link` may not decide its counts."""
    if not isinstance(link.channel_options.model, str):
        yield f"its channel is a {type(link.channel_options.model).__name__} object"
    if isinstance(link.code, ExternalCode) or not is_ours(type(link.code)):
        yield f"its code is of the class {type(link.code).__name__}"
    for name in changed_attributes(link):
        yield f"its {name} was changed after construction"
    if not is_ours(type(link)):
        if is_ours(type(link).get_config):
            yield f"{type(link).__name__} is a subclass with no get_config() of its own"
        for name in own_parameters(link):
            if name not in link.get_config():
                yield f"the argument {name} of {type(link).__name__} is not in its get_config()"
