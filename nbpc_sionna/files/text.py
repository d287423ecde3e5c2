"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import os
import re

from . import limits

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# What word processors and PDF files make of ASCII, and marks that carry no text.
_PLAIN = {
    **dict.fromkeys(map(ord, "\u2212\u2013"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000\f"), " "),
    **dict.fromkeys(map(ord, "\ufeff\u200b\x1a\0"), ""),
    ord("\r"): "\n",
    0x2026: "...",
}
# Bytes that are not UTF-8 are taken as Windows wrote them. Numbers are ASCII in every code page.
_LEGACY = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace").translate(_PLAIN) for byte in range(128, 256)
}
_CONTROL = re.compile("[\0-\x08\x0e-\x1a]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


class UnknownFormatError(ValueError):
    """The file is of no kind that is read here."""


def read_bytes(path: str | os.PathLike[str], limit: int, what: str) -> bytes:
    with open(path, "rb") as file:
        too_long = os.fstat(file.fileno()).st_size > limit
        data = b"" if too_long else file.read(limit + 1)
    if too_long or len(data) > limit:
        raise ValueError(f"{os.fspath(path)} is too large for {what}: the limit is {limit >> 20} MB")
    return data


def encoding_of(data: bytes) -> str:
    """The Unicode encoding that a byte-order mark or the zero bytes of ASCII text show."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def decode(data: bytes, limit: int) -> str:
    """With plain signs and spaces, and lines that end in a line feed."""
    if not data.strip():
        raise ValueError("the file is empty")
    encoding = encoding_of(data)
    start = data[:4096].decode(encoding, "replace").rstrip("\0")
    if "\0" in start and len(_CONTROL.findall(start)) > 1 + len(start) // 50:
        raise UnknownFormatError("this is not text, a MATLAB file (v5 to v7.3), .npy or .npz")
    limits.check_size("the text", len(data), limit)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    text = _COLOUR.sub("", text).replace("\r\n", "\n").translate(_PLAIN | _LEGACY)
    if text.startswith("# Created by Octave"):
        raise ValueError("this is Octave's text format: save the file with save -v7")
    return text
