from dataclasses import astuple, replace
from itertools import islice

import numpy as np
import pytest

from dnacode.channel.align import expected_counts, log_odds
from dnacode.channel.base import IdsChannel
from dnacode.channel.catalogue import load_channel
from dnacode.channel.fit import evidence, fit_channel, flat_model
from dnacode.channel.learn import learn_channel
from dnacode.channel.sample import sample_reads
from dnacode.core.sequences import Clusters, Reads
from dnacode.errors import UsageError
from tests.channel.naive import random_strands

PLAIN = IdsChannel(0.01, 0.03, 0.02)


def simulate(channel, count=200, copies=5, seed=0):
    strands = random_strands(count, 120, seed)
    return sample_reads(strands, channel, copies, np.random.default_rng(seed)), strands


def rates(channel):
    return astuple(channel.independent())[:3]


def test_expected_counts_are_the_gradient_of_the_likelihood():
    tables = flat_model(load_channel("nanopore")).tables.without_qualities()
    clusters, strands = simulate(PLAIN, 10, 2)
    counts = expected_counts(tables, clusters, strands, np.ones((20, 1))).outcomes
    for seed in range(3):
        nudge = np.random.default_rng(seed).normal(0, 0.01, counts.shape).astype(np.float32)
        up, down = (
            log_odds(tables._replace(rows=tables.rows * np.exp(change)), clusters, strands).sum()
            for change in (nudge, -nudge)
        )
        assert (up - down) / 2 == pytest.approx(np.vdot(counts, nudge), rel=0.01)


@pytest.mark.parametrize("start", [None, "nanopore", "illumina"])
def test_independent_errors_are_recovered_from_any_start(start):
    model = fit_channel(*simulate(PLAIN), start and load_channel(start))
    assert rates(model) == pytest.approx(rates(PLAIN), rel=0.35)
    exam = simulate(PLAIN, seed=1)
    assert (evidence(flat_model(PLAIN), *exam) - evidence(model, *exam)) / 1000 < 0.2
    assert model.context is None and model.sharing < 0.01


def test_a_context_that_fits_is_kept_and_rescaled():
    nanopore = load_channel("nanopore")
    model = fit_channel(*simulate(replace(nanopore, context_strength=0.7)), nanopore)
    assert model.context is nanopore.context
    assert model.context_strength == pytest.approx(0.7, abs=0.1)


def test_strays_are_left_out():
    clusters, strands = simulate(PLAIN)
    strays = random_strands(len(strands), 120, seed=9)
    mixed = Clusters.from_arrays([*clusters[row], strays[row]] for row in range(len(strands)))
    assert rates(fit_channel(mixed, strands)) == pytest.approx(rates(PLAIN), rel=0.1)


def test_shared_errors_are_measured():
    templates, strands = simulate(IdsChannel(0, 0, 0.01), copies=1)
    clusters = sample_reads(templates.reads, IdsChannel(0, 0, 0.03), 5, np.random.default_rng(1))
    assert fit_channel(clusters, strands).sharing == pytest.approx(0.25, abs=0.05)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_little_data_changes_little(count):
    nanopore = load_channel("nanopore")
    model, exam = fit_channel(*simulate(nanopore, count, 1), nanopore), simulate(nanopore, seed=1)
    assert (evidence(nanopore, *exam) - evidence(model, *exam)) / 1000 < 2


def test_quality_scores_are_learnt_only_if_they_vary():
    clusters, strands = simulate(load_channel("nanopore"))
    means = fit_channel(clusters, strands).qualities @ np.arange(64)
    assert means[0] > means[2] + 4
    reads = clusters.reads
    constant = Reads(reads.bases, reads.starts, np.full_like(reads.bases, 12))
    assert fit_channel(Clusters(constant, clusters.starts), strands).qualities is None


def test_a_context_is_learnt_from_scratch():
    nanopore = load_channel("nanopore")
    lesson, exam = simulate(nanopore, 1500, 2), simulate(nanopore, seed=1)
    learnt = next(islice(learn_channel(*lesson), 0, None))
    assert evidence(learnt, *exam) > evidence(fit_channel(*lesson), *exam) + 500


def test_references_must_match_the_clusters():
    with pytest.raises(UsageError, match="as many references"):
        fit_channel(simulate(PLAIN, 3)[0], random_strands(2, 120))
