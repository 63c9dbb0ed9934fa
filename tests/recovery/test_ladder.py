"""The ladder of effort, and the kernels of its lowest rung against naive versions."""

import logging
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, strategies as st
from rapidfuzz.distance import Levenshtein

from dnacode.channel.base import IdsChannel
from dnacode.core.sequences import Clusters, Reads
from dnacode.decoders.gapless import GaplessDecoder
from dnacode.flows.decode import decode_reads
from dnacode.inner.catalogue import make_inner_code
from dnacode.reads.clustering.mixtures import dissenting_shares
from dnacode.reads.cycles import BadCall, erase_calls, find_bad_calls
from dnacode.reads.trimming.normalisation import MOST_COPIES, without_surplus
from dnacode.recovery.ladder import ladder_for, steps_of
from dnacode.report.presence import present_shares
from tests.libraries import Library
from tests.pools import make_pool, random_bytes, sequence

SEEDS = st.integers(0, 1 << 30)


@pytest.mark.parametrize(
    ("density", "run", "rung"),
    [
        (1.4, {"channel": "illumina"}, "exact"),
        (1.0, {}, "separate"),
        (1.5, {"coverage": 4.2, "seed": 1}, "near"),
    ],
)
def test_a_run_ends_on_the_lowest_rung_that_will_do(tmp_path, caplog, density, run, rung):
    caplog.set_level(logging.DEBUG, "dnacode.recovery.climb")
    pool, _ = make_pool(tmp_path, random_bytes(20_000), density=density)
    assert decode_reads(sequence(pool, **run), tmp_path / "copy").recovered
    assert caplog.messages[-1].startswith(f"rung {rung},")


def test_a_run_of_more_shards_than_routed_files_loses_no_cluster(tmp_path, monkeypatch):
    reads = sequence(make_pool(tmp_path, random_bytes(20_000), density=1.0)[0])
    whole = decode_reads(reads, tmp_path / "one")
    monkeypatch.setattr("dnacode.recovery.addresses.routing._MOST_FILES", 3)
    assert decode_reads(reads, tmp_path / "two").reads.clusters == whole.reads.clusters


@given(st.floats(1e-4, 2))
def test_the_climb_ends_on_the_top_rung_with_all_the_reads(share):
    steps = list(steps_of(ladder := ladder_for("auto"), share))
    assert steps[-1] == (ladder[-1], 1.0) and len(set(steps)) == len(steps)
    assert all(share == 1 for rung, share in steps if rung.patient)


@given(SEEDS, st.sampled_from(["none", "pilot:3", "watermark"]))
def test_gapless_decoding_is_a_product_over_bases(seed, name):
    rng, code = np.random.default_rng(seed), make_inner_code(name, 16)
    offsets, reads = rng.integers(0, 4, (1, 16), np.uint8), rng.integers(0, 4, (3, 16), np.uint8)
    decoder = GaplessDecoder(code, IdsChannel(0.001, 0.001, 0.2))
    found = decoder.decode(Clusters(Reads.from_rows(reads), np.array([0, 3])), offsets)
    for symbol in range(code.num_symbols):
        messages = np.zeros((code.symbol_size, code.num_symbols), np.uint8)
        messages[:, symbol] = np.arange(code.symbol_size)
        sent = code.encode(messages, offsets.repeat(code.symbol_size, axis=0))
        odds = np.where(sent[:, None] == reads, 0.8, 0.2 / 3).prod(axis=(1, 2))
        assert found.probabilities[0, symbol] == pytest.approx(odds / odds.sum(), abs=2e-3)


@given(SEEDS)
def test_normalisation_keeps_what_counting_words_keeps(seed):
    draw = Library([], (0, 0, 0.01), 0, seed=seed)
    texts = draw.reads(draw.rng.choices([draw.bases(n) for n in (30, 60, 90)], k=150))
    counts, kept = Counter(), []
    for text in texts:
        flags = ""
        for word in (text[at : at + 11] for at in range(len(text) - 10)):
            flags += "n" if counts[word] < MOST_COPIES else " "
            counts[word] += 1
        kept += [text] * (max(map(len, flags.split()), default=0) >= min(30, len(flags) / 2))
    assert without_surplus(Reads.from_texts(texts)).texts() == kept


@given(SEEDS, st.integers(0, 59), st.integers(0, 3))
def test_a_cycle_at_which_scrambled_reads_agree_is_erased(seed, cycle, letter):
    rows = np.random.default_rng(seed).integers(0, 4, (2000, 60), np.uint8)
    rows[:1600, cycle] = letter
    reads, every = Reads.from_rows(rows), np.arange(2000)
    calls = find_bad_calls(reads, every, 0 * every, reads.lengths, 10)
    assert set(calls) == {BadCall(cycle, letter), BadCall(cycle - 60, letter)}
    rows[rows[:, cycle] == letter, cycle] = 4
    assert erase_calls(reads, calls).texts() == Reads.from_rows(rows).texts()


@given(SEEDS)
def test_dissent_is_what_edit_distances_give(seed):
    draw = Library([], (0.003, 0.003, 0.01), 0, seed=seed)
    strand, at = draw.bases(90), draw.rng.randrange(80)
    reads = draw.reads(
        draw.rng.choices([strand, strand[:at] + draw.bases(8) + strand[at + 8 :]], k=9)
    )
    edits = [Levenshtein.distance(strand, read) - abs(90 - len(read)) for read in reads]
    dissenting = {
        row
        for row, one in enumerate(reads)
        for other, two in enumerate(reads)
        for apart in [Levenshtein.distance(one, two)]
        if row != other and min(edits[row], edits[other]) >= 3
        if (edits[row] + edits[other] - apart) / 2 >= 3 + 0.4 * apart
    }
    found = dissenting_shares(Clusters.from_texts([reads]), Reads.from_texts([strand]))
    assert found[0] == pytest.approx(len(dissenting) / 9)


@pytest.mark.parametrize(("present", "mean"), [(1, 1), (1, 4), (0.5, 4), (0.8, 12)])
def test_the_strands_in_a_sample_are_told_from_those_missed_by_chance(present, mean):
    rng = np.random.default_rng(0)
    depths = rng.poisson(rng.gamma(4, mean / 4, 600)) * (rng.random(600) < present)
    low, middle, high = present_shares(depths[depths > 0], np.mean(depths > 0), [0.02, 0.5, 0.98])
    assert low - 0.02 <= present <= high + 0.02 and middle == pytest.approx(present, abs=0.1)
