"""`NAME:paper` and `NAME:key=value`, and the papers' versions that they name."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, strategies as st
from rapidfuzz.distance import LCSseq

from dnacode import IdsChannel, UsageError, make_decoder, make_inner_code
from dnacode.core.sequences import to_bases, to_text
from dnacode.decoders.betas import Betas
from dnacode.decoders.catalogue import DECODERS, PAPER_OPTIONS, decoder_options
from dnacode.decoders.tcoffee import _merge, align, majority
from tests.decoders.test_joint import PAPER, SMALL, simulate
from tests.naive import enumerate_messages, exact_posteriors
from tests.pools import make_pool, run, sequence

pytestmark = pytest.mark.long

CODE = make_inner_code("cc1", 60)


@pytest.mark.parametrize("name", PAPER_OPTIONS)
def test_each_papers_decoder_decodes(name):
    channel = IdsChannel(0.005, 0.005, 0.005)
    messages, offsets, clusters = simulate(CODE, channel, 20, 3)
    found = make_decoder(f"{name}:paper", CODE, channel).decode(clusters, offsets)
    assert (found.messages == messages).all(axis=1).mean() >= 0.9
    assert PAPER_OPTIONS[name].keys() <= decoder_options(name).keys()


@pytest.mark.parametrize("name", [name for name in DECODERS if name != "msa"])
def test_every_default_can_be_written_in_a_name(name):
    settings = ",".join(f"{key}={option.default}" for key, option in decoder_options(name).items())
    plain = make_decoder(name, CODE, PAPER)
    assert type(make_decoder(f"{name}:{settings}", CODE, PAPER)) is type(plain)


def test_values_get_their_types_and_keywords_win():
    name = "trellis-bma: betas=1/0.1/0/.5, paper, objective=hamming,max-reads=1e1"
    decoder = make_decoder(name, CODE, PAPER)
    assert (decoder.betas, decoder.objective) == (Betas(1, 0.1, 0, 0.5), "hamming")
    assert (decoder.doubt, decoder.max_reads) == (0, 10)
    assert make_decoder("stack:bias=0.2,paper", CODE, PAPER).bias == 0.2
    assert make_decoder("stack:bias=0.2", CODE, PAPER, bias=0.3).bias == 0.3


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("stak:paper", "unknown decoder 'stak'"),
        ("beam:paper", "from no paper"),
        ("stack:", "key=value"),
        ("stack:merge", "key=value"),
        ("stack:bias=0,bias=1", "twice"),
        ("stack:depth=3", "no option 'depth'; it has joint_reads"),
        ("stack:merge=maybe", "true or false"),
        ("stack:bias=nan", "a number"),
        ("stack:bias=2", "0 to 1"),
        ("fano:max_steps=1.5", "whole number"),
        ("fano:max_steps=1e30", "whole number"),
        ("auto:width=0", "positive"),
        ("separate:max_insertions=-1", "negative"),
        ("trellis-bma:betas=1/2", "BACKWARD/EXTRINSIC/INTRINSIC/OUTPUT or none"),
        ("msa:aligner=clustal", "abpoa or t-coffee"),
    ],
)
def test_a_bad_name_is_refused_with_its_cause(name, cause):
    with pytest.raises(UsageError, match=cause):
        make_decoder(name, CODE, PAPER)


def test_commands_take_the_names(tmp_path):
    pool, _ = make_pool(tmp_path, b"by any other name")
    arguments = "decode", sequence(pool, 8), "-o", tmp_path / "out", "--decoder"
    assert run(*arguments, "stak").exit_code == run(*arguments, "beam:width=x").exit_code == 2
    assert run(*arguments, "trellis-bma:paper,max_reads=6").exit_code == 0
    assert (tmp_path / "out").read_bytes() == b"by any other name"


@pytest.mark.parametrize(("spec", "length", "alphabet"), SMALL[:2] + SMALL[4::3])
@given(reads=st.integers(1, 2), cap=st.integers(0, 2), seed=st.integers(0, 999))
def test_the_cap_on_insertions_agrees_with_enumeration(spec, length, alphabet, reads, cap, seed):
    code, channel = make_inner_code(spec, length, alphabet), IdsChannel(0.25, 0.15, 0.1, alphabet)
    _, offsets, clusters = simulate(code, channel, 1, reads, seed)
    assume(clusters.reads.lengths.max() <= length + min(3, cap * length))
    priors = np.random.default_rng(seed).dirichlet([2] * code.symbol_size, code.num_symbols)

    def exact(reads):
        return exact_posteriors(code, channel, reads, offsets, priors, max_insertions=cap)

    def decoded(name):
        decoder = make_decoder(f"{name}:max_insertions={cap}", code, channel)
        return decoder.decode(clusters, offsets, priors)

    expected, likelihood = exact(clusters[0])
    assert decoded("joint").probabilities[0] == pytest.approx(expected, abs=1e-4)
    assert decoded("joint").log_likelihood[0] == pytest.approx(likelihood, abs=1e-3)
    product = np.prod([exact([read])[0] / priors for read in clusters[0]], axis=0) * priors
    product /= product.sum(axis=1, keepdims=True)
    assert decoded("separate").probabilities[0] == pytest.approx(product, abs=1e-4)


def test_the_naive_cap_rules_out_longer_runs():
    code, read = make_inner_code("none", 1), to_bases("ACGT")
    likelihoods = [enumerate_messages(code, PAPER, [read], max_insertions=n)[1] for n in (2, 3)]
    assert likelihoods[0].sum() == 0 < likelihoods[1].sum()


@given(st.lists(st.text("ACGTN", max_size=12), min_size=1, max_size=5))
def test_t_coffee_keeps_order_and_aligns_two_reads_best(texts):
    reads = [to_bases(text) for text in texts]
    columns = align(reads)
    assert [len(row) for row in columns] == [len(text) for text in texts]
    assert all((np.diff(row) > 0).all() for row in columns)
    pair = [reads[0], reads[-1]]
    _, ours, theirs = np.intersect1d(*align(pair), return_indices=True)
    assert np.sum(pair[0][ours] == pair[1][theirs]) == LCSseq.similarity(texts[0], texts[-1])


@given(rows=st.integers(0, 4), width=st.integers(0, 4), seed=st.integers(0, 999))
def test_merging_two_groups_finds_the_heaviest_pairing(rows, width, seed):
    support = np.random.default_rng(seed).integers(3, size=(rows, width)).astype(np.float32)
    best = max(
        support[list(ours), list(theirs)].sum()
        for size in range(min(rows, width) + 1)
        for ours in combinations(range(rows), size)
        for theirs in combinations(range(width), size)
    )
    _, ours, theirs = np.intersect1d(*_merge(support)[:2], return_indices=True)
    assert support[ours, theirs].sum() == best


def test_the_majority_outvotes_each_kind_of_error():
    reads = ["ACGTCAGGTAC", "ACTCAGGTAC", "ACGTCATGGTAC", "ACGTCAGGTCC", "ACGTCAGGTAC"]
    assert to_text(majority([to_bases(read) for read in reads[1:4]])) == reads[0]
    assert to_text(majority([to_bases(read) for read in reads])) == reads[0]


def test_the_papers_bmala_decides_an_uncoded_strand_by_its_consensus():
    code = make_inner_code("none", 110)
    _, offsets, clusters = simulate(code, PAPER, 30, 8)
    decoder = make_decoder("bmala:paper", code, PAPER)
    strands = code.encode(decoder.decode(clusters, offsets).messages, offsets)
    assert np.array_equal(strands.ravel(), decoder.consensus(clusters).bases)
