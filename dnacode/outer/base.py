"""The outer code interface."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class OuterResult(NamedTuple):
    messages: NDArray[np.uint8]  # (codeword, dimension): the best guess, verified or not
    extrinsic: NDArray[np.float32]  # (codeword, length, value): what the code adds to its input
    verified: NDArray[np.bool_]  # (codeword): every parity check, or the CRC, holds
    state: object = None  # hand it back to `decode` to go on from here with better input


class OuterCode(Protocol):
    """A block code over a field of 2, 4 or 16 symbols. Threads may share one."""

    @property
    def length(self) -> int: ...

    @property
    def dimension(self) -> int: ...

    @property
    def field_size(self) -> int: ...

    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """(codeword, dimension) to (codeword, length)."""

    def decode(
        self, probabilities: NDArray[np.float32], iterations: int = 100, state: object = None
    ) -> OuterResult:
        """Decode (codeword, length, value); a code that does not iterate ignores `iterations`."""
