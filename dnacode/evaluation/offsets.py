"""The offset method, which makes any real cluster the reads of a codeword.

Srinivasavaradhan et al., III: draw a message, and take as the offset sequence whatever turns its
codeword into the strand that was really synthesised.
"""

import numpy as np

from dnacode.core.sequences import Bases
from dnacode.inner.code import InnerCode, Symbols


def random_messages(code: InnerCode, count: int, rng: np.random.Generator) -> Symbols:
    """Draw `count` rows of uniform symbols."""
    return rng.integers(code.symbol_size, size=(count, code.num_symbols), dtype=np.uint8)


def offsets_for(code: InnerCode, messages: Symbols, strands: Bases) -> Bases:
    """Find the offsets with which `code.encode(messages, offsets)` gives `strands`, row by row."""
    return ((strands + code.alphabet - code.encode(messages)) % code.alphabet).astype(np.uint8)
