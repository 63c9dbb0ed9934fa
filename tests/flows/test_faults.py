"""Runs that draw bad cycles, junk, truncated oligos and thin samples all at once."""

import random
from collections import Counter

import pytest

from dnacode.core.sequences import Clusters
from dnacode.flows.cluster import cluster_files
from dnacode.flows.decode import NotRecoveredError, decode_reads
from dnacode.flows.reconstruct import reconstruct_clusters, reconstruct_file
from tests.faults import Faults, faulty_reads
from tests.libraries import Library, turned
from tests.other_codecs import HEAD, SHARING, TAIL, foreign_run
from tests.pools import PRIMERS, make_pool, random_bytes, strands_of

pytestmark = pytest.mark.long

CONTENT = random_bytes(3000)


@pytest.fixture(scope="module")
def pools(tmp_path_factory):
    def strands(preset, primer_length):
        options = {"primers": PRIMERS, "length": 190} if primer_length else {}
        return strands_of(
            make_pool(tmp_path_factory.mktemp("p"), CONTENT, preset=preset, **options)[0]
        )

    return {(p, size): strands(p, size) for p in ("illumina", "nanopore") for size in (0, 20)}


def write(path, reads):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        "".join(f"@{path.stem}{n}\n{t}\n+\n{'F' * len(t)}\n" for n, t in enumerate(reads))
    )
    return path


def shortfall_of(folder, pools, faults, coverage, seed=0):
    primer_length = 20 * (faults.seed % 3 > 0)
    reads = faulty_reads(pools[faults.errors, primer_length], faults, coverage, primer_length, seed)
    try:
        decode_reads(write(folder / "r.fastq", reads), folder / "copy", threads=1, force=True)
    except NotRecoveredError as failure:
        return failure.report.shortfall
    assert (folder / "copy").read_bytes() == CONTENT
    return None


@pytest.mark.parametrize("seed", range(14))
def test_the_file_comes_back(tmp_path, pools, seed):
    assert shortfall_of(tmp_path, pools, Faults.draw(seed), 10) is None


def test_advice_is_true(tmp_path, pools):
    given = Counter()
    for seed in range(30):
        faults = Faults.draw(seed, fatal=True)
        fatal = faults.molecules or faults.read_share < 1
        coverage = random.Random(seed).choice([0.4, 1.2, 5, 15] if fatal else [0.15, 0.4, 0.8])
        shortfall = shortfall_of(tmp_path, pools, faults, coverage)
        message = shortfall.message if shortfall else ""
        if "should do" in message and not (faults.molecules and "if the sample holds" in message):
            given["more reads"] += 1
            assert not shortfall_of(tmp_path, pools, faults, coverage * shortfall.reads_factor, 1)
        elif "More of the same reads will not help;" in message:
            given["a cause"] += 1
            assert "too few molecules" in message if faults.molecules else "too short" in message
            assert fatal
    assert given["more reads"] >= 6 and given["a cause"] >= 4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("way", [str, turned])
def test_primers_added_after_encoding_may_be_found_either_way_round(tmp_path, pools, way, seed):
    run = Library(
        [way(HEAD + text + TAIL) for text in pools["illumina", 0]], "illumina", 6, seed=seed
    )
    reads = run.reads(run.molecules(both_ways=seed > 0))
    assert decode_reads(write(tmp_path / "r.fastq", reads), tmp_path / "copy").recovered


def test_molecules_that_skip_from_one_base_on_are_not_taken_for_tails(tmp_path, pools):
    run = Library(pools["illumina", 0], "illumina", 10)
    skipping = [text[:20] + text[run.rng.randint(25, 120) :] for text in run.molecules(0.6, False)]
    reads = run.reads(run.molecules(both_ways=False) + skipping)
    assert decode_reads(write(tmp_path / "r.fastq", reads), tmp_path / "copy").recovered


def test_failed_reads_are_advised_before_more_sequencing(tmp_path, pools):
    strands = pools["nanopore", 20]
    write(tmp_path / "run/fastq_pass/a.fastq", Library(strands, "nanopore", 0.6).whole())
    failed = write(tmp_path / "run/fastq_fail/b.fastq", Library(strands, (0.03,) * 3, 10).whole())
    with pytest.raises(NotRecoveredError, match="first try the run's failed reads"):
        decode_reads(tmp_path / "run", tmp_path / "copy")
    assert decode_reads([tmp_path / "run", failed.parent], tmp_path / "copy").recovered


def rebuilt(folder, reads):
    cluster_files(write(folder / "r.fastq", reads), folder / "c.txt", threads=1)
    found = reconstruct_file(folder / "c.txt", folder / "out.fasta", threads=1)
    return (folder / "out.fasta").read_text().split("\n")[1::2], found.confidence


@pytest.mark.parametrize("seed", [*range(3 * len(SHARING)), 37, 55])  # noisy dimers; padding
def test_strands_of_other_codecs_are_rebuilt_whole(tmp_path, seed):
    _, inserts, reads = foreign_run(seed)
    found = set(rebuilt(tmp_path, reads)[0])
    assert sum(text in found or turned(text) in found for text in inserts) >= 0.95 * len(inserts)


@pytest.mark.parametrize(
    ("kind", "errors", "exact"),
    [
        ("broken", "illumina", 0.9),
        ("ragged", "illumina", 0.9),
        ("ragged", "nanopore", 0.7),
        ("joined_mates", "illumina", 0.9),
        ("joined_mates", "nanopore", 0.6),
    ],
)
def test_clusters_show_the_primers_that_hardly_any_read_has_both_of(tmp_path, kind, errors, exact):
    draw = Library([], errors, 10)
    inserts = [draw.bases(120) for _ in range(150)]
    draw.strands = [HEAD + text + TAIL for text in inserts]
    found = set(rebuilt(tmp_path, getattr(draw, kind)())[0])
    assert sum(text in found or turned(text) in found for text in inserts) > exact * len(inserts)


def test_truncated_tiles_are_not_joined(tmp_path):
    draw = Library([], "illumina", 0)
    tiles = SHARING["tiles"](draw, range(300))
    found = set(rebuilt(tmp_path, faulty_reads(tiles, Faults(truncated=0.3), 10))[0])
    assert sum(text in found or turned(text) in found for text in tiles) > 285


def test_a_word_that_starts_as_all_strands_end_is_no_adapter(tmp_path):
    draw = Library([], "illumina", 10)
    draw.strands = [draw.bases(126) + "TCG" for _ in range(300)]
    for row, at in enumerate(range(70, 100, 2)):
        draw.strands[row] = draw.strands[row][:at] + "TCGTAGTCGT" + draw.strands[row][at + 10 :]
    found = rebuilt(tmp_path, draw.reads(draw.molecules(both_ways=False)))[0]
    assert len(set(found) & set(draw.strands)) > 290


def test_merged_strands_are_reported_and_lose_their_confidence(tmp_path, caplog):
    draw = Library([], "illumina", 16)
    bodies = [draw.bases(110) for _ in range(60)]
    twins = [text[:50] + turned(text[50:55])[::-1] + text[55:] for text in bodies[:20]]
    draw.strands = bodies + twins
    found, confidence = rebuilt(tmp_path, draw.whole())
    assert "clusters hold reads that agree on several differences" in caplog.text
    alone = {way(text) for text in bodies[20:] for way in (str, turned)}
    assert all(sure > 0.99 for text, sure in zip(found, confidence, strict=True) if text in alone)
    assert (
        sum(sure > 0.9 for text, sure in zip(found, confidence, strict=True) if text not in alone)
        <= 2
    )


def test_a_primer_that_is_left_on_is_reported_and_costs_confidence(tmp_path, caplog):
    draw = Library([], "illumina", 8)
    draw.strands = [HEAD + draw.bases(90) for _ in range(60)]
    draw.strands += [draw.bases(110) for _ in range(140)]
    found, confidence = rebuilt(tmp_path, draw.reads(draw.molecules(both_ways=False)))
    assert caplog.text.count(f"begin with {HEAD[:12]}") == 2
    assert all(
        sure <= 0.5 for text, sure in zip(found, confidence, strict=True) if text.startswith(HEAD)
    )
    told = reconstruct_clusters(Clusters.from_texts([[text] * 4 for text in draw.strands]), 110)
    assert told.confidence.min() > 0.9
