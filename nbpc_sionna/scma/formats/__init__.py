"""Codebook files. Readers give, and writers take, points [J, M, K] with labels most significant bit first."""

import io
from pathlib import Path

import numpy as np

from ... import _checks, files
from ...files import mat5, mat73
from ...files.text import UnknownFormatError
from . import aff3ct, layouts, matlab_source, variables

SUFFIXES = (".mat", ".cb", ".npy", ".npz")
MAT_VERSIONS = ("5", "7.3")
_UNKNOWN_FORMAT = (
    "found no codebook: expected a .mat file (v5 to v7.3), .npy, .npz, AFF3CT's .cb or MATLAB source"
)

# Ends a .npy or .cb file whose zeros suggest another order of axes. The other formats always have a stamp.
_AS_SAVED = b"# nbpc_sionna: the axes are in order\n"


def read(path: Path, variable: str | None) -> np.ndarray:
    """The content decides the format, whatever the file is called."""
    data = files.content(path, variables.MAX_BYTES)
    saved = data.endswith(_AS_SAVED)
    try:
        source = files.parse(data, variables.MAX_BYTES, variables.MAX_TEXT_BYTES)
    except UnknownFormatError:
        raise ValueError(_UNKNOWN_FORMAT) from None
    if not isinstance(source, str):
        found = {"points": source["array"]} if data.startswith(np.lib.format.MAGIC_PREFIX) else source
        return variables.choose(variables.numeric(found), variable, not files.is_numpy(data), saved)
    if not aff3ct.recognises(source):
        if matlab_source.recognises(source):
            return variables.choose(matlab_source.read(source), variable, matlab=True)
        if path.suffix.lower() != ".cb":
            raise ValueError(_UNKNOWN_FORMAT)
    if variable is not None:
        raise ValueError(f"an AFF3CT codebook has no variables, so none called {variable!r}")
    points = aff3ct.read(source)
    return aff3ct.reverse_label_bits(points if saved else layouts.in_order(points))


def write(path: Path, points: np.ndarray, mat_version: str) -> None:
    suffix = _checks.choice(f"the suffix of {path.name!r}", path.suffix, SUFFIXES)
    mat_version = _checks.choice("mat_version", str(mat_version), MAT_VERSIONS)
    stamp = {variables.VERSION_NAME: np.array([[float(variables.VERSION)]])}
    file = io.BytesIO()
    if suffix == ".mat":
        file.write((mat5 if mat_version == "5" else mat73).encode({"CB": points.T, **stamp}))
    elif suffix == ".npz":
        np.savez_compressed(file, points=points, **stamp)  # type: ignore[arg-type]
    elif suffix == ".npy":
        np.save(file, points)
    else:
        file.write(aff3ct.encode(points))
    if suffix in (".npy", ".cb") and not layouts.is_unambiguous(points):
        file.write(_AS_SAVED)
    files.replace(path, file.getvalue())
