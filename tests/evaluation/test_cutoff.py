from itertools import product

import numpy as np
import pytest

from dnacode.channel.base import IdsChannel
from dnacode.errors import UsageError
from dnacode.evaluation.complexity import fano_reduction, stack_reduction
from dnacode.evaluation.cutoff import cutoff_noise, cutoff_rate
from dnacode.inner.catalogue import make_inner_code
from tests.naive import read_likelihood


@pytest.mark.parametrize(("alphabet", "block"), [(2, 1), (2, 3), (4, 2)])
def test_substitutions_alone_give_the_textbook_cutoff_rate(alphabet, block):
    error = 0.03
    amplitude = np.sqrt(1 - error) + np.sqrt(error * (alphabet - 1))
    expected = np.log2(alphabet / amplitude**2)
    assert cutoff_rate(IdsChannel(0, 0, error, alphabet), block) == pytest.approx(expected)


@pytest.mark.parametrize("substitution", [0, 0.02])
def test_the_two_exponents_of_the_paper_cancel_at_the_cutoff(substitution):
    """Equations 10, 23 and 24 for a [3, 1] code, with every branch written out."""
    noise = cutoff_noise(1 / 3, substitution, block=3, alphabet=2)
    channel = IdsChannel.conditional(noise, noise, substitution, 2)
    reads = [read for length in range(7) for read in product((0, 1), repeat=length)]
    pairs = list(product(product((0, 1), repeat=3), reads))
    right = np.array([read_likelihood(word, read, channel) for word, read in pairs]) / 8
    wrong = np.array([2.0 ** -len(read) for _, read in pairs])[right > 0] / 8
    right = right[right > 0]
    metrics = np.log2(right / wrong) - 1
    exponents = np.linspace(0.05, 0.9, 851)
    s0 = -exponents[np.argmin([abs(right @ 2 ** (-s * metrics) - 1) for s in exponents])]
    s1 = exponents[np.argmin([abs(wrong @ 2 ** (s * metrics) - 1 / 2) for s in exponents])]
    assert s0 + s1 == pytest.approx(0, abs=0.003)


def test_the_ends_of_the_range():
    assert cutoff_rate(IdsChannel(0.3, 0.3, 0.1)) == 0
    assert cutoff_noise(0.9, 0.1, alphabet=2) == 0
    with pytest.raises(UsageError, match="blocks"):
        cutoff_rate(IdsChannel(0.01, 0.01, 0.01), block=12)


def test_fano_reduction_counts_the_nodes_before_the_tail():
    code = make_inner_code("poly:1,3,3", 15, alphabet=2)
    assert fano_reduction(code, [3, 5], max_drift=4) == (1 + 2 * 7 + 2 * 9 + 2 * 9) / 4


def test_stack_reduction_counts_the_branches_of_every_read():
    code = make_inner_code("none", 4, alphabet=2)
    deletions = IdsChannel(0, 0.1, 0, alphabet=2)
    assert stack_reduction(code, deletions, 3, [4]) == 3 * (1 + 2 + 3 + 4) * 2 * 2 / 4
    assert stack_reduction(code, deletions, 1, [4], excluded=0.2) == (1 + 2 + 2 + 2) * 2 * 2 / 4
