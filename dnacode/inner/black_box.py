"""Codes that have no trellis, and so bring their own decoder."""

from inspect import signature
from typing import Any, Protocol, runtime_checkable

import numpy as np

from dnacode.core.plugins import name_for
from dnacode.core.sequences import Bases, Clusters
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode, Symbols, Trellis


@runtime_checkable
class BlackBoxCode(Protocol):
    """A code with its own decoder, such as a constrained code or a neural network.

    Any object with these members is one. It may also have a `name`, and a `symbol_size` of 2, 4
    or 16, which is otherwise the alphabet's. If `decode` has a parameter `offsets`, it is given
    the sequence that was added to each strand; if not, none is added.

    >>> class FirstRead:
    ...     num_symbols = 4
    ...     def encode(self, messages):
    ...         return messages
    ...     def decode(self, clusters):
    ...         return [np.resize(reads[0] % 4, 4) for reads in clusters]
    >>> isinstance(FirstRead(), BlackBoxCode)
    True
    """

    @property
    def num_symbols(self) -> int:
        """The symbols in a message."""

    def encode(self, messages: Symbols) -> Any:
        """Turn (strand, symbol) into (strand, base)."""

    def decode(self, clusters: Clusters, *offsets: Any) -> Any:
        """Give (cluster, symbol) decisions, or (cluster, symbol, value) probabilities.

        No cluster is empty, and calls never overlap.
        """


class WrappedCode(InnerCode):
    """A `BlackBoxCode` in the place of an inner code. Only what needs a trellis refuses it."""

    codec: BlackBoxCode

    def __init__(self, codec: BlackBoxCode, alphabet: int) -> None:
        vars(self).update(name=name_for(codec), alphabet=alphabet, codec=codec)
        if self.symbol_size not in (2, 4, 16) or self.num_symbols < 1:
            raise UsageError(f"{self.name}: a message needs symbols of 2, 4 or 16 values")
        probe = np.shape(codec.encode(np.zeros((1, self.num_symbols), np.uint8)))
        vars(self)["_length"] = probe[-1] if probe else 0

    def __repr__(self) -> str:
        return f"WrappedCode({self.name})"

    @property
    def trellis(self) -> Trellis:
        raise UsageError(f"{self.name} has no trellis, so it needs its own decoder; name no other")

    @property
    def length(self) -> int:
        return vars(self)["_length"]

    @property
    def num_symbols(self) -> int:
        return int(self.codec.num_symbols)

    @property
    def symbol_size(self) -> int:
        return int(getattr(self.codec, "symbol_size", self.alphabet))

    @property
    def takes_offsets(self) -> bool:
        return "offsets" in signature(self.codec.decode).parameters

    def encode(self, messages: Symbols, offsets: Bases | None = None) -> Bases:
        strands = np.asarray(self.codec.encode(messages.copy()))
        wanted = len(messages), self.length
        if strands.shape != wanted or not np.isin(strands, range(self.alphabet)).all():
            raise UsageError(
                f"{self.name}: encode must give an array of shape {wanted}, of numbers from 0 to "
                f"{self.alphabet - 1}; it gave {strands.dtype} of shape {strands.shape}"
            )
        return ((strands + (0 if offsets is None else offsets)) % self.alphabet).astype(np.uint8)
