"""The outer code interface."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dnacode.errors import UsageError


class OuterResult(NamedTuple):
    messages: NDArray[np.uint8]  # (codeword, dimension): the best guess, verified or not
    extrinsic: NDArray[np.float32]  # (codeword, length, value): what the code adds to its input
    verified: NDArray[np.bool_]  # (codeword): every parity check, or the CRC, holds
    state: object = None  # hand it back to `decode` to go on from here with better input


class OuterCode(Protocol):
    """A block code over a field of 2, 4 or 16 symbols. Threads may share one.

    `decode` gives `messages`, (codeword, dimension), the `extrinsic` probabilities for a turbo
    round, and whether each word is `verified` (Maarouf et al., II-B).

    >>> from dnacode import make_outer_code
    >>> code = make_outer_code("ldpc", length=40, dimension=20, field_size=2)
    >>> received = np.eye(2)[code.encode(np.ones((1, 20), np.uint8))]
    >>> received[0, :3] = 0.5
    >>> bool(code.decode(received).messages.all())
    True
    """

    @property
    def length(self) -> int: ...

    @property
    def dimension(self) -> int: ...

    @property
    def field_size(self) -> int: ...

    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Encode (codeword, dimension) messages as (codeword, length) codewords."""

    def decode(
        self, probabilities: NDArray[np.float32], iterations: int = 100, state: object = None
    ) -> OuterResult:
        """Decode (codeword, length, value); a code that does not iterate ignores `iterations`."""


def checked_messages(messages: NDArray[np.uint8], code: OuterCode) -> NDArray[np.uint8]:
    """Convert `messages` to the one form that kernels take, or raise a `UsageError`."""
    messages = np.asarray(messages)
    if messages.ndim != 2 or messages.shape[1] != code.dimension:
        raise UsageError(f"messages must be rows of {code.dimension} symbols, not {messages.shape}")
    if messages.size and not 0 <= messages.min() <= messages.max() < code.field_size:
        raise UsageError(f"message symbols must lie between 0 and {code.field_size - 1}")
    return np.require(messages, np.uint8, ["C", "W"])


def checked_probabilities(
    probabilities: NDArray[np.float32], length: int, field_size: int
) -> NDArray[np.float32]:
    """Convert `probabilities` to the one form that kernels take, or raise a `UsageError`."""
    shape = np.shape(probabilities)
    if shape[1:] != (length, field_size):
        raise UsageError(f"probabilities must be (codeword, {length}, {field_size}), not {shape}")
    return np.require(probabilities, np.float32, ["C", "W"])
