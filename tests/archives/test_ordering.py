import re
from itertools import combinations

import numpy as np
import pytest
import seqfold
from Bio import Restriction
from Bio.Data.IUPACData import ambiguous_dna_values
from Bio.Seq import reverse_complement as turned
from hypothesis import given, settings, strategies as st
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import to_bases, to_text
from dnacode.errors import InputError, UsageError
from dnacode.flows.decode import NotRecoveredError, decode_reads
from dnacode.format.index import INDEX_PRIMERS
from dnacode.synthesis.limits import Limits, Screen, passing
from dnacode.synthesis.motifs import Motif, parse_motifs
from dnacode.synthesis.primer_checks import melting_temperature, primer_warnings
from dnacode.synthesis.primer_design import ADAPTERS, as_ordered, design_primers, least_distance
from pipelines import avoided_motifs
from pipelines.avoided_motifs import ENZYMES
from tests.pipelines.quick import run_quickly
from tests.pools import make_pool, random_bytes, run, sequence, strands_of

NO_LIMITS = 1000, 0, 100
# The forward primer ends on most of EcoRI's site, and the reverse one on most of BamHI's.
JOINING = "GTCAGTCAGCAGTACGAATT,CACTGACGTAGCTACGGATC"


def holds(text, site):
    pattern = "".join(f"[{ambiguous_dna_values[letter]}]" for letter in site)
    return bool(re.search(pattern, text) or re.search(pattern, turned(text)))


def decoded(pool):
    decode_reads(pool, pool.with_suffix(".out"), threads=1, force=True)
    return pool.with_suffix(".out").read_bytes()


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.text("ACGTACGTRYSWKMBDHVN", min_size=4, max_size=12), min_size=1, max_size=12))
def test_the_motif_scanner_agrees_with_regular_expressions(sites):
    head, tail = "GTCAGTCAGCAGTACGAATT", "GATCCGTAGCTACGTCAGTG"
    inserts = np.random.default_rng(0).integers(0, 4, (60, 30), np.uint8)
    free = [not any(holds(head + to_text(row) + tail, site) for site in sites) for row in inserts]
    screen = Screen.of(Limits(*NO_LIMITS, tuple(map(Motif, sites))), 30, head, tail)
    assert passing(screen, inserts).tolist() == free


def test_the_primer_scanner_agrees_with_comparing_every_stretch():
    rng = np.random.default_rng(0)
    primers = [to_text(row) for row in rng.integers(0, 4, (30, 20), np.uint8)]
    patterns = np.array([to_bases(way) for p in primers for way in (p, turned(p))])
    inserts = rng.integers(0, 4, (400, 60), np.uint8)
    for insert in inserts:
        planted, at = patterns[rng.integers(60)].copy(), rng.integers(41)
        planted[rng.choice(20, rng.integers(8), replace=False)] ^= 1
        insert[at : at + 20] = planted
    stretches = np.lib.stride_tricks.sliding_window_view(inserts, 20, axis=1)
    free = (stretches[:, :, None] != patterns).sum(axis=3).min(axis=(1, 2)) > 4
    limits = Limits(*NO_LIMITS, primers=tuple(primers))
    assert passing(Screen.of(limits, 60), inserts).tolist() == free.tolist()
    assert 100 < free.sum() < 300

    across = Screen.of(limits, 60, primers[0][:11] + primers[1][:9], primers[2])
    pair = np.tile(inserts[free][0], (2, 1))
    pair[0, :11] = to_bases(primers[1][9:])
    assert passing(across, pair).tolist() == [False, True]


@pytest.mark.parametrize(
    "options", [{"primers": JOINING}, {"primers": "auto", "length": 100}, {"length": 350}]
)
def test_no_strand_holds_any_of_ten_enzymes_sites(options, tmp_path):
    content = random_bytes(6000)
    pool, _ = make_pool(tmp_path, content, avoid=",".join(ENZYMES).lower(), **options)
    text = " ".join(strands_of(pool))
    assert not [name for name in ENZYMES if holds(text, getattr(Restriction, name).site)]
    assert decoded(pool) == content


@pytest.mark.parametrize("length", [150, 200])
def test_ten_enzymes_cost_under_two_per_cent_of_the_density_for_a_coverage(length, tmp_path):
    free, avoiding = (
        make_pool(
            tmp_path, random_bytes(50_000), coverage=5, length=length, force=True, avoid=avoid
        )
        for avoid in ((), ENZYMES)
    )
    assert avoiding[1].density >= 0.98 * free[1].density


def test_the_cost_of_avoiding_can_be_measured(data_dir, tmp_path):
    free, avoiding = run_quickly(avoided_motifs, tmp_path)
    assert free["sites"] > 20 and avoiding["sites"] == 0
    assert free["recovered"] == avoiding["recovered"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--avoid=EcoRI,hinfi"], "HinfI (GANTC) cannot be avoided: it is in ATAAGCGAGTCATGCG"),
        (["--avoid=CGTACTG", "--primers", JOINING], "CGTACTG cannot be avoided: the forward"),
        (["--avoid=CACTGAC", "--primers", JOINING], "CACTGAC cannot be avoided: the reverse"),
        (["--avoid=GAATTATA", "--primers", JOINING, "--length=180"], "GAATTATA cannot be avoided"),
        (["--avoid=EcoRI", "--avoid=CC"], "CC cannot be avoided together with the other motifs"),
        (["--avoid=GCGAGTCATGCGN"], "GCGAGTCATGCGN cannot be avoided in strands of 150 bases"),
        (["--avoid=CC", "--primers=auto"], "CC cannot be avoided"),
        (["--avoid=EcoR1"], "'EcoR1' is neither a known enzyme nor a motif"),
        (["--avoid=,"], "is empty"),
        (["--strands=0"], "the strands must be from 1"),
        (["--strands=100", "--coverage=2"], "at that coverage it needs"),
    ],
)
def test_what_cannot_be_met_is_refused_by_name(options, message, tmp_path):
    (tmp_path / "file").write_bytes(random_bytes(1000))
    result = run("encode", tmp_path / "file", "-o", tmp_path / "pool.fasta", *options)
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "pool.fasta").exists()


def test_motifs_come_from_lists_and_files(tmp_path):
    listed, fasta = tmp_path / "my list.txt", tmp_path / "motifs.fa"
    listed.write_text("# cloning\nECORI, Nt.BspQI\r\ngaattc  ggnncu # ours\n", "utf-16")
    fasta.write_text(">one site\nACGT\nACGA\n>two\nTTGACA\n")
    motifs = parse_motifs([f"@{listed},G^GATCC", f"@{fasta}"])
    sites = ["GAATTC", "GCTCTTC", "GGNNCT", "GGATCC", "ACGTACGA", "TTGACA"]
    assert [motif.site for motif in motifs] == sites
    with pytest.raises(InputError, match="absent"):
        parse_motifs(f"@{tmp_path / 'absent'}")
    listed.write_text("BamH1")
    with pytest.raises(UsageError, match="my list.txt.*did you mean BamHI"):
        parse_motifs(f"@{listed}")


def test_designed_primers_meet_the_documented_rules():
    pairs = [as_ordered(pair) for pair in design_primers(30, 5)] + [INDEX_PRIMERS.split(",")]
    primers = [primer for pair in pairs for primer in pair]
    assert not [warning for pair in pairs for warning in primer_warnings(*pair)]
    assert np.ptp([melting_temperature(primer) for primer in primers]) <= 2.01
    adapters = " ".join([*ADAPTERS, *map(turned, ADAPTERS)])
    for primer in primers:
        assert not -100 < seqfold.dg(primer) < 0
        assert not any(primer[at : at + 8] in adapters for at in range(13))
    distances = [
        Levenshtein.distance(first, way)
        for first, second in combinations(primers, 2)
        for way in (second, turned(second))
    ]
    assert least_distance(primers) == min(distances) >= 8
    assert design_primers(3, 5) == design_primers(30, 5)[:3]


def test_automatic_primers_flank_every_strand_and_follow_the_content(tmp_path):
    pools = [make_pool(tmp_path, bytes([n % 2]), f"f{n}", primers="auto") for n in range(3)]
    first, other, again = (summary.primers for _, summary in pools)
    assert first == again != other
    forward, reverse = first.split(",")
    assert all(
        re.fullmatch(f"{forward}.{{110}}{turned(reverse)}", s) for s in strands_of(pools[0][0])
    )


@pytest.mark.parametrize(
    ("size", "strands", "options"),
    [
        (0, 97, {}),
        (700, 2001, {"primers": "auto"}),
        (3000, 333, {"outer": "polar"}),
        (3000, 400, {"coverage": 5, "inner": "marker:10"}),
        (51_000, 2003, {"preset": "illumina"}),
    ],
)
def test_a_pool_has_exactly_the_strands_asked_for(size, strands, options, tmp_path):
    pool, summary = make_pool(tmp_path, random_bytes(size), strands=strands, **options)
    assert len(set(strands_of(pool))) == len(strands_of(pool)) == summary.strands == strands
    assert summary.bases == sum(map(len, strands_of(pool)))
    assert decoded(pool) == random_bytes(size)


def test_spare_strands_lower_the_coverage_that_is_needed(tmp_path):
    content = random_bytes(3000)
    plain, usual = make_pool(tmp_path, content, "plain")
    filled, safer = make_pool(tmp_path, content, "filled", strands=3 * usual.strands)
    assert decoded(sequence(filled, safer.coverage)) == content
    with pytest.raises(NotRecoveredError):
        decoded(sequence(plain, safer.coverage))


def test_too_few_strands_are_refused_with_a_number_that_works(tmp_path):
    with pytest.raises(UsageError, match="needs at least") as refusal:
        make_pool(tmp_path, random_bytes(5000), strands=10)
    least = int(re.search(r"at least (\d+)", str(refusal.value))[1])
    assert decoded(make_pool(tmp_path, random_bytes(5000), strands=least)[0]) == random_bytes(5000)
