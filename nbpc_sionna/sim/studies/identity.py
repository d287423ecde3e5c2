"""The task of a curve. It simulates a `LinkSpec`, a `Link`, a `Model`, or any object with a `run`."""

from typing import Any, TypeAlias

from ... import _checks
from ..._types import Config
from ...native import library
from ...spec import baseline, task
from ...spec.link import LinkSpec
from .model import Model

Simulated: TypeAlias = Any  # users' objects are known only by their methods


def is_link(link: Simulated) -> bool:
    """Whether this is a `Link` or of a subclass, which takes no TensorFlow to tell."""
    return isinstance(getattr(link, "spec", None), LinkSpec) and hasattr(link, "departures")


def unwrapped(link: Simulated) -> Simulated:
    return link.function if isinstance(link, Model) else link


def whole_spec(link: Simulated) -> LinkSpec | None:
    """The spec that says all that the curve does, if there is one."""
    if is_link(link) and _checks.is_ours(type(link)) and not link.departures().reasons:
        link = link.spec
    return link if isinstance(link, LinkSpec) else None


def name_of(link: Simulated) -> str:
    """That of its class, or for a spec that of its layer's."""
    return (
        ("BaselineLink" if link.scheme else "Link") if isinstance(link, LinkSpec) else task.class_name(link)
    )


def backend_of(link: Simulated) -> str:
    return library.choose_backend(link.backend, link.precision)[0]


def task_hash(link: Simulated, label: str | None = None) -> str:
    """`label` stands for all that cannot be recorded. It is ignored where the link's config says it all."""
    if reason := why_label(link):
        if not label:
            what = "model" if isinstance(link, Model) else "link"
            raise ValueError(f"this {what} needs a label to identify its counts, because {reason}")
        return _labelled(unwrapped(link), label)
    if spec := whole_spec(link):
        return task.digest(task.record(spec, backend_of(link)), spec)
    return task.digest([task.class_name(link), config_of(link)], link.spec if is_link(link) else None)


def _labelled(link: Simulated, label: str) -> str:
    """With as much of the link as can be recorded."""
    if is_link(link):
        _, _, spec, added, running = link.departures()
    elif isinstance(link, LinkSpec):
        spec, added, running = link, {}, baseline.running_options(link.receiver, link.scheme)
    else:
        return task.digest({"label": label})
    added = added | ({"scheme": spec.scheme} if spec.scheme else {})
    seen = [
        name_of(link),
        task.parts(spec, backend_of(link)),
        added,
        running and task.hashed_options(running),
    ]
    return task.digest({"label": label, "link": task.canonical(seen, task.class_name)}, spec)


def why_label(link: Simulated) -> str | None:
    """Why the link's config does not identify its counts, or None if it does."""
    if isinstance(link, LinkSpec):
        return next(task.unrecorded(link), None)
    if not callable(getattr(link, "get_config", None)):
        return "a campaign cannot see what it does"
    if is_link(link) and (reasons := [*task.unrecorded(link.spec), *link.departures().reasons]):
        return reasons[0]
    try:
        whole_spec(link) or config_of(link)
    except TypeError as error:
        return str(error)
    return None


def config_of(link: Simulated) -> Config:
    if isinstance(link, LinkSpec):
        return task.baseline_config(link, backend_of(link))
    options = [getattr(link, name, None) for name in ("channel_options", "receiver_options")]
    return task.stable(link.get_config(), [each for each in options if each is not None])
