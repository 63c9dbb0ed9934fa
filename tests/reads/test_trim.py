import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, strategies as st
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import Reads, to_bases
from dnacode.reads.primers import Primers
from dnacode.reads.trimming import edges
from dnacode.reads.trimming.adapters import Adapters
from dnacode.reads.trimming.flanks import Flanks, Witnesses, find_flanks
from dnacode.reads.trimming.trim import DROP_REASONS, EXTRA_PIECES, locate_inserts, trim_reads
from tests.reads.runs import (
    ADAPTERS,
    NEXTERA,
    OTHER_PRIMERS,
    PRIMERS,
    TAG,
    flanked,
    misread,
    random_texts,
    sequence,
    turn,
)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def trimmed(texts, primers=None, length=None):
    reads = Reads.from_texts(texts)
    flanks = pickle.loads(pickle.dumps(find_flanks(reads, primers, length)))
    kept, counts = trim_reads(reads, flanks)
    return flanks, kept.texts(), counts


@given(st.text("ACGTN", max_size=14), st.text("ACGT", min_size=1, max_size=12), st.booleans())
def test_edge_odds_are_the_sum_over_alignments(text, flank, opens):
    @cache
    def odds(row, at):
        if row == len(flank) or at == len(text):
            return 1.0
        emit = {flank[row]: edges._COPY, "N": 1.0}.get(text[at], edges._SUBSTITUTE)
        gaps = odds(row + 1, at) + (odds(row, at + 1) if row else 0)
        return emit * odds(row + 1, at + 1) + edges._GAP * gaps

    weights = np.array([odds(0, at) for at in range(len(text))] + [edges._NO_FLANK])
    median = np.searchsorted(weights.cumsum(), weights.sum() / 2)
    bases = to_bases(text[::-1] if opens else text)
    window = edges.Window(0, len(text), 0, 1e9)
    edge, log_odds = edges.place_edge(bases, to_bases(flank), opens, window)
    assert edge == (len(text) - median if opens else median)
    assert log_odds == pytest.approx(np.log(weights.max()))


@pytest.mark.parametrize("primers", [PRIMERS, PRIMERS.with_tail_turned()])
@pytest.mark.parametrize(("length", "errors"), [(60, 0.06), (110, 0.12), (1000, 0.12)])
def test_noisy_reads_are_cut_near_the_very_base_and_turned(rng, primers, length, errors):
    inserts = misread(rng, random_texts(rng, 300, length), errors)
    heads = misread(rng, [ADAPTERS[0] + PRIMERS.head] * 300, errors)
    tails = misread(rng, [PRIMERS.tail + ADAPTERS[1]] * 300, errors)
    texts = ["".join(parts) for parts in zip(heads, inserts, tails, strict=True)]
    reads = Reads.from_texts(turn(text) if rng.random() < 0.5 else text for text in texts)
    flanks = find_flanks(reads, primers, length)
    found = locate_inserts(reads, flanks)[0]
    misses = list(map(Levenshtein.distance, found.cut(reads).texts(), np.take(inserts, found.read)))
    assert flanks.primers == PRIMERS and found.primed.all()
    assert len(misses) > 0.97 * 300
    assert np.mean(misses) < 4 * errors


@pytest.mark.parametrize("primers", [PRIMERS, NEXTERA])
@pytest.mark.parametrize("adapters", [False, True])
@pytest.mark.parametrize("length", [None, 110])
def test_primers_are_discovered_but_not_the_tag_after_them(rng, primers, adapters, length):
    inserts = random_texts(rng, 30, 110) + [TAG + rest for rest in random_texts(rng, 30, 94)]
    texts, _ = sequence(rng, flanked(inserts, primers), 1000, 0.08, adapters)
    flanks, kept, _ = trimmed(texts, length=length)
    assert flanks.primers in (primers, primers.turned())
    assert len(kept) > 980


def test_bad_cycles_after_the_primers_do_not_part_the_two_directions(rng):
    texts, _ = sequence(rng, flanked(random_texts(rng, 200, 110), PRIMERS), 1000, 0.003)
    size = len(PRIMERS.head)
    flanks = trimmed([text[:size] + "CG" + text[size + 2 :] for text in texts])[0]
    assert flanks.primers in (PRIMERS, PRIMERS.turned()) and not flanks.other_primers


@pytest.mark.parametrize("errors", [0.003, 0.06])
@pytest.mark.parametrize("truncated", [0.5, 0.8])
def test_primers_are_discovered_though_most_oligos_lack_one(rng, errors, truncated):
    texts, _ = sequence(
        rng, flanked(random_texts(rng, 200, 110), PRIMERS), 2000, errors, False, False
    )
    texts = [text[rng.integers(130) :] if rng.random() < truncated else text for text in texts]
    flanks = trimmed(texts)[0]
    assert (flanks.primers, flanks.insert_length, flanks.longest_bare) == (PRIMERS, 110, 0)


@pytest.mark.parametrize("share", [0.75, 0.9])
def test_the_first_digit_of_an_index_is_no_part_of_the_primer(rng, share):
    inserts = [
        ("A" if n < 200 * share else "C") + t for n, t in enumerate(random_texts(rng, 200, 109))
    ]
    flanks = trimmed(sequence(rng, flanked(inserts, PRIMERS), 2000, 0.003, both_ways=False)[0])[0]
    assert flanks.primers == PRIMERS


@pytest.mark.parametrize(
    ("cycle", "call", "share"), [(19, "T", 0.8), (17, "A", 0.8), (15, "N", 1), (20, "N", 1)]
)
def test_a_bad_cycle_near_a_primers_end_does_not_move_it(rng, cycle, call, share):
    texts, _ = sequence(
        rng, flanked(random_texts(rng, 100, 110), PRIMERS), 1000, 0.003, False, False
    )
    texts = [t[:cycle] + call + t[cycle + 1 :] if rng.random() < share else t for t in texts]
    assert trimmed(texts)[0].insert_length == 110


@pytest.mark.parametrize(("cycle", "calls"), [(19, "N"), (19, "ACGT"), (18, "ACGT")])
def test_a_primer_that_a_bad_cycle_ends_early_is_taken_from_the_other_direction(rng, cycle, calls):
    texts, _ = sequence(rng, flanked(random_texts(rng, 200, 110), PRIMERS), 2000, 0.003)
    flanks = trimmed([t[:cycle] + rng.choice(list(calls)) + t[cycle + 1 :] for t in texts])[0]
    assert flanks.primers in (PRIMERS, PRIMERS.turned()) and flanks.insert_length == 110


def test_padding_that_most_strands_end_in_is_no_part_of_the_primer(rng):
    inserts = random_texts(rng, 200, 110)
    inserts[:140] = [text[: rng.integers(80, 104)].ljust(110, "C") for text in inserts[:140]]
    flanks = trimmed(sequence(rng, flanked(inserts, PRIMERS), 2000, 0.003, both_ways=False)[0])[0]
    assert flanks.primers == PRIMERS


def test_flanks_are_discovered_in_reads_that_all_run_one_way(rng):
    inserts = random_texts(rng, 200, 80)
    flanks, kept, _ = trimmed(flanked(inserts, PRIMERS))
    assert (flanks.primers, kept) == (PRIMERS, inserts)


@pytest.mark.parametrize(("strands", "tagged"), [(1, 0), (3, 0), (60, 0), (60, 30), (8, 4)])
@pytest.mark.parametrize(("errors", "both_ways"), [(0, False), (0.06, True), (0.12, True)])
def test_no_flanks_are_invented_for_a_tiny_pool(rng, strands, tagged, errors, both_ways):
    inserts = random_texts(rng, strands, 110)
    inserts[:tagged] = [TAG + insert[len(TAG) :] for insert in inserts[:tagged]]
    texts, _ = sequence(rng, inserts, 500, errors, both_ways=both_ways)
    assert trimmed(texts) == (Flanks(), texts, {})


@pytest.mark.parametrize("length", [None, 110])
def test_adapters_come_off_a_pool_without_primers(rng, length):
    inserts = random_texts(rng, 30, 110) + [TAG + rest for rest in random_texts(rng, 30, 94)]
    texts, _ = sequence(rng, inserts, 1000, 0.06, adapters=True)
    flanks, kept, _ = trimmed(texts, length=length)
    assert flanks.primers is None
    assert ADAPTERS[0].endswith(flanks.adapters.before)
    assert ADAPTERS[1].startswith(flanks.adapters.after)
    assert len(kept) > 990
    assert np.median([len(text) for text in kept]) == 110


@pytest.mark.parametrize("untrimmed", [0, 20, 150])
def test_reads_that_another_tool_trimmed_are_kept(rng, untrimmed):
    inserts = random_texts(rng, 300, 110)
    texts = flanked(inserts[:untrimmed], PRIMERS) + inserts[untrimmed:]
    assert trimmed(texts, PRIMERS, 110)[1] == inserts


@pytest.mark.parametrize(
    ("other", "other_length"),
    [(OTHER_PRIMERS, 110), (OTHER_PRIMERS, 60), (Primers(PRIMERS.head, TAG), 110)],
)
def test_only_our_pool_is_kept(rng, other, other_length):
    ours, _ = sequence(rng, flanked(random_texts(rng, 50, 110), PRIMERS), 100, 0.06)
    theirs, _ = sequence(rng, flanked(random_texts(rng, 500, other_length), other), 1900, 0.06)
    reads = Reads.from_texts(ours + theirs)
    flanks = find_flanks(reads, PRIMERS, 110)
    kept = locate_inserts(reads, flanks)[0].read
    assert (kept < 100).sum() >= 99
    assert (kept >= 100).sum() <= (19 if other.head == PRIMERS.head else 5)
    assert flanks.other_primers in ((other,), (other.turned(),))


def test_of_two_pools_the_larger_is_taken_unless_the_length_says_otherwise(rng):
    small, _ = sequence(rng, flanked(random_texts(rng, 200, 110), PRIMERS), 400, 0.06, True)
    large, _ = sequence(rng, flanked(random_texts(rng, 500, 80), OTHER_PRIMERS), 1200, 0.06, True)
    flanks, kept, _ = trimmed(small + large)
    assert flanks.primers in (OTHER_PRIMERS, OTHER_PRIMERS.turned())
    assert flanks.other_primers in ((PRIMERS,), (PRIMERS.turned(),))
    assert len(kept) == pytest.approx(1200, abs=10)
    assert len(trimmed(small + large, length=110)[1]) == pytest.approx(400, abs=5)


@pytest.mark.parametrize("adapters", [False, True])
def test_a_bare_pool_survives_beside_a_larger_one_with_primers(rng, adapters):
    bare, _ = sequence(rng, random_texts(rng, 200, 110), 300, 0.06, adapters)
    other, _ = sequence(rng, flanked(random_texts(rng, 500, 110), PRIMERS), 900, 0.06, adapters)
    reads = Reads.from_texts(bare + other)
    flanks = find_flanks(reads, None, 110)
    inserts = locate_inserts(reads, flanks)[0]
    assert (~inserts.primed & (inserts.read < 300)).sum() > 290


def test_one_primer_at_both_ends_gives_no_direction(rng):
    primers = Primers(PRIMERS.head, turn(PRIMERS.head))
    texts, _ = sequence(rng, flanked(random_texts(rng, 100, 90), primers), 300, 0.03)
    for given_primers in (primers, None):
        flanks, kept, _ = trimmed(texts, given_primers, 90)
        assert (len(kept), np.median(list(map(len, kept)))) == (300, 90)
        assert not locate_inserts(Reads.from_texts(texts), flanks)[0].primed.any()


@pytest.mark.parametrize("turned", [False, True])
def test_witnesses_choose_the_pool_and_its_direction(rng, turned):
    inserts = random_texts(rng, 150, 110) + [TAG + rest for rest in random_texts(rng, 20, 94)]
    ours, owners = sequence(rng, flanked(inserts, PRIMERS), 500, 0.03, both_ways=False)
    ours = [turn(text) if turned else text for text in ours]
    theirs, _ = sequence(rng, flanked(random_texts(rng, 500, 110), OTHER_PRIMERS), 1200, 0.03)
    witnesses = Reads.from_texts(ours).take(np.flatnonzero(np.array(owners) >= 150))
    flanks = find_flanks(
        Reads.from_texts(ours + theirs), None, 110, Witnesses(to_bases(TAG), witnesses)
    )
    assert (flanks.primers, flanks.longest_bare) == (PRIMERS, 0)


def test_flanks_with_inserts_both_ways_between_them_are_adapters(rng):
    inserts = random_texts(rng, 150, 110) + [TAG + rest for rest in random_texts(rng, 20, 94)]
    texts, owners = sequence(rng, inserts, 900, 0.01)
    reads = Reads.from_texts(flanked(texts, PRIMERS))
    witnesses = reads.take(np.flatnonzero(np.array(owners) >= 150))
    flanks = find_flanks(reads, None, 110, Witnesses(to_bases(TAG), witnesses))
    assert (flanks.primers, flanks.adapters) == (None, (PRIMERS.head, PRIMERS.tail))


@pytest.mark.parametrize("primers", [PRIMERS, PRIMERS.with_tail_turned()])
def test_reads_that_stop_inside_the_far_primer_are_whole(rng, primers):
    inserts = random_texts(rng, 100, 90)
    texts, owners = sequence(rng, flanked(inserts, PRIMERS), 300, 0)
    kept = trimmed([text[:115] for text in texts], primers, 90)[1]
    assert kept == [inserts[owner] for owner in owners]


def test_a_chance_primer_within_one_strand_gives_no_length(rng):
    inserts = random_texts(rng, 100, 120)
    inserts[0] = inserts[0][:60] + PRIMERS.tail + inserts[0][80:]
    texts, _ = sequence(rng, flanked(inserts, PRIMERS), 900, 0.02)
    assert trimmed([text[:120] for text in texts], PRIMERS)[0].insert_length is None


def test_a_spacer_inside_the_given_primers_comes_off_too(rng):
    inserts = random_texts(rng, 200, 90)
    strands = flanked(flanked(inserts, Primers("GGATCC", "GAATTC")), PRIMERS)
    kept = trimmed(sequence(rng, strands, 400, 0)[0], PRIMERS, 90)[1]
    assert len(kept) == 400 and set(kept) <= {*inserts, *map(turn, inserts)}


@pytest.mark.parametrize("primers", [PRIMERS, Primers(PRIMERS.head, turn(PRIMERS.head))])
@pytest.mark.parametrize("length", [None, 110])
def test_primer_dimers_give_no_pieces(rng, primers, length):
    ours, _ = sequence(rng, flanked(random_texts(rng, 100, 110), primers), 300, 0.05)
    dimers, _ = sequence(rng, [flanked([""], primers)[0] + ADAPTERS[1] * 4], 2000, 0.05)
    reads = Reads.from_texts(ours + dimers)
    kept = locate_inserts(reads, find_flanks(reads, primers, length))[0].read
    assert (kept < 300).sum() > 295 and (kept >= 300).sum() < 100


def test_fused_reads_are_split_and_others_counted(rng):
    inserts = random_texts(rng, 5, 110)
    a, b, c, d, e = flanked(inserts, PRIMERS)
    texts = [a + turn(b) + ADAPTERS[0] + c, d[:70], e[:60] + e[100:], *random_texts(rng, 1, 150)]
    kept, counts = trim_reads(
        Reads.from_texts(texts), Flanks(PRIMERS, insert_length=110, longest_bare=0)
    )
    assert sorted(kept.texts()) == sorted([*inserts[:3], inserts[3][:50]])
    assert kept.open_ended.tolist() == [False, False, False, True]
    assert counts == {EXTRA_PIECES: 2, "wrong_length": 1, "no_primers": 1}


def test_fused_reads_without_primers_are_split_by_length_or_at_an_adapter(rng):
    a, b, c = random_texts(rng, 3, 100)
    before, after = ADAPTERS
    reads = Reads.from_texts([before + a + b + after + before + c + after[:9]])
    kept, counts = trim_reads(reads, Flanks(adapters=Adapters(*ADAPTERS), insert_length=100))
    assert (kept.texts(), counts) == ([a, b, c], {EXTRA_PIECES: 2})


def test_qualities_follow_their_bases(rng):
    bases = to_bases(turn(flanked(random_texts(rng, 1, 60), PRIMERS)[0]))
    reads = Reads(bases, np.array([0, 100]), np.arange(100, dtype=np.uint8))
    assert trim_reads(reads, Flanks(PRIMERS)).reads.qualities.tolist() == list(range(79, 19, -1))


PIECES = [PRIMERS.head, PRIMERS.tail, turn(PRIMERS.tail), *ADAPTERS, TAG * 4, "N" * 30, "A" * 60]


@given(
    st.lists(st.lists(st.sampled_from(PIECES), max_size=8).map("".join), max_size=30),
    st.sampled_from([None, PRIMERS]),
    st.sampled_from([None, 64]),
)
def test_every_read_is_accounted_for(texts, primers, length):
    reads = Reads.from_texts(texts)
    fixed = Flanks(primers, Adapters(*ADAPTERS), length)
    for flanks in (fixed, find_flanks(reads, primers, length)):
        inserts, counts = locate_inserts(reads, flanks)
        dropped = sum(counts[reason] for reason in DROP_REASONS)
        assert len(texts) + counts[EXTRA_PIECES] == len(inserts.read) + dropped
        assert ((inserts.begin >= 0) & (inserts.end <= reads.lengths[inserts.read])).all()
