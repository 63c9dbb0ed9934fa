from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.outer.catalogue import make_outer_code
from dnacode.outer.list_decoding import ListDecoder
from dnacode.outer.polar import PolarCode
from tests.outer import naive
from tests.outer.test_ldpc import FIELDS, sent


@pytest.mark.parametrize(("n", "k", "q"), [(9, 1, 2), (64, 32, 4), (100, 40, 16), (150, 90, 4)])
def test_encoding_follows_the_specification(n, k, q):
    messages, codewords, _ = sent(make_outer_code("polar", n, k, q), 1)
    assert codewords[0].tolist() == naive.polar_encode(messages[0].tolist(), n, q)


@given(st.integers(1, 2000), st.integers(8, 2000), st.sampled_from(FIELDS), st.integers(0, 3))
def test_any_size_of_clean_codeword_is_verified(k, parity, q, count):
    code = make_outer_code("polar", k + parity, k, q)
    messages, codewords, _ = sent(code, count)
    result = code.decode(np.eye(q)[codewords])
    assert np.array_equal(result.messages, messages) and result.verified.all()
    assert np.array_equal(result.extrinsic.argmax(axis=2), codewords)


@given(st.permutations(range(23)), st.integers(1, 15))
def test_any_ranking_and_kernel_give_a_polar_code(ranking, alpha):
    code = PolarCode(ranking, 9, 16, alpha)
    messages, codewords, _ = sent(code, 1)
    u = naive.polar_transform(codewords[0].tolist() + [0] * 9, alpha, 16)  # its own inverse
    assert not any(u[position] for position in [*ranking[11:], *range(23, 32)])
    assert np.array_equal(codewords[0, sorted(ranking[:11])[:9]], messages[0])


@pytest.mark.parametrize(("q", "free"), [(2, [3, 6, 9, 12, 15]), (4, [5, 10, 15]), (16, [7])])
def test_a_list_of_every_codeword_is_in_order_of_likelihood(q, free):
    probabilities = np.random.default_rng(q).dirichlet([20] * q, 16).astype(np.float32)
    inputs = np.zeros((q ** len(free), 16), int)
    inputs[:, free] = list(product(range(q), repeat=len(free)))
    words = np.array([naive.polar_transform(u, 1, q) for u in inputs.tolist()])
    order = np.argsort(-probabilities[np.arange(16), words].prod(axis=1, dtype=float))
    decoder = ListDecoder(np.isin(np.arange(16), free), q, len(words))
    assert np.array_equal(decoder.decode(probabilities, len(words)), words[order])


def test_the_list_saves_words_that_one_path_loses():
    ranking = np.argsort(-np.bitwise_count(np.arange(128)).astype(int), kind="stable")
    wrong = []
    for list_size in (1, 32):
        code = PolarCode(ranking, 60, 4, 2, 8, list_size)
        messages, codewords, rng = sent(code, 100)
        result = code.decode(naive.noisy(codewords, 4, 0.2, 0.04, rng))
        wrong.append((result.messages != messages).any(axis=1).sum())
    assert wrong[0] > 20 and wrong[1] < wrong[0] / 4


def test_verified_words_are_kept_and_the_others_say_nothing():
    code = make_outer_code("polar", 1000, 600, 4)
    messages, codewords, rng = sent(code, 2)
    probabilities = naive.noisy(codewords, 4, 0.15, 0.02, rng)
    first = code.decode(np.where([[[True]], [[False]]], probabilities, 0.25))
    assert first.verified.tolist() == [True, False] and np.all(first.extrinsic[1] == 0.25)
    second = code.decode(np.where([[[False]], [[True]]], probabilities, 0.25), state=first.state)
    assert second.verified.all() and np.array_equal(second.messages, messages)
