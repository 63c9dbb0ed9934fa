import numpy as np
import pytest

from dnacode import Clusters, IdsChannel, transmit
from dnacode.decoders.adapt import adapt_channel


def test_the_best_reads_coming_first_does_not_flatter_the_channel():
    rng = np.random.default_rng(0)
    strands = rng.integers(0, 4, (150, 100), np.uint8)
    good, bad = (transmit(strands, IdsChannel(p, p, p), 12, rng) for p in (0.005, 0.035))
    clusters = Clusters.from_arrays(good[at] + bad[at] for at in range(len(strands)))
    assert 1 - adapt_channel(clusters, 100).independent().copy == pytest.approx(0.06, abs=0.012)
