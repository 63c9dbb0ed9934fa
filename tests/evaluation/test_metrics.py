import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.core.sequences import Clusters, to_bases
from dnacode.evaluation import metrics
from dnacode.evaluation.error_profile import measure_errors
from dnacode.evaluation.offsets import offsets_for, random_messages
from dnacode.inner.catalogue import make_inner_code


@given(st.sampled_from(["none", "marker:3", "conv", "tvc2"]), st.integers(0, 99))
def test_offsets_make_any_strand_a_codeword(spec, seed):
    rng, code = np.random.default_rng(seed), make_inner_code(spec, 40)
    strands, messages = rng.integers(4, size=(3, 40), dtype=np.uint8), random_messages(code, 3, rng)
    assert (code.encode(messages, offsets_for(code, messages, strands)) == strands).all()


@pytest.mark.parametrize(("belief", "bits"), [(1, 2), (0.5, 1), (0.25, 0), (0, -19.93)])
def test_the_bcjr_once_rate_counts_the_inner_codes_loss(belief, bits):
    code = make_inner_code("marker:10", 110)
    messages = random_messages(code, 2, np.random.default_rng(0))
    probabilities = np.where(np.eye(4)[messages], belief, (1 - belief) / 3)
    rate = metrics.bcjr_once_rate(probabilities, messages, code)
    assert rate == pytest.approx(bits * 100 / 110, abs=0.005)


def test_a_shift_is_many_hamming_errors_but_few_edits():
    truth = np.stack([to_bases("ACGTACGTAC")] * 2)
    decided = np.stack([truth[0], to_bases("CGTACGTACG")])
    assert metrics.exact_matches(decided, truth).tolist() == [True, False]
    assert metrics.hamming_errors(decided, truth).tolist() == [0, 1]
    assert metrics.edit_errors(decided, truth).tolist() == [0, 0.2]


def test_intervals():
    assert metrics.proportion(np.arange(100) < 50) == pytest.approx((0.5, 0.4038, 0.5962), abs=1e-4)
    assert metrics.proportion(np.ones(10, bool)) == pytest.approx((1, 0.7225, 1), abs=1e-4)
    assert metrics.mean(np.array([0.0, 2.0]), least=0) == pytest.approx((1, 0, 2.96), abs=1e-3)


@pytest.mark.parametrize(("read", "kind"), [("ACTGTAC", 0), ("ACTAC", 1), ("ACATAC", 2)])
def test_errors_are_placed_at_their_base(read, kind):
    profile = measure_errors(Clusters.from_texts([[read, read]]), to_bases("ACGTAC")[None])
    assert profile[kind] == [0, 0, 1, 0, 0, 0] and np.sum(profile) == 1
