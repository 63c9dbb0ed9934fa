import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.errors import UsageError
from dnacode.outer.catalogue import make_outer_code
from dnacode.outer.field import galois_field
from tests.outer import naive

FIELDS = (2, 4, 16)


def sent(code, count, seed=0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(code.field_size, size=(count, code.dimension), dtype=np.uint8)
    return messages, code.encode(messages), rng


@pytest.mark.parametrize("q", FIELDS)
def test_field_tables(q):
    field = galois_field(q)
    assert field.product.tolist() == [[naive.times(a, b, q) for b in range(q)] for a in range(q)]
    assert all(field.product[a, field.inverse[a]] == 1 for a in range(1, q))


@pytest.mark.parametrize(
    ("n", "k", "q", "profile"),
    [
        (4, 1, 2, (2, 18, 44)),
        (40, 37, 4, (3, 3, 0)),
        (301, 170, 16, (2, 18, 44)),
        (1100, 803, 4, (2, 12, 40)),
        (1500, 333, 2, (4, 9, 100)),
    ],
)
def test_encoding_follows_the_specification(n, k, q, profile):
    messages, codewords, _ = sent(make_outer_code("ldpc", n, k, q, profile), 1)
    assert codewords[0].tolist() == naive.ldpc_encode(messages[0].tolist(), n, q, profile)


@given(st.integers(1, 3000), st.integers(3, 3000), st.sampled_from(FIELDS), st.integers(0, 20))
def test_any_size_of_clean_codeword_is_verified(k, parity, q, count):
    code = make_outer_code("ldpc", k + parity, k, q)
    messages, codewords, _ = sent(code, count)
    result = code.decode(np.eye(q)[codewords])
    assert np.array_equal(codewords[:, :k], messages)
    assert np.array_equal(result.messages, messages) and result.verified.all()


@pytest.mark.parametrize(("n", "q"), [(60, 16), (256, 2), (2048, 4)])
def test_extrinsics_match_naive_propagation(n, q):
    code = make_outer_code("ldpc", n, n // 2, q, (3, 5, 64))
    probabilities = np.random.default_rng(n).dirichlet([0.4] * q, (3, n)) * 0.99 + 0.01 / q
    expected = naive.layered_extrinsics(code.graph, probabilities[2], 2)
    np.testing.assert_allclose(code.decode(probabilities, 2).extrinsic[2], expected, atol=0.01)


@pytest.mark.parametrize(("rate", "erased"), [(0.55, 0.41), (0.74, 0.235), (0.93, 0.058)])
def test_erasures_close_to_capacity_are_filled(rate, erased):
    code = make_outer_code("ldpc", 40_000, int(40_000 * rate), 4)
    messages, codewords, rng = sent(code, 1)
    result = code.decode(naive.noisy(codewords, 4, erased, 0, rng), 200)
    assert (result.messages != messages).sum() <= 12


def test_sure_and_wrong_symbols_are_overruled():
    code = make_outer_code("ldpc", 10_000, 7000, 4)
    messages, codewords, rng = sent(code, 1)
    codewords[0, rng.choice(10_000, 50)] ^= 1
    probabilities = np.eye(4, dtype=np.float32)[codewords]
    probabilities[0, :3], probabilities[0, 3:6] = 0, np.nan
    result = code.decode(probabilities)
    assert result.verified.all() and np.array_equal(result.messages, messages)
    assert np.isfinite(result.extrinsic).all()


def test_nothing_but_erasures_is_not_verified():
    result = make_outer_code("ldpc", 3000, 1500, 4).decode(np.full((1, 3000, 4), 0.25))
    assert not result.verified.any()
    np.testing.assert_allclose(result.extrinsic, 0.25, atol=0.01)


def test_resuming_equals_running_on():
    code = make_outer_code("ldpc", 5000, 3000, 4)
    _, codewords, rng = sent(code, 2)
    probabilities = naive.noisy(codewords, 4, 0.3, 0.04, rng)
    resumed = code.decode(probabilities, 2, code.decode(probabilities, 2).state)
    np.testing.assert_allclose(
        resumed.extrinsic, code.decode(probabilities, 4).extrinsic, atol=0.02
    )


def test_a_failed_word_resumes_with_better_input():
    code = make_outer_code("ldpc", 5000, 3000, 4)
    messages, codewords, rng = sent(code, 1)
    failed = code.decode(naive.noisy(codewords, 4, 0.4, 0.05, rng))
    result = code.decode(naive.noisy(codewords, 4, 0.15, 0.03, rng), state=failed.state)
    assert not failed.verified.any()
    assert result.verified.all() and np.array_equal(result.messages, messages)


@pytest.mark.parametrize(
    "arguments",
    [
        ("turbo", 100, 50, 4),
        ("ldpc", 100, 100, 4),
        ("ldpc", 100, 98, 4),
        ("ldpc", 100, 0, 4),
        ("ldpc", 1 << 30, 50, 4),
        ("ldpc", 100, 50, 8),
        ("ldpc", 100, 50, 4, (0, 0, 0)),
        ("ldpc", 100, 50, 4, (3, 200, 10)),
        ("polar", 5000, 50, 4),
        ("polar", 100, 99, 4),
    ],
)
def test_impossible_codes_are_refused(arguments):
    with pytest.raises(UsageError):
        make_outer_code(*arguments)


@pytest.mark.parametrize("family", ["ldpc", "polar"])
def test_arrays_that_do_not_fit_are_refused(family):
    code = make_outer_code(family, 100, 50, 4)
    with pytest.raises(UsageError, match="rows of 50"):
        code.encode(np.zeros((1, 49), np.uint8))
    with pytest.raises(UsageError, match="between 0 and 3"):
        code.encode(np.full((1, 50), 4))
    with pytest.raises(UsageError, match="probabilities"):
        code.decode(np.ones((1, 100, 2)))
    with pytest.raises(UsageError, match="state"):
        code.decode(np.ones((40, 100, 4)), state=code.decode(np.ones((1, 100, 4))).state)
