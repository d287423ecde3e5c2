"""The tables of 3GPP that Sionna ships. Importing it would start its framework."""

import importlib.util
from pathlib import Path


def table_path(name: str) -> Path:
    spec = importlib.util.find_spec("sionna")
    if spec is None:
        raise ValueError("the tables of 5G come with Sionna, which is not installed")
    return Path(next(iter(spec.submodule_search_locations or ())), "phy", name)
