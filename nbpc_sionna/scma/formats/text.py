"""Bytes to text, however an editor saved them."""

import codecs

from . import limits

UNKNOWN_FORMAT = (
    "found no codebook: expected a .mat file (v5 to v7.3), .npy, .npz, AFF3CT's .cb or MATLAB source"
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and PDF files make of ASCII, and marks that carry no text.
_PLAIN = {
    **dict.fromkeys(map(ord, "\u2212\u2013"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000\f"), " "),
    **dict.fromkeys(map(ord, "\ufeff\u200b\x1a"), ""),
    0x2026: "...",
    ord("\r"): "\n",
}


def decode(data: bytes) -> str:
    if not data.strip():
        raise ValueError("the file is empty")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if "\0" in data[:4096].decode(encoding, "replace"):
        raise ValueError(UNKNOWN_FORMAT)
    limits.check_size("the text", len(data), limits.MAX_TEXT_BYTES)
    # Numbers are ASCII in every code page, so only comments can lose a character.
    text = data.decode(encoding, "replace").replace("\r\n", "\n").translate(_PLAIN)
    if text.startswith("# Created by Octave"):
        raise ValueError("this is Octave's text format: save the codebook with save -v7")
    return text
