"""Viterbi, Fano, stack and bidirectional stack decoding."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.channel.base import IdsChannel
from dnacode.channel.transmit import transmit
from dnacode.core.sequences import Clusters
from dnacode.decoders.catalogue import make_decoder
from dnacode.decoders.sequential.drift_tree import log_likelihood_ratios, make_tree
from dnacode.decoders.sequential.stack_heap import CANDIDATE, keep_best, pop, push
from dnacode.errors import UsageError
from dnacode.evaluation.offsets import random_messages
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import InnerCode
from tests.decoders import naive_search
from tests.naive import read_likelihood

pytestmark = pytest.mark.long

NAMES = ["viterbi", "fano", "stack", "bistack"]
NANOPORE = IdsChannel(0.017, 0.02, 0.022)
WHOLE_TREE = {"max_drift": 40, "extra_insertions": 0}
seeds = st.integers(0, 2**32 - 1)


def frames(code, channel, num_reads, count, seed=0):
    rng = np.random.default_rng(seed)
    messages = random_messages(code, count, rng)
    offsets = rng.integers(0, code.alphabet, (count, code.length), np.uint8)
    return messages, offsets, transmit(code.encode(messages, offsets), channel, num_reads, rng)


def random_priors(code, seed):
    weights = np.random.default_rng(seed).dirichlet([4] * code.symbol_size, code.num_symbols)
    return weights.astype(np.float32)


def random_code(alphabet, num_sections, seed):
    """Uneven widths, a section without a symbol, and several end states."""
    rng = np.random.default_rng(seed)
    sections = []
    for index in range(num_sections):
        shape = (3, 1 if index == 1 else alphabet)
        output = rng.integers(0, alphabet, (*shape, rng.integers(1, 3)))
        sections.append((rng.integers(0, 3, shape), output))
    return InnerCode.from_sections("random", sections, alphabet)


@given(st.sampled_from([2, 4]), seeds)
def test_viterbi_agrees_with_enumeration(alphabet, seed):
    code, channel = random_code(alphabet, 4, seed), IdsChannel(0.08, 0.12, 0.1, alphabet)
    _, offsets, clusters = frames(code, channel, 1, 1, seed)
    priors = random_priors(code, seed)
    messages = np.array(list(product(range(alphabet), repeat=code.num_symbols)), np.uint8)
    strands, read = code.encode(messages, offsets), clusters.reads[0]
    joint = priors[np.arange(code.num_symbols), messages].prod(axis=1, dtype=float)
    joint *= [naive_search.best_alignment(code, channel, strand, read) for strand in strands]
    found = make_decoder("viterbi", code, channel, **WHOLE_TREE).decode(clusters, offsets, priors)
    assert found.erased[0] == (joint.max() == 0)
    chosen = joint[np.all(messages == found.messages, axis=1)]
    assert chosen == pytest.approx(joint.max(), rel=1e-5, abs=0)


def against_naive(name, alphabet, num_reads, **options):
    """For each of a few frames: its naive tree, and the kernel's message and steps."""
    channel = IdsChannel(0.031, 0.047, 0.053, alphabet)
    for seed in range(20):
        code = random_code(alphabet, 10, seed)
        _, offsets, clusters = frames(code, channel, num_reads, 1, seed)
        priors = random_priors(code, seed)
        decoder = make_decoder(name, code, channel, **WHOLE_TREE, **options)
        found = decoder.search(clusters, offsets, priors)
        tree = naive_search.NaiveTree(code, channel, clusters[0], offsets[0], priors)
        yield tree, found.messages[0].tolist(), found.steps[0]


@pytest.mark.parametrize("alphabet", [2, 4])
def test_fano_takes_the_steps_of_the_textbook_algorithm(alphabet):
    for tree, message, steps in against_naive("fano", alphabet, 1, step_size=2):
        assert (message, steps) == naive_search.fano(tree, 2)


@pytest.mark.parametrize(("alphabet", "num_reads"), [(2, 1), (2, 2), (4, 3)])
def test_stack_takes_the_steps_of_the_textbook_algorithm(alphabet, num_reads):
    same_steps = 0
    for tree, message, steps in against_naive("stack", alphabet, num_reads, merge=False, bias=0):
        naive_message, naive_steps = naive_search.stack(tree)
        assert message == naive_message
        same_steps += steps == naive_steps
    assert same_steps >= 15  # paths with equal metrics may be taken in either order


@given(st.lists(st.floats(-9, 9), min_size=2, max_size=40))
def test_a_full_stack_keeps_its_best(metrics):
    heaps, kept = np.zeros((1, 40), CANDIDATE), len(metrics) // 2
    for size, metric in enumerate(metrics):
        push(heaps, 0, size, metric, 0, 0, 0)
    keep_best(heaps, 0, len(metrics), kept)
    popped = [heaps[0, pop(heaps, 0, size)]["metric"] for size in range(kept, 0, -1)]
    assert popped == sorted(metrics, reverse=True)[:kept]


@given(st.sampled_from([2, 4]), seeds)
def test_scores_are_likelihood_ratios(alphabet, seed):
    code, channel = make_inner_code("none", 12, alphabet), IdsChannel(0.1, 0.1, 0.1, alphabet)
    strands, _, clusters = frames(code, channel, 2, 1, seed)
    expected = [read_likelihood(strands[0], r, channel) * alphabet ** len(r) for r in clusters[0]]
    scores = log_likelihood_ratios(make_tree(code, channel, 40, 0), clusters, strands)
    assert scores[0] == pytest.approx(np.log(expected).sum())


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("spec", ["none", "marker:4", "cc2", "tvc2", "syndrome:cc1", "random"])
def test_clean_reads_of_any_code_are_decoded(name, spec):
    code = random_code(4, 30, 1) if spec == "random" else make_inner_code(spec, 40)
    code = code.after_known_bases(9)
    messages, offsets, clusters = frames(code, IdsChannel(0, 0, 0), np.arange(1, 12), 11)
    found = make_decoder(name, code, IdsChannel(0.001, 0.001, 0.001)).decode(clusters, offsets)
    assert np.array_equal(code.encode(found.messages), code.encode(messages))
    assert np.all((found.probabilities > 0) & (found.probabilities < 1))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("num_reads", [1, 2, 7])
def test_probabilities_are_about_as_good_as_they_claim(name, num_reads):
    code = make_inner_code("conv:3/4", 60)
    messages, offsets, clusters = frames(code, NANOPORE, num_reads, 200)
    found = make_decoder(name, code, NANOPORE).decode(clusters, offsets)
    right = found.messages == messages
    assert found.probabilities.max(axis=2).mean() == pytest.approx(right.mean(), abs=0.05)
    assert found.confidence.mean() == pytest.approx(right.all(axis=1).mean(), abs=0.2)
    assert right.mean() > {1: 0.65, 2: 0.75, 7: 0.96}[num_reads]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("channel", [NANOPORE, IdsChannel(0, 0, 0), IdsChannel(0, 0.1, 0)])
def test_odd_clusters(name, channel):
    code = make_inner_code("cc1", 30)
    useless = [[], [""], ["A"], ["ACGT" * 5000]]
    odd = [["N" * 30], ["T" * 29, "", "ACGTN" * 6], ["GATTC" * 6] * 500]
    priors = random_priors(code, 0)
    priors[0] = [0, 1, 0, 0]
    decoder = make_decoder(name, code, channel)
    found = decoder.decode(Clusters.from_texts(useless + odd), None, priors)
    assert all(np.isfinite(field).all() for field in found)
    assert np.allclose(found.probabilities.sum(axis=2), 1)
    assert np.all(found.probabilities[:4] == priors)
    assert found.erased[:4].tolist() == [False, True, True, True]
    assert np.all(found.messages[:4] == priors.argmax(axis=1))
    assert decoder.search(Clusters.from_texts(useless[1:])).erased.all()
    assert decoder.decode(Clusters.from_texts([])).probabilities.shape == (0, *priors.shape)


@pytest.mark.parametrize("name", NAMES[1:])
def test_a_time_out_is_an_erasure_that_gives_the_priors_back(name):
    code = make_inner_code("cc1", 40)
    messages, offsets, clusters = frames(code, IdsChannel(0, 0, 0), 1, 5)
    priors = random_priors(code, 0)
    found = make_decoder(name, code, NANOPORE, max_steps=12).decode(clusters, offsets, priors)
    assert found.erased.all() and np.all(found.steps == 12)
    assert np.all(found.probabilities == priors)
    assert np.array_equal(found.messages[:, :3], messages[:, :3])


@pytest.mark.parametrize("name", NAMES)
def test_the_wrong_offset_is_less_likely_and_less_trusted(name):
    code = make_inner_code("cc1", 60)
    _, offsets, clusters = frames(code, NANOPORE, 1, 30)
    limit = {} if name == "viterbi" else {"max_steps": 20_000}
    decoder = make_decoder(name, code, NANOPORE, **limit)
    right, wrong = (decoder.decode(clusters, each) for each in (offsets, np.roll(offsets, 1, 0)))
    assert np.mean(right.log_likelihood > wrong.log_likelihood) > 0.85
    assert wrong.probabilities.max(axis=2).mean() < right.probabilities.max(axis=2).mean() - 0.1


def test_both_ends_beat_one_and_the_defaults_beat_the_plain_tree():
    code, channel = make_inner_code("syndrome:cc2", 139, 2), IdsChannel(0.015, 0.015, 0, 2)
    messages, offsets, clusters = frames(code, channel, 2, 100)
    plain = {"merge": False, "bias": 0, "extra_insertions": 0}
    errors = []
    for name, options in [("stack", plain), ("bistack", plain), ("bistack", {})]:
        decoder = make_decoder(name, code, channel, max_steps=10_000, stack_size=500, **options)
        errors.append(np.mean(decoder.search(clusters, offsets).messages != messages))
    assert errors[0] > 1.3 * errors[1] > 1.3**2 * errors[2]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("stack", {"joint_reads": 10}),
        ("stack", {"stack_size": 0}),
        ("bistack", {"max_steps": 10**12}),
        ("bistack", {"bias": 2}),
        ("fano", {"step_size": 0}),
        ("fano", {"max_reads": 0}),
        ("fano", {"max_drift": 10**9}),
        ("viterbi", {"max_drift": 20_000}),
    ],
)
def test_what_cannot_work_is_refused(name, options):
    with pytest.raises(UsageError):
        make_decoder(name, make_inner_code("syndrome:cc2", 60), NANOPORE, **options)
