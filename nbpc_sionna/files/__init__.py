"""Files of numbers as people save them, for codebooks, parity-check matrices, curves and channels."""

import contextlib
import errno
import importlib
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path

from . import limits, text
from .arrays import Variables

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB = {b"\0\1IM": "mat5", b"\1\0MI": "mat5", b"\0\2IM": "mat73", b"\2\0MI": "mat73"}


@contextlib.contextmanager
def named(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the file's name before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from error


def split_variable(source: str | os.PathLike[str]) -> tuple[str, str | None]:
    """FILE or FILE:VARIABLE."""
    whole = os.path.expanduser(source)
    path, _, name = whole.rpartition(":")
    return (path, name) if not os.path.exists(whole) and os.path.isfile(path) else (whole, None)


def content(path: str | os.PathLike[str], limit: int) -> bytes:
    status = os.stat(path := os.path.expanduser(path))
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("this is not a regular file")
    limits.check_size("the file", status.st_size, limit)
    with open(path, "rb") as file:
        return file.read(limit)


def is_numpy(data: bytes) -> bool:
    return data.startswith((b"\x93NUMPY", b"PK\3\4", b"PK\5\6"))


def _reader(data: bytes) -> str | None:
    return "numpy_files" if is_numpy(data) else _MATLAB.get(data[124:128])


def parse(data: bytes, max_bytes: int, max_text_bytes: int) -> Variables | str:
    """The variables of a MATLAB or NumPy file, which may expand to `max_bytes`, or else the text."""
    return variables(data, max_bytes) if _reader(data) else text.decode(data, max_text_bytes)


def variables(data: bytes, max_bytes: int) -> Variables:
    """Those of a MATLAB, NumPy or HDF5 file."""
    if (reader := "hdf5" if data.startswith(_HDF5) else _reader(data)) is None:
        raise text.UnknownFormatError("this is no NumPy, MATLAB or HDF5 file")
    module = importlib.import_module(f".{reader}", __name__)  # h5py is slow to import
    try:
        return module.read(data, max_bytes)
    except (limits.LimitError, text.UnknownFormatError):
        raise
    except Exception as error:  # libraries raise errors of every class on a damaged file
        kind = {"numpy_files": "NumPy", "hdf5": "HDF5"}.get(reader, "MATLAB")
        raise ValueError(f"the {kind} file is cut short or damaged ({error})") from error


def read(path: str | os.PathLike[str], max_bytes: int, max_text_bytes: int) -> Variables | str:
    """The content decides the format, whatever the file is called."""
    return parse(content(path, max_bytes), max_bytes, max_text_bytes)


def replace(path: Path, data: bytes) -> None:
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
