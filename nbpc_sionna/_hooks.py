"""Lets stored models open after a plain `import nbpc_sionna`, which imports neither Keras nor TensorFlow.

Keras finds only classes that are registered with it, so each gets a stand-in as soon as Keras is imported.
An exported model needs the kernels to be registered with XLA, and a pickle the modules that it names.
"""

import contextlib
import dataclasses
import importlib
import sys
import types
from collections.abc import Mapping

import wrapt

from ._types import Config

# Pickles name a class by its module, and earlier releases had these elsewhere.
_MOVED = {
    "polar": {},
    "polar.code": {"PolarCode": "codes.polar.code"},
    "polar.rate_matching": {"RateMatching": "codes.rate_matching"},
    "receiver_options": {"ReceiverOptions": "spec.receiver"},
    "channel_options": {"ChannelOptions": "spec.channel"},
    "options": {},
    "options.receiver": {"ReceiverOptions": "spec.receiver"},
    "options.channel": {"ChannelOptions": "spec.channel"},
    "baselines.link": {"BaselineLink": "link"},
}


class _FormerModule(types.ModuleType):
    def __getattr__(self, name: str) -> object:
        if home := _MOVED[self.__name__.partition(".")[2]].get(name):
            return getattr(importlib.import_module(f".{home}", __package__), name)
        raise AttributeError(name)


@dataclasses.dataclass(frozen=True)
class _StandIn:
    """Importing the class registers it in this one's place."""

    module: str
    name: str

    def from_config(self, config: Config) -> object:
        return getattr(importlib.import_module(f".{self.module}", __package__), self.name).from_config(config)


def announce(modules_by_class: Mapping[str, str]) -> None:
    def register(keras: types.ModuleType) -> None:
        for name, module in modules_by_class.items():
            keras.saving.get_custom_objects().setdefault(f"nbpc_sionna>{name}", _StandIn(module, name))

    sys.modules.update({f"{__package__}.{name}": _FormerModule(f"{__package__}.{name}") for name in _MOVED})
    wrapt.register_post_import_hook(register, "keras")
    wrapt.register_post_import_hook(_offer_kernels, "tensorflow")


def _offer_kernels(tensorflow: types.ModuleType) -> None:
    from .native import library

    # A layer that needs the kernels names the cause.
    with contextlib.suppress(library.UnavailableError, ValueError):
        library.register_with_xla(tensorflow.sysconfig.get_lib())
