import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.errors import UsageError
from dnacode.outer.evolution import centred, search_protographs, threshold
from dnacode.outer.field import galois_field
from dnacode.outer.graph import syndrome
from dnacode.outer.polar_design import kernel_failure_rates, rank_positions
from dnacode.outer.protograph import DESIGNED, WIMAX, ProtographCode
from tests.outer import naive
from tests.outer.test_ldpc import sent


def erasures(share, q=4):
    rows = np.tile(np.eye(q, dtype=np.float32)[0], (2000, 1))
    rows[: round(2000 * share)] = 1 / q
    return rows


@pytest.mark.parametrize(
    ("base", "lifting", "q", "expected"),
    [
        (DESIGNED, 60, 16, (240, 120, 10)),
        (DESIGNED, 16, 4, (64, 32, 8)),
        (WIMAX, 10, 16, (240, 120, 6)),
    ],
)
def test_the_papers_codes(base, lifting, q, expected):
    code = ProtographCode(base, lifting, q, attempts=20 if base is WIMAX else 500)
    assert (code.length, code.dimension, code.girth) == expected
    assert sorted(np.bincount(code.graph.columns)) == sorted(np.sum(base, 0).repeat(lifting))
    messages, codewords, rng = sent(code, 20)
    assert not syndrome(code.graph, galois_field(q).product, codewords).any()
    result = code.decode(naive.noisy(codewords, q, 0.06, 0.005, rng))
    assert result.verified.all() and np.array_equal(result.messages, messages)


def test_dependent_checks_add_to_the_dimension():
    code = ProtographCode([[2, 2]], 20, 2, attempts=1)  # even degrees: the checks sum to zero
    assert code.dimension > 20
    assert not syndrome(code.graph, galois_field(2).product, sent(code, 5)[1]).any()


@pytest.mark.parametrize("base", [[1, 2], [[1, 1], [1, 1]], [[1, 0]], [[1, -1]], [[1.5, 1]]])
def test_bad_base_matrices_are_refused(base):
    with pytest.raises(UsageError, match="base matrix"):
        ProtographCode(base, 8, 4)


@pytest.mark.parametrize(("base", "exact"), [([[3, 3]], 0.4294), ([[4, 4]], 0.3834)])
def test_erasure_thresholds_of_regular_codes(base, exact):
    noises = np.arange(0.3, 0.5, 0.005).tolist()
    assert threshold(base, erasures, noises) == pytest.approx(exact, abs=0.012)


def test_the_search_ranks_by_threshold():
    found = search_protographs((1, 2), 3, erasures, [0.2, 0.4, 0.438])
    assert found == [(0.438, ((2, 3),)), (0.4, ((3, 3),)), (0.2, ((2, 2),))]  # 0.449, 0.429, 1/3
    assert threshold([[3, 3]], erasures, [0.6]) is None


def test_centring_moves_the_sent_value_to_zero():
    assert centred(np.array([[1, 2, 3, 4]]), np.array([2], np.uint8)).tolist() == [[3, 4, 1, 2]]


def test_a_kernel_should_separate_the_values_that_the_channel_confuses():
    rates = kernel_failure_rates(np.tile([0.5, 0.5, 0, 0], (100, 1)))
    assert rates == pytest.approx({1: 0.5, 2: 0, 3: 0}, abs=1e-6)


def test_ranking_on_erasures_is_the_known_one():
    samples = naive.noisy(np.zeros((4000, 8), int), 4, 0.5, 0, np.random.default_rng(0))
    assert rank_positions(samples, 2).tolist() == [7, 6, 5, 3, 4, 2, 1, 0]


@given(q=st.sampled_from([2, 4, 16]), lifting=st.integers(2, 9), seed=st.integers(0, 999))
def test_redrawn_codes_have_exactly_the_words_that_their_checks_allow(q, lifting, seed):
    first = ProtographCode(DESIGNED, lifting, q, seed, attempts=1, shuffled=seed % 2)
    code, field = first.redrawn(np.random.default_rng(seed)), galois_field(q)
    assert not syndrome(code.graph, field.product, sent(code, 4)[1]).any()
    assert not syndrome(first.graph, field.product, sent(first, 4)[1]).any()
    # The rank over GF(2) of all multiples of the checks, by elimination on whole numbers.
    checks = np.zeros((code.graph.num_checks, code.length), np.uint8)
    checks[code.graph.rows, code.graph.columns] = code.graph.coefficients
    basis = []
    for row in field.product[:, checks].reshape(-1, code.length):
        number = int.from_bytes(row.tobytes())
        for other in basis:
            number = min(number, number ^ other)
        basis += [number] * (number > 0)
    assert len(basis) == (code.length - code.dimension) * field.bits
