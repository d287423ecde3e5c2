"""Lets stored models open after a plain `import nbpc_sionna`, which imports neither Keras nor TensorFlow.

Keras finds only classes that are registered with it, so each gets a stand-in as soon as Keras is imported.
An exported model needs the kernels to be registered with XLA.
"""

import contextlib
import dataclasses
import importlib
from collections.abc import Mapping
from typing import Any

import wrapt


@dataclasses.dataclass(frozen=True)
class _StandIn:
    """Importing the class registers it in this one's place."""

    module: str
    name: str

    def from_config(self, config: dict[str, Any]) -> Any:
        return getattr(importlib.import_module(f".{self.module}", __package__), self.name).from_config(config)


def announce(modules_by_class: Mapping[str, str]) -> None:
    def register(keras: Any) -> None:
        for name, module in modules_by_class.items():
            keras.saving.get_custom_objects().setdefault(f"nbpc_sionna>{name}", _StandIn(module, name))

    wrapt.register_post_import_hook(register, "keras")
    wrapt.register_post_import_hook(_offer_kernels, "tensorflow")


def _offer_kernels(tensorflow: Any) -> None:
    from .native import library

    # A layer that needs the kernels names the cause.
    with contextlib.suppress(library.UnavailableError, ValueError):
        library.open_xla_door(tensorflow.sysconfig.get_lib())
