"""Codebook files. Readers give, and writers take, points [J, M, K] with labels most significant bit first."""

import errno
import os
import shutil
import stat
import uuid
from pathlib import Path

import numpy as np

from ... import _checks
from . import aff3ct, limits, mat5, mat73, matlab_source, numpy_files, text, variables

SUFFIXES = (".mat", ".cb", ".npy", ".npz")
MAT_VERSIONS = ("5", "7.3")


def read(path: Path, variable: str | None) -> np.ndarray:
    """The content decides the format, whatever the file is called."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("this is not a regular file")
    limits.check_size("the file", status.st_size, limits.MAX_BYTES)
    data = path.read_bytes()
    if numpy_files.recognises(data):
        return variables.numpy_points(numpy_files.read(data), variable)
    for module in (mat73, mat5):
        if module.recognises(data):
            return variables.matlab_points(module.read(data), variable)
    source = text.decode(data)
    if matlab_source.recognises(source) and not aff3ct.recognises(source):
        return variables.matlab_points(matlab_source.read(source), variable)
    if path.suffix.lower() != ".cb" and not aff3ct.recognises(source):
        raise ValueError(text.UNKNOWN_FORMAT)
    if variable is not None:
        raise ValueError(f"an AFF3CT codebook has no variables, so none called {variable!r}")
    return aff3ct.read(source)


def write(path: Path, points: np.ndarray, mat_version: str) -> None:
    suffix = _checks.choice(f"the suffix of {path.name!r}", path.suffix, SUFFIXES)
    mat_version = _checks.choice("mat_version", str(mat_version), MAT_VERSIONS)
    stamp = {variables.VERSION_NAME: np.array([[float(variables.VERSION)]])}
    if suffix == ".mat":
        data = (mat5 if mat_version == "5" else mat73).encode({"CB": points.T, **stamp})
    elif suffix == ".npz":
        data = numpy_files.encode_npz({"points": points, **stamp})
    elif suffix == ".npy":
        data = numpy_files.encode_npy(points)
    else:
        data = aff3ct.encode(points)
    replace_file(path, data)


def replace_file(path: Path, data: bytes) -> None:
    """Write all of `data`, or leave what was at `path` as it is."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if target.exists() and not target.is_file():
            raise OSError(errno.EINVAL, "Not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:  # name the user's file, not the draft
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if draft.exists():
            draft.unlink()
