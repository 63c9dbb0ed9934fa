from itertools import chain, product

import numpy as np
import pytest

from dnacode.channel.base import IdsChannel
from dnacode.errors import UsageError
from dnacode.evaluation.complexity import fano_reduction, stack_reduction, trellis_size
from dnacode.evaluation.cutoff import cutoff_noise, cutoff_rate, likelihood_ratios
from dnacode.evaluation.fano_bound import _other_drifts, fano_bound
from dnacode.evaluation.scheme import Scheme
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


def test_successors_multiply_each_step():
    code, channel = make_inner_code("none", 4, alphabet=2), IdsChannel(0.1, 0.1, 0, alphabet=2)
    visits, successors = (
        stack_reduction(code, channel, 3, [4], successors=each) for each in (0, 1)
    )
    assert visits / successors == pytest.approx(2 * 3**3)


def test_the_trellis_has_the_sizes_that_the_paper_prints():
    channel = IdsChannel(0.15, 0.15, 0)
    assert trellis_size(make_inner_code("cc1", 128), channel, 3, joint=True).states == 4 * 48**3
    code, single = make_inner_code("tvc2", 960), 960 // 4 * 2**4
    assert trellis_size(code, channel, 3) == (131, 131, single * 3 * 131 * 13)
    assert trellis_size(code, channel, 2, joint=True).edges == single * (131 * 13) ** 2


@pytest.mark.parametrize("substitution", [0, 0.02])
def test_fanos_bound_holds_and_ends_at_the_cutoff(substitution):
    cutoff = cutoff_noise(1 / 3, substitution, block=3, alphabet=2)
    scheme = Scheme(318, "poly:117,127,155", "fano:paper", 2, substitution)
    bounds = [fano_bound(scheme.channel(cutoff * each), 1, 3) for each in (0, 0.5, 0.99, 1.01)]
    assert bounds[0].steps < bounds[1].steps < bounds[2].steps < bounds[3].steps == np.inf
    assert bounds[2].sigma_0 + bounds[2].sigma_1 == pytest.approx(0, abs=0.01)
    link, rng = scheme.link(cutoff / 2), np.random.default_rng(0)
    steps = link.decoder.search(*link.send(link.random_words(100, rng), rng)).steps
    assert 1 < steps.mean() / 106 < bounds[1].steps


def test_the_right_word_at_a_wrong_drift_agrees_with_enumeration():
    channel = IdsChannel(0.1, 0.15, 0.05, 2)
    reads = [list(product((0, 1), repeat=length)) for length in range(5)]
    found = _other_drifts(likelihood_ratios(channel, 2))
    for (row, word), length in product(enumerate(reads[2]), range(5)):
        for column, seen in enumerate(reads[length]):
            expected = sum(
                read_likelihood(word, sent, channel) / 4 / 2 ** max(length - len(sent), 0)
                for sent in chain(*reads)
                if len(sent) != length and sent[:length] == seen[: len(sent)]
            )
            assert found[length][row, column] == pytest.approx(expected)
