import numpy as np
import pytest
from hypothesis import given, strategies as st
from rapidfuzz.distance import Levenshtein

from dnacode import IdsChannel, Reads, transmit
from dnacode.core.jit import kernel
from dnacode.core.sequences import to_bases
from dnacode.qc import assign, gaps
from dnacode.qc.distance import infix_distance
from dnacode.qc.index import index_oligos
from dnacode.qc.oligos import Oligos
from tests.qc.pools import HEAD, TAIL, assigned, changed, random_strands, turned

letters = st.text("ACGT", max_size=30)


@kernel
def distance(pattern, text):
    return infix_distance(pattern, text, np.empty(5, np.uint64), np.empty(len(text), np.uint8))


@kernel
def global_steps(lattice, rows, columns, steps):
    return gaps.align_gap(lattice, rows, columns, -rows - 1, columns + 1, 0, steps)[0]


def noisy(strands, rate, copies=1):
    rows = Reads.from_texts(strands).bases.reshape(len(strands), -1)
    channel = IdsChannel(rate / 3, rate / 3, rate / 3)
    return transmit(rows, channel, copies, np.random.default_rng(1)).reads.texts()


@given(st.integers(1, 150), st.integers(0, 170), st.integers(0, 99))
def test_the_infix_distance_is_that_of_the_plain_table(size, length, seed):
    pattern, text = (
        np.random.default_rng(seed + n).integers(0, 4, n, np.uint8) for n in (size, length)
    )
    row = [0] * (length + 1)
    for count, base in enumerate(pattern, 1):
        above, row = row, [count]
        for at, other in enumerate(text):
            row.append(min(above[at] + int(base != other), above[at + 1] + 1, row[at] + 1))
    assert distance(pattern, text) == min(row)


@given(letters, letters)
def test_a_gap_is_aligned_as_well_as_by_biopython(read, strand):
    from Bio.Align import PairwiseAligner

    read, strand = "A" + read, "C" + strand
    lattice, steps = gaps.make_lattice(64), np.empty(128, np.uint8)
    lattice.read[: len(read)], lattice.strand[: len(strand)] = to_bases(read), to_bases(strand)
    steps = steps[: global_steps(lattice, len(read), len(strand), steps)].tolist()
    opened = sum(a != b and b > gaps.SUBSTITUTION for a, b in zip([0, *steps], steps, strict=False))
    score = sum((2, -3, -1, -1)[step] for step in steps) - 4 * opened
    aligner = PairwiseAligner(
        match_score=2, mismatch_score=-3, open_gap_score=-5, extend_gap_score=-1
    )
    assert score == aligner.score(read, strand)


@pytest.mark.parametrize("rate", [0.01, 0.15])
def test_the_steps_turn_each_strand_into_its_read(rate):
    strands = [HEAD + insert + TAIL for insert in random_strands(200, 110)]
    reads = [turned(r) if n % 2 else r for n, r in enumerate(noisy(strands, rate))]
    reads = Reads.from_texts("GTTCAGTTACGTATTGCT" + read + "AGCAATACG" for read in reads)
    found = assign.assign_reads(index_oligos(Oligos.of([], Reads.from_texts(strands))), reads)
    assert found.pieces[:, assign.STRAND].tolist() == list(range(200))
    edits = fewest = 0
    for number, strand, flip, at, read_end, place, end, first, stop in found.pieces.tolist():
        read, own = reads.take([number], [flip]).texts()[0], strands[strand]
        fewest += Levenshtein.distance(read[at:read_end], own[place:end])
        for step in found.steps[first:stop]:
            if step <= gaps.SUBSTITUTION:
                assert (read[at] == own[place]) == (step == gaps.MATCH)
            at, place = at + int(step != gaps.DELETION), place + int(step != gaps.INSERTION)
            edits += step != gaps.MATCH
        assert (flip, at, place) == (number % 2, read_end, end)
    assert edits <= 1.06 * fewest


def test_strands_that_differ_in_one_base_are_told_apart_or_not_guessed():
    (wild,) = random_strands(1, 120)
    strands = [wild] + [changed(wild, at, step) for at in range(120) for step in (1, 2, 3)]
    assert assigned(strands, strands) == list(range(len(strands)))
    once_wrong = [changed(strands[31], 80), wild[:50] + wild[51:], wild[:70]]
    # The first is one base from each of two strands.
    assert assigned(strands, once_wrong) == ["ambiguous"] * 3


def test_noisy_reads_of_near_twins_go_to_the_nearer():
    originals = random_strands(150, 120)
    strands = originals + [changed(strand, 60) for strand in originals]
    reads = noisy(strands, 0.06)
    for number, (read, got) in enumerate(zip(reads, assigned(strands, reads), strict=True)):
        own, twin = (Levenshtein.distance(read, strands[n]) for n in (number, number - 150))
        assert got == number or own >= twin and got in ("ambiguous", (number + 150) % 300)


def test_strands_may_overlap_contain_or_repeat_each_other():
    long, other = random_strands(2, 300)
    strands = [long[:150], long[50:200], long[:100], long[:101], other, other, long[200:240]]
    reads = [*strands, long[60:95], long[120:190]]
    expected = [0, 1, 2, 3, "ambiguous", "ambiguous", 6, "ambiguous", 1]
    assert assigned(strands, reads) == expected


@pytest.mark.parametrize("pairs", [1, 2])
def test_primers_alone_match_no_strand(pairs):
    flanks = [(HEAD, TAIL), tuple(random_strands(2, 20, seed=5))][:pairs]
    strands = [
        h + i + t for h, t in flanks for i in random_strands(300, 100, seed=len(h) + ord(h[1]))
    ]
    strangers = [HEAD + insert + TAIL for insert in random_strands(300, 100, seed=9)]
    junk = [HEAD + TAIL, "A" * 200, "N" * 100, "", "ACG", *random_strands(3, 20_000, seed=8)]
    assert set(assigned(strands, strangers + junk)) <= {None, "ambiguous"}
    assert set(assigned(strands, strangers)) == {None}


def test_short_barcodes_in_a_constant_frame():
    head, tail = random_strands(2, 70, seed=3)
    strands = [head + code + tail for code in random_strands(500, 12)]
    assert assigned(strands, [changed(strand, 10) for strand in strands]) == list(range(500))
