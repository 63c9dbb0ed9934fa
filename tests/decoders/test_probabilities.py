import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.decoders.probabilities import entropies, normalised


@given(st.integers(0, 2**32), st.sampled_from([2, 4]), st.sampled_from([1e-20, 1.0, 1e20]))
def test_kernels_agree_with_double_precision(seed, size, scale):
    shares = np.random.default_rng(seed).dirichlet(np.full(size, 0.2), (5, 37)) + 1e-12
    weights = (shares * scale).astype(np.float32)
    assert normalised(weights) == pytest.approx(shares, abs=1e-6)
    assert entropies(weights) == pytest.approx(-(shares * np.log2(shares)).sum((1, 2)), abs=1e-4)


def test_zeros_say_nothing_and_certainty_has_no_entropy():
    weights = np.float32([[[0, 0, 0, 0]], [[0, 3, 0, 0]]])
    assert normalised(weights) == pytest.approx(np.float32([[[0.25] * 4], [[0, 1, 0, 0]]]))
    assert entropies(weights) == pytest.approx([2, 0], abs=1e-6)
    assert weights[1, 0, 1] == 3 and entropies(weights[:0]).shape == (0,)
