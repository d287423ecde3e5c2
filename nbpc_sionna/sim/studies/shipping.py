"""Links for other processes. Keras would pickle a layer's config, which lacks what users have added."""

import io
import pickle

from ..._checks import is_ours
from ..._types import Config
from .identity import Simulated, is_link

try:
    from cloudpickle import Pickler  # comes with Dask, and takes lambdas and classes of a notebook too
except ImportError:
    from pickle import Pickler

_REBUILT = ("Link", "BaselineLink", "Transmitter", "JIDDReceiver")


class _Pickler(Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Simulated) -> object:
        base = next((kind for kind in type(value).__mro__ if is_ours(kind)), None)
        if base is None or base.__name__ not in _REBUILT:
            return getattr(super(), "reducer_override", lambda _: NotImplemented)(value)
        arguments = value.remembered() | {"precision": value.precision}
        changed = value.departures().changed if is_link(value) else []
        state = value.added_attributes() | {name: getattr(value, name) for name in (*changed, "compilable")}
        return _construct, (type(value), base, arguments), state, None, None, _assign


def _construct(kind: type[object], base: type[object], arguments: Config) -> object:
    layer = kind.__new__(kind)
    base.__init__(layer, **arguments)
    return layer


def _assign(layer: object, state: Config) -> None:
    for name, value in state.items():
        setattr(layer, name, value)


def dumps(value: object) -> bytes:
    """For `pickle.loads`."""
    file = io.BytesIO()
    try:
        _Pickler(file).dump(value)
    except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
        raise TypeError(f"this link or model cannot be pickled for another process: {error}") from error
    return file.getvalue()
