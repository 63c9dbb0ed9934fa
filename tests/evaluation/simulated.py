"""A small data set with known errors."""

import numpy as np

from dnacode.channel.catalogue import load_channel
from dnacode.channel.transmit import transmit
from dnacode.evaluation.dataset import Dataset

CHANNEL = "ids:0.02,0.02,0.02"


def simulated_dataset(count=150, copies=6, channel=CHANNEL):
    rng = np.random.default_rng(1)
    strands = rng.integers(4, size=(count, 60), dtype=np.uint8)
    return Dataset(transmit(strands, load_channel(channel), copies, rng), strands)
