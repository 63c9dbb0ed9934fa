"""The parts of the format version that the encoder writes today."""

from dnacode.format.v1.addresses import Addressing
from dnacode.format.v1.header import (
    LONGEST_INSERT,
    MOST_GROUPS,
    OUTER_FAMILIES,
    SHORTEST_INSERT,
    Header,
)
from dnacode.format.v1.layout import Layout
from dnacode.format.v1.payload import Payload, store

__all__ = [
    "LONGEST_INSERT",
    "MOST_GROUPS",
    "OUTER_FAMILIES",
    "SHORTEST_INSERT",
    "Addressing",
    "Header",
    "Layout",
    "Payload",
    "store",
]
