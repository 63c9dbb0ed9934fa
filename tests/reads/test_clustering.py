import pickle
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, strategies as st
from rapidfuzz.distance import Levenshtein

from dnacode.core.runner import ThreadRunner
from dnacode.core.sequences import Clusters, Reads, to_bases, to_text
from dnacode.core.steps import Steps
from dnacode.reads.clustering import assemble
from dnacode.reads.clustering.assemble import cluster_by_ends, cluster_reads
from dnacode.reads.clustering.comparing.distance import banded_distance
from dnacode.reads.clustering.comparing.overlap import tolerance_for
from dnacode.reads.clustering.components import Block
from dnacode.reads.clustering.consensus.lay_out import lay_out
from dnacode.reads.clustering.linking.rounds import link_by_ends
from dnacode.reads.clustering.linking.seeds import sort_by_bits
from dnacode.reads.clustering.orient import orient_clusters
from dnacode.reads.shards import save_shard
from tests.reads.runs import TAG, misread, random_texts, sequence, turn


class RepeatingRunner:
    """What a cluster of machines may do: pickle each step, and run it twice, in any order."""

    def map(self, step, items):
        calls = [pickle.dumps((step, item)) for item in items]
        results = [step(item) for step, item in map(pickle.loads, calls[::-1] + calls)]
        return iter(results[len(calls) :])


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def as_texts(clusters):
    return [[to_text(read) for read in clusters[index]] for index in range(len(clusters))]


def strands_by_cluster(texts, owners):
    owner_of = dict(zip(texts + [turn(text) for text in texts], [*owners] * 2, strict=True))
    clusters = as_texts(cluster_reads(Reads.from_texts(texts)))
    assert sum(map(len, clusters)) == len(texts)
    return [{owner_of[text] for text in cluster} for cluster in clusters]


@given(st.text("ACGT", max_size=30), st.text("ACGT", max_size=30))
def test_distance_is_exact_within_the_band(first, second):
    assert banded_distance(to_bases(first), to_bases(second)) == Levenshtein.distance(first, second)


@pytest.mark.parametrize("length", [64, 150, 2000])
def test_the_band_holds_two_noisy_reads(rng, length):
    strands = random_texts(rng, 20, length)
    for pair in zip(misread(rng, strands, 0.12), misread(rng, strands, 0.12), strict=True):
        assert banded_distance(*map(to_bases, pair)) == Levenshtein.distance(*pair)


@given(st.lists(st.integers(0, 2**64 - 1)), st.integers(0, 58), st.integers(1, 6))
def test_sorting_by_bits_is_stable(values, lowest, bits):
    ordered, starts = sort_by_bits(np.array(values, np.uint64), lowest, bits)
    digits = [(value >> lowest) % 2**bits for value in values]
    assert ordered.tolist() == [values[at] for at in np.argsort(digits, kind="stable")]
    assert np.diff(starts).tolist() == [digits.count(digit) for digit in range(2**bits)]


@pytest.mark.parametrize(
    ("length", "errors", "recall"),
    [(150, 0.06, 0.999), (60, 0.06, 0.99), (150, 0.12, 0.99), (1000, 0.12, 0.99)],
)
def test_lone_pairs_find_each_other_and_no_one_else(rng, length, errors, recall):
    strands = random_texts(rng, 2000, length)
    texts = misread(rng, strands + [turn(strand) for strand in strands], errors)
    found = strands_by_cluster(texts, [*range(2000)] * 2)
    assert all(len(cluster) == 1 for cluster in found)
    assert len(found) - 2000 <= (1 - recall) * 2000


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize("strands", [2, 60])
def test_deep_clusters_stay_whole_despite_a_shared_tag(rng, strands, both_ways):
    inserts = [TAG + rest for rest in random_texts(rng, strands, 94)]
    texts, owners = sequence(rng, inserts, 6000, 0.06, both_ways=both_ways)
    assert sorted(map(sorted, strands_by_cluster(texts, owners))) == [
        [strand] for strand in range(strands)
    ]


def test_strands_that_overlap_are_told_apart(rng):
    (long,) = random_texts(rng, 1, 400)
    texts, owners = sequence(rng, [long[at : at + 110] for at in range(0, 280, 14)], 500, 0.05)
    assert sorted(map(sorted, strands_by_cluster(texts, owners))) == [[at] for at in range(20)]


def test_a_fused_read_does_not_join_two_clusters(rng):
    strands = random_texts(rng, 2, 200)
    texts = [*misread(rng, strands * 3, 0.05), strands[0] + strands[1]]
    assert sorted(map(sorted, strands_by_cluster(texts, [0, 1] * 3 + [2]))) == [[0], [1], [2]]


def test_reads_run_one_way_and_the_worst_comes_last(rng):
    (strand,) = random_texts(rng, 1, 150)
    good, (bad,) = misread(rng, [strand] * 6, 0.02), misread(rng, [strand], 0.15)
    texts = [bad, *good[:3], *map(turn, good[3:])]
    (cluster,) = as_texts(cluster_reads(Reads.from_texts(texts)))
    assert (sorted(cluster[:-1]), cluster[-1]) == (sorted(good), bad)


@given(st.lists(st.text("ACN", max_size=200), max_size=12))
def test_odd_reads_each_come_out_once(texts):
    clusters = cluster_reads(Reads.from_texts(texts))
    either_way = [min(text, turn(text)) for text in clusters.reads.texts()]
    assert sorted(either_way) == sorted(min(text, turn(text)) for text in texts)
    assert (clusters.sizes > 0).all()


@pytest.mark.parametrize("runner", [ThreadRunner(1), ThreadRunner(3), RepeatingRunner()])
def test_shards_give_the_same_clusters_as_memory(rng, tmp_path, runner):
    plain = Reads.from_texts(sequence(rng, random_texts(rng, 4000, 100), 12_000, 0.1)[0])
    reads = Reads(plain.bases, plain.starts, rng.integers(0, 40, len(plain.bases), np.uint8))
    parts = np.split(np.arange(12_000), [3, 3, 2500, 7000, 12_000])
    pieces = [save_shard(reads.take(part), tmp_path, at) for at, part in enumerate(parts)]
    with patch.object(assemble, "align_clusters", lambda found, _: (lay_out(found, 0.4), 0.2)):
        shards = cluster_by_ends(pieces, Steps(tmp_path, runner))
    found = Clusters.concatenate([shard.load().members for shard in shards])
    wanted = lay_out(cluster_reads(reads), 0.4).members
    assert len(shards) > 2 and as_texts(found) == as_texts(wanted)
    assert np.array_equal(found.reads.qualities, wanted.reads.qualities)
    assert set(tmp_path.iterdir()) == {shard.path for shard in shards}


@pytest.mark.parametrize(
    ("gains", "hasty", "rounds"),
    [
        ([0.5, 0.3, 0.08, 0.015, 0.01, 0.005, 0.003, 0.002], True, 4),  # broken, accurate reads
        ([0.5, 0.3, 0.08, 0.015, 0.01, 0.005, 0.003, 0.002], False, 8),
        ([0.007, 0.015, 0.03, 0.03, 0.02, 0.015, 0.012, 0.01], True, 8),  # very noisy ones
    ],
)
def test_haste_skips_only_rounds_that_gain_far_less_than_the_first(gains, hasty, rounds):
    left = list(gains)

    def link(_, __, jobs, ___):
        chosen = np.flatnonzero(jobs[0][1])
        yield 2 * chosen[: 2 * int(left.pop(0) * len(chosen))].reshape(-1, 2)

    with patch.object(Steps, "shuffle", link):
        link_by_ends([Block(0, 20_000, [])], 20_000 * 100, Steps(), hasty)
    assert len(gains) - len(left) == rounds


def test_no_reads_give_no_shards(tmp_path):
    assert cluster_by_ends([save_shard(Reads.from_texts([]), tmp_path, 0)], Steps(tmp_path)) == []


def test_formed_clusters_are_turned_the_way_most_reads_run(rng):
    strand, junk = random_texts(rng, 2, 110)
    a, b, c = misread(rng, [strand] * 3, 0.1)
    mixed = [[turn(a), b, c], [], [junk, a, turn(b), c], [a], [a, turn(b)], [junk, a]]
    wanted = [[a, b, c], [], [junk, a, b, c], [a], [a, b], [junk, a]]
    assert as_texts(orient_clusters(Clusters.from_texts(mixed))) == wanted


@pytest.mark.parametrize("shared", [20, 24, 28])
def test_strands_that_open_alike_are_not_cut_down_to_that_word(shared):
    rng = np.random.default_rng(shared)
    strands = rng.integers(0, 4, (12, 70), np.uint8)
    strands[:, :shared] = strands[0, :shared]
    laid_out = lay_out(Clusters.from_arrays([list(strands.repeat(3, axis=0))]), tolerance_for(0.0))
    assert sorted(laid_out.consensuses.texts()) == sorted(Reads.from_rows(strands).texts())
