"""Text files as editors and spreadsheets save them."""

from .files.text import encoding_of, read_bytes

__all__ = ["encoding_of", "read_bytes"]
