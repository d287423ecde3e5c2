"""A Griffe extension that shows mkdocstrings the package as its users see it."""

import re
from typing import Any

import griffe

import nbpc_sionna

_SHAPE = re.compile(r"`[^`]*`|(\[(?:[^\[\]]|\[[^\[\]]*\])*\])")
_SEVERAL_NAMES = re.compile(r"^    \w+(, \w+)+(?=:)", re.MULTILINE)
_DECLARATIONS = ("option", "count", "square")


def _markdown(docstring: str, own_name: str) -> str:
    """Shapes become code, and the names of classes and pages become links."""

    def linked(found: re.Match[str]) -> str:
        is_other_class = found[1] in nbpc_sionna.__all__ and found[1] != own_name
        return f"[{found[0]}][nbpc_sionna.{found[1]}]" if is_other_class else found[0]

    text, title, examples = docstring.partition("Examples:")
    text = _SHAPE.sub(lambda found: f"`{found[1]}`" if found[1] else found[0], text)
    text = re.sub(r"`(\w+)`", linked, text)
    text = re.sub(r"\bdocs/([\w/-]+\.md)", r"[\g<0>](../\1)", text)
    # Griffe takes what follows a plain space for a type, and gives an unknown name the type of the last one.
    text = _SEVERAL_NAMES.sub(lambda found: found[0].replace(", ", ",\N{NO-BREAK SPACE}") + " ()", text)
    text = re.sub(r"^Input:$", "Other Parameters: Input:", text, flags=re.MULTILINE)
    text = re.sub(r"^Output:$", "**Output:**\n", text, flags=re.MULTILINE)
    head, output, tail = text.partition("**Output:**")
    return head + output + tail.replace("\n    ", "\n") + title + examples


class PublicView(griffe.Extension):
    def on_module_members(self, *, mod: griffe.Module, **kwargs: Any) -> None:
        # These names load on first use, which a reader of the source cannot see.
        if mod.path == "nbpc_sionna":
            for name, home in nbpc_sionna._HOMES.items():
                mod.set_member(name, griffe.Alias(name, f"nbpc_sionna.{home}.{name}"))

    def on_instance(self, *, obj: griffe.Object, **kwargs: Any) -> None:
        if not obj.docstring:
            return
        text = obj.docstring.value
        if obj.is_class and any(each.callable_path.endswith(".documented") for each in obj.decorators):
            fields = getattr(nbpc_sionna, obj.name).__doc__.partition("Attributes:")[2]
            text = text.replace("Examples:", f"Args:{fields}\n\nExamples:")
        obj.docstring.value = _markdown(text, obj.name)

    def on_class(self, *, cls: griffe.Class, **kwargs: Any) -> None:
        if not isinstance(init := cls.members.get("__init__"), griffe.Function):
            return
        # A dataclass's private fields are no arguments for users, and a declaration holds its default.
        init.parameters = griffe.Parameters(*(each for each in init.parameters if each.name[0] != "_"))
        for each in init.parameters:
            if isinstance(each.default, griffe.ExprCall) and str(each.default.function) in _DECLARATIONS:
                each.default = each.default.arguments[0]
