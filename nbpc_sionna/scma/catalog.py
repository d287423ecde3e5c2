"""The codebooks that ship with the package."""

import json
from importlib import resources

import numpy as np

from .. import _checks

NAMES = ("huawei", "coded", "coded-long")

# Published by Huawei for the 1st 5G Algorithm Innovation Competition (2015). Rows give labels 0 and 1;
# labels 2 and 3 are their negatives in reverse order.
_HUAWEI_ROWS = {
    "a": (-0.1815 - 0.1318j, -0.6351 - 0.4615j),
    "b": (0.7851, -0.2243),
    "c": (-0.6351 + 0.4615j, 0.1815 - 0.1318j),
    "d": (0.1392 - 0.1759j, 0.4873 - 0.6156j),
    "e": (-0.0055 - 0.2242j, -0.0193 - 0.7848j),
}
_HUAWEI_USERS = (".a.b", "b.a.", "cd..", "..be", "e..c", ".bd.")


def _huawei() -> np.ndarray:
    half = np.array([[_HUAWEI_ROWS.get(row, (0, 0)) for row in user] for user in _HUAWEI_USERS])
    return np.concatenate([half, -half[..., ::-1]], axis=-1).transpose(0, 2, 1)


def points(name: str) -> np.ndarray:
    name = _checks.choice("codebook", name, NAMES)
    if name == "huawei":
        return _huawei()
    stored = json.loads(resources.files(__package__).joinpath(f"data/{name}.json").read_text())
    return np.array(stored["real"]) + 1j * np.array(stored["imag"])
