"""What decoding one group showed."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import IdsChannel
from dnacode.core.sequences import Indices


@dataclass(frozen=True)
class GroupResult:
    recovered: bool
    rounds: int
    coverage: Indices  # (reads): how many strands were given that many
    information: NDArray[np.float64]  # (reads): the bits that those strands brought in all
    channel: IdsChannel  # the rates of the model that decoded it
    edits: Indices  # (edits or reads compared; insertion, deletion or substitution; base)
    # If it failed:
    covered: NDArray[np.float64] | None = None  # (base): the share of seen strands read there
    lone_share: float = 1.0  # of its reads, those that no other read is a copy of
    # For some of its strands, the reads over the address, without which a strand goes unseen.
    address_depths: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    resumed: bool = False
    sample: float = 1.0  # the share of the run's reads that it was decoded from
    exhaustive: bool = False  # it took the last rung of the ladder
    # If it was recovered:
    unseen: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # within a sample
    doubt: NDArray[np.float64] | None = None  # by `measure_doubt`, for a few groups
