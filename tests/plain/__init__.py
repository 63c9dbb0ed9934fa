"""A second reader of clean pools, written from docs/format*.md alone.

It keeps the specification honest, so it uses the standard library only and must never borrow from
dnacode. If it stops reading what the encoder writes, the format has changed.
"""

from .basics import FormatError
from .pool import read_pool

__all__ = ["FormatError", "read_pool"]
