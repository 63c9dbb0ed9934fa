import numpy as np
import pytest
from hypothesis import given, strategies as st
from rapidfuzz.distance import Levenshtein

from dnacode.channel.base import IdsChannel
from dnacode.core.jit import kernel
from dnacode.core.runner import ThreadRunner
from dnacode.core.sequences import Clusters, Reads, to_bases
from dnacode.core.steps import Steps
from dnacode.reads.clustering.aligned import AlignedClusters
from dnacode.reads.clustering.assemble import cluster_by_ends, join_overlaps
from dnacode.reads.clustering.comparing.overlap import Aligner, extend, trace_back
from dnacode.reads.clustering.consensus.lay_out import lay_out
from dnacode.reads.clustering.copies import molecules_of
from dnacode.reads.clustering.placing.placements import (
    Placements,
    end_classes,
    learn_edges,
    weigh_placements,
)
from dnacode.reads.clustering.placing.spans import Cutter
from dnacode.reads.shards import save_shard
from tests.libraries import Library, turned
from tests.reads.test_clustering import RepeatingRunner

CLEAN = IdsChannel(1e-4, 1e-4, 2e-3)


@kernel
def aligned(aligner, first, second, partners):
    used, other_used, edits = extend(aligner, first, 0, second, 0, 1, False)
    trace_back(aligner, used, other_used, edits, partners)
    return used, other_used, edits


@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.03, 0.08]))
def test_an_extension_is_the_best_pair_of_prefixes_and_its_path_has_its_edits(seed, errors):
    run = Library([], (errors / 3,) * 3, 1, seed=seed)
    shared = run.bases(40)
    first, second = (run.read(shared) + run.bases(12) for _ in range(2))
    partners = np.empty(len(first), np.int32)
    used, other, edits = aligned(Aligner.blank(0.3), to_bases(first), to_bases(second), partners)
    assert edits == Levenshtein.distance(first[:used], second[:other])
    best = max(
        0.15 * (i + j) - Levenshtein.distance(first[:i], second[:j])
        for i in range(len(first) + 1)
        for j in range(len(second) + 1)
    )
    assert 0.15 * (used + other) - edits == pytest.approx(best)
    pairs = [(at, place) for at, place in enumerate(partners[:used].tolist()) if place >= 0]
    changed = sum(first[at] != second[place] for at, place in pairs)
    assert changed + used + other - 2 * len(pairs) == edits


def clustered(tmp_path, texts, runner=None, length=150):
    steps = Steps(tmp_path, runner or ThreadRunner(1))
    pieces = [save_shard(Reads.from_texts(texts), tmp_path, 0)]
    shards = join_overlaps(cluster_by_ends(pieces, steps, length), steps, length)
    return AlignedClusters.concatenate([shard.load() for shard in shards])


@pytest.mark.parametrize("runner", [ThreadRunner(3), RepeatingRunner()])
def test_broken_strands_are_drafted_whole_and_alike_on_any_runner(tmp_path, runner):
    run = Library([], "illumina", 12)
    run.strands = [run.bases(150) for _ in range(150)]
    texts = run.broken(tail=0)
    clusters, others = clustered(tmp_path, texts), clustered(tmp_path, texts, runner)
    assert clusters.members.reads.texts() == others.members.reads.texts()
    assert clusters.consensuses.texts() == others.consensuses.texts()
    consensuses = {*clusters.consensuses.texts(), *map(turned, clusters.consensuses.texts())}
    assert sum(strand in consensuses for strand in run.strands) >= 140


def test_a_chimera_does_not_weld_two_strands(tmp_path):
    run = Library([], "illumina", 1)
    a, b = run.bases(150), run.bases(150)
    parts = [s[at : at + 70] for s in (a, b) for at in (0, 20, 40, 60, 80) for _ in range(2)]
    clusters = clustered(tmp_path, [a[30:75] + b[75:130], a[100:] + b[:50], *parts])
    deep = clusters.take(np.flatnonzero(clusters.members.sizes > 2)).consensuses.texts()
    assert len(deep) == 2
    assert all(any(s in text or turned(s) in text for text in deep) for s in (a, b))
    assert max(map(len, deep)) <= 200


def test_placements_are_weighed_as_their_definition_says():
    run = Library([], "illumina", 1)
    strand = run.bases(60)
    clusters = lay_out(Clusters.from_texts([[strand[2:50], strand[10:], strand[2:44]]]), 0.15)
    edges, size = learn_edges(60, CLEAN), len(clusters.consensuses.bases)
    placements, chances = weigh_placements(clusters, edges, 1e-4, 60)
    (begins, ends), classes, reach = (
        clusters.reaches(),
        end_classes(clusters),
        len(edges.drifts) // 2,
    )

    def fit(edge, side, place):
        overhangs = (place - begins, ends - place)[side].clip(-60, 90)
        rows, copies = np.unique([classes[:, side], overhangs], axis=1, return_counts=True)
        return 0.8 * np.sqrt(copies) @ edges.log_chances[edge, rows[0], 60 + rows[1]]

    def weight(flip, start):
        fars = start + (60 + np.arange(-reach, reach + 1)) * (1 - 2 * flip)
        closings = np.exp([fit(1, 1 - flip, far) for far in fars])
        return np.exp(fit(0, flip, start)) * (closings @ edges.drifts)

    starts = np.where(placements.flip, placements.high, placements.low)
    wanted = np.array([weight(int(f), s) for f, s in zip(placements.flip, starts, strict=True)])
    assert size == 58 and len(chances) > 4
    assert chances / chances.sum() == pytest.approx(wanted / wanted.sum(), rel=0.02)


@pytest.mark.parametrize("flip", [False, True])
def test_spans_stand_in_place_among_unknown_bases(flip):
    run = Library([], "illumina", 1)
    strand, junk = run.bases(100), run.bases(20)
    way = turned if flip else str
    texts = [junk + strand[:70], strand[30:], strand[20:60]]
    clusters = lay_out(Clusters.from_texts([[way(text) for text in texts]]), 0.15)
    low = 0 if flip else 20
    placements = Placements(np.array([0]), np.array([flip]), np.array([low]), np.array([low + 100]))
    spans = Cutter(clusters, learn_edges(100, CLEAN)).spans(placements, 10).reads
    assert spans.texts() == [
        strand[:70] + "N" * 30,
        "N" * 30 + strand[30:],
        "N" * 20 + strand[20:60] + "N" * 40,
    ]
    assert spans.open_ended.tolist() == [True, False, True]


def test_copies_of_a_molecule_vote_and_count_once():
    run = Library([], "illumina", 1)
    strand = run.bases(100)
    shorter, misread = strand[:40] + strand[41:], strand[:9] + turned(strand[9]) + strand[10:]
    clusters = Clusters.from_texts([[shorter, misread, strand, shorter, strand], [], [strand]])
    molecules, copies = molecules_of(clusters)
    assert molecules.reads.texts() == [strand, shorter, strand]
    assert (molecules.sizes.tolist(), copies.tolist()) == ([2, 0, 1], [3, 2, 1])
