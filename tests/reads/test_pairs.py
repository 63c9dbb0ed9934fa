import random
import tempfile

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.channel.paired import read_mates
from dnacode.core.sequences import Reads
from dnacode.reads.files import mates, spill, stream
from dnacode.reads.files.merge import merge_pairs
from tests.reads.files import (
    fastq,
    other_strand,
    random_reads,
    read_all,
    sam_line,
    write,
    write_alignments,
)

FRAGMENTS = random_reads(40, 100)
FIRSTS = [fragment[:70] for fragment in FRAGMENTS]
SECONDS = [other_strand(fragment)[:70] for fragment in FRAGMENTS]
ADAPTER = "AGATCGGAAGAGC" + "G" * 200


def scored(text, scores):
    reads = Reads.from_texts([text])
    return Reads(reads.bases, reads.starts, np.array(scores, np.uint8))


@given(st.integers(20, 135), st.integers(0, 99))
def test_mates_merge_into_their_fragment_whatever_its_length(length, seed):
    (fragment,) = random_reads(1, length, seed)
    first, second = (fragment + ADAPTER)[:80], (other_strand(fragment) + ADAPTER)[:70]
    reads, merged = merge_pairs(Reads.from_texts([first]), Reads.from_texts([second]))
    assert (reads.texts(), merged) == ([fragment], 1)


def test_the_better_base_wins_and_loses_some_quality():
    fragment = FRAGMENTS[0][:40]
    wrong = fragment[:5] + other_strand(fragment[5]) + "N" + fragment[7:]
    reads, _ = merge_pairs(scored(wrong, [12] * 40), scored(other_strand(fragment), [30] * 40))
    assert reads.texts() == [fragment]
    assert reads.qualities[4:7].tolist() == [30, 18, 30]


def test_shared_primers_do_not_join_poor_reads_of_different_strands():
    head, tail = FRAGMENTS[0][:50], FRAGMENTS[1][:50]
    first, second = head + FRAGMENTS[2] + tail, other_strand(head + FRAGMENTS[3] + tail)
    assert merge_pairs(scored(first, [10] * 200), scored(second, [10] * 200))[1] == 0


def test_mates_that_do_not_overlap_stay_two_reads_without_poly_g():
    first, second = FRAGMENTS[0] + "ATTA", FRAGMENTS[1] + "GGG"
    tail = "G" * 20 + "T" + "G" * 9
    reads, merged = merge_pairs(Reads.from_texts([first + tail]), Reads.from_texts([second]))
    assert (reads.texts(), merged) == ([first, second], 0)


@pytest.mark.parametrize(("length", "least", "most"), [(90, 1, 1), (250, 0.995, 1), (320, 0, 0)])
def test_noisy_mates_merge_when_they_overlap_and_never_wrongly(length, least, most):
    fragments = Reads.from_texts(random_reads(1000, length))
    reads, merged = merge_pairs(*read_mates(fragments, 150, np.random.default_rng(0)))
    assert least <= merged / 1000 <= most
    assert np.count_nonzero(reads.lengths == length) == merged


@pytest.mark.parametrize(
    "names", [("r{}/1", "r{}/2"), ("M:{} 1:N:0", "M:{} 2:N:0"), ("SRR1.{}.1", "SRR1.{}.2")]
)
def test_two_files_and_interleaved_files(names, tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "_HEAD_BYTES", 200)
    monkeypatch.setattr(stream, "_CHUNK_BYTES", 500)
    texts = fastq(FIRSTS, names[0]), fastq(SECONDS, names[1] + " with a longer header")
    records = [text.split("@")[1:] for text in texts]
    woven = "".join(f"@{first}@{second}" for first, second in zip(*records, strict=True))
    expected = FRAGMENTS, {"records": 80, "merged_with_mate": 40}
    assert read_all(write(tmp_path / "x", texts[0]), write(tmp_path / "y", texts[1])) == expected
    assert read_all(write(tmp_path / "woven", woven)) == expected


def test_mates_in_sam(tmp_path):
    lines = [sam_line("r", FIRSTS[0], 77), sam_line("r", SECONDS[0], 141)]
    assert read_all(write(tmp_path / "a", "\n".join(lines)))[0] == FRAGMENTS[:1]


def test_file_names_pair_runs_that_reuse_read_names(tmp_path):
    for lane, part in enumerate([slice(20), slice(20, 40)]):
        write(tmp_path / f"s_L00{lane}_R1_001.fastq", fastq(FIRSTS[part]))
        write(tmp_path / f"s_L00{lane}_R2_001.fastq", fastq(SECONDS[part]))
    assert read_all(tmp_path)[0] == FRAGMENTS


def test_no_read_is_lost_when_one_file_is_shorter_or_out_of_step(tmp_path):
    seconds = fastq(SECONDS[:10]) + fastq(SECONDS[10:30], "other{}")
    reads, _ = read_all(write(tmp_path / "x", fastq(FIRSTS)), write(tmp_path / "y", seconds))
    assert sorted(reads) == sorted(FRAGMENTS[:10] + FIRSTS[10:] + SECONDS[10:30])


def test_single_reads_that_share_names_are_left_as_they_are(tmp_path):
    both = [FRAGMENTS[0], other_strand(FRAGMENTS[0])] * 3
    assert read_all(write(tmp_path / "same", fastq(both, "read")))[0] == both
    runs = (
        write(tmp_path / "x", fastq(FRAGMENTS[:20])),
        write(tmp_path / "y", fastq(FRAGMENTS[20:])),
    )
    assert sorted(read_all(*runs)[0]) == sorted(FRAGMENTS)


def records(reads, name, numbers=range(40)):
    return [fastq([reads[number]], name.format(number)) for number in numbers]


def shuffled(items):
    return random.Random(len(items)).sample(items, len(items))


@pytest.mark.parametrize(
    "name",
    [
        "r{}",
        "r{}/#",
        "M:1:FC:1:1101:{}:9 #:N:0:ACGT",
        "X1:7:FC:1:1101:{}:900.#",
        "V1L1C001R001{:08d}/#:umi_ACGTA",
        "SRR1.{}.#",
    ],
)
def test_mates_are_found_in_any_order_and_with_some_missing(name, tmp_path):
    firsts = records(FIRSTS, name.replace("#", "1"), range(2, 40))
    seconds = records(SECONDS, name.replace("#", "2"), range(37))
    expected = sorted(FRAGMENTS[2:37] + FIRSTS[37:] + SECONDS[:2])
    layouts = {
        "in step": [firsts, seconds],
        "shuffled": [shuffled(firsts), seconds[::-1]],
        "joined": [firsts + seconds],
        "mixed": [shuffled(firsts + seconds)],
    }
    for layout, parts in layouts.items():
        files = [write(tmp_path / "xy"[at], "".join(part)) for at, part in enumerate(parts)]
        reads, tally = read_all(*files)
        # Without marks, either mate may be taken for the first.
        turned_back = [other_strand(r) if other_strand(r) in FRAGMENTS else r for r in reads]
        assert sorted(turned_back if name == "r{}" else reads) == expected, layout
        assert tally["merged_with_mate"] == 35


@pytest.mark.parametrize("order", [sorted, shuffled])
def test_mates_in_a_sorted_bam(order, tmp_path):
    lines = [sam_line(f"r{i}", read, 0x63) for i, read in enumerate(FIRSTS)]
    lines += [sam_line(f"r{i}", other_strand(read), 0x93) for i, read in enumerate(SECONDS)]
    assert sorted(read_all(write_alignments(tmp_path / "a", order(lines)))[0]) == sorted(FRAGMENTS)


@pytest.mark.parametrize("umi_length", [9, 28])
@pytest.mark.parametrize("names", ["s_S1_L001_{}_001.fastq R1 R2 R3 I1", "{} a b c d"])
def test_a_umi_or_an_index_is_not_taken_for_the_mate(names, umi_length, tmp_path):
    pattern, *parts = names.split()
    umis = random_reads(40, umi_length, 1)
    for number, reads in enumerate([FIRSTS, umis, SECONDS, random_reads(40, 8, 2)]):
        write(tmp_path / pattern.format(parts[number]), fastq(reads, f"r{{}} {number % 3 + 1}:N:0"))
    assert sorted(read_all(tmp_path)[0]) == sorted(FRAGMENTS + (umis if umi_length > 20 else []))


def test_spot_numbers_are_not_taken_for_mates(tmp_path):
    reads = ["", FRAGMENTS[0], other_strand(FRAGMENTS[0]), *FRAGMENTS[1:]]
    assert read_all(write(tmp_path / "a", fastq(reads, "SRR1.{}")))[0] == reads[1:]


@pytest.mark.parametrize("layout", ["reversed", "joined", "one name"])
def test_mates_far_apart_meet_on_disk_in_bounded_memory(layout, tmp_path, monkeypatch):
    monkeypatch.setattr(spill, "MOST_READS", 24)
    monkeypatch.setattr(spill, "_PART_BITS", 2)
    monkeypatch.setattr(mates, "_ROUND_READS", 4)
    monkeypatch.setattr(stream, "_HEAD_BYTES", 400)
    monkeypatch.setattr(stream, "_CHUNK_BYTES", 400)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    sizes, match = [], mates._match

    def counted_match(keyed, *args, **options):
        sizes.append(len(keyed.keys))
        return match(keyed, *args, **options)

    monkeypatch.setattr(mates, "_match", counted_match)
    fragments = random_reads(300, 100)
    name = "r" if layout == "one name" else "r{}"
    firsts = records([f[:70] for f in fragments], f"{name}/1", range(300))
    seconds = records([other_strand(f)[:70] for f in fragments], f"{name}/2", range(300))
    parts = [firsts, seconds[::-1]] if layout == "reversed" else [firsts + seconds]
    reads, _ = read_all(*(write(tmp_path / "xy"[n], "".join(p)) for n, p in enumerate(parts)))
    assert len(reads) == 600 if layout == "one name" else sorted(reads) == sorted(fragments)
    assert max(sizes) <= 3 * 24 and not list(scratch.iterdir())
