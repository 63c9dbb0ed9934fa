"""Runs that hold the whole file, in reads that are not exactly one strand each."""

import pytest

from dnacode.channel.molecules import Synthesis
from dnacode.flows.decode import NotRecoveredError, decode_reads
from tests.libraries import Library
from tests.pools import PRIMERS, make_pool, random_bytes, sequence, strands_of

pytestmark = pytest.mark.long

CONTENT = random_bytes(2000)
KINDS = {
    "cropped by two": lambda run: run.cropped(2, 2),
    "cropped by three": lambda run: run.cropped(3, 3),
    "primers cropped": lambda run: run.cropped(-8, -14),
    "ragged": lambda run: run.ragged(30),
    "overhanging": lambda run: run.overhanging(30),
    "umis": lambda run: run.with_umis(),
    "barcodes": lambda run: run.barcoded(5),
    "inline barcodes": lambda run: run.inline_barcodes(),
    "other samples": lambda run: run.among_others(),
    "twenty a read": lambda run: run.fused(20),
    "rolling circle": lambda run: run.rolled(),
    "single end": lambda run: run.single_end(),
    "single end, one way": lambda run: run.single_end(0.87, both_ways=False),
    "mates unpaired": lambda run: run.unpaired_mates(),
    "mates joined": lambda run: run.joined_mates(),
    "mates joined as read": lambda run: run.joined_mates(way=str),
    "mates joined by a spacer": lambda run: run.joined_mates("N" * 10),
    "mates that do not meet": lambda run: run.mates(0.48),
    "broken": lambda run: run.broken(),
    "chimeras": lambda run: run.with_chimeras(),
}
CHANNELS = [(False, "illumina"), (False, "nanopore"), (True, "illumina"), (True, "nanopore")]


@pytest.fixture(scope="module")
def pools(tmp_path_factory):
    options = {False: {}, True: {"primers": PRIMERS, "length": 200}}
    return {
        flanked: strands_of(make_pool(tmp_path_factory.mktemp("pool"), CONTENT, **chosen)[0])
        for flanked, chosen in options.items()
    }


def decoded(folder, reads, **options):
    """The report, which must account for every read, whether or not the file came back."""
    paths = []
    for mate, texts in enumerate(reads if isinstance(reads[0], list) else [reads], 1):
        paths.append(folder / f"s_R{mate}.fastq")
        paths[-1].write_text(
            "".join(f"@r{n}\n{t}\n+\n{'F' * len(t)}\n" for n, t in enumerate(texts))
        )
    try:
        report = decode_reads(paths, folder / "copy", threads=1, force=True, **options)
    except NotRecoveredError as failure:
        report = failure.report
    counts = report.reads
    assert min([counts.header, counts.used, counts.extra_pieces, *counts.dropped.values()]) >= 0
    assert counts.records + counts.extra_pieces == counts.header + counts.used + sum(
        counts.dropped.values()
    )
    return report


@pytest.mark.parametrize(("flanked", "errors"), CHANNELS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_file_comes_back(tmp_path, pools, kind, flanked, errors):
    report = decoded(tmp_path, KINDS[kind](Library(pools[flanked], errors, 8, 20 * flanked)))
    assert report.recovered, report.shortfall
    assert (tmp_path / "copy").read_bytes() == CONTENT


@pytest.mark.parametrize("kind", KINDS)
def test_advice_to_read_more_is_true(tmp_path, pools, kind):
    flanked, errors = CHANNELS[len(kind) % 4]

    def attempt(coverage, seed):
        return decoded(
            tmp_path, KINDS[kind](Library(pools[flanked], errors, coverage, 20 * flanked, seed))
        )

    thin = attempt(0.35, 1)
    assert not thin.recovered
    assert "will not help" not in thin.shortfall.message
    if thin.shortfall.reads_factor:
        assert attempt(0.35 * thin.shortfall.reads_factor, 2).recovered


def test_mates_that_were_joined_without_meeting_are_parted(tmp_path):
    pool, _ = make_pool(tmp_path, random_bytes(6000), primers=PRIMERS, length=340, density=1.4)
    reads = Library(strands_of(pool), "illumina", 8, 20).joined_mates(share=0.47)
    assert decoded(tmp_path, reads).recovered


def test_one_primer_at_both_ends_costs_no_strand(tmp_path):
    primer = "ATAATTGGCTCCTGCTTGCA"
    pool, _ = make_pool(tmp_path, CONTENT, primers=f"{primer},{primer}", length=190)
    report = decoded(tmp_path, Library(strands_of(pool), "illumina", 12, 20).whole())
    assert report.recovered and report.strands.missing <= 2


def test_strands_that_share_a_read_with_the_header_are_counted(tmp_path, pools):
    run = Library(pools[True], "illumina", 5, 20)
    reads, pieces = run.fused(20), pytest.approx(5 * len(pools[True]), rel=0.01)
    counts = decoded(tmp_path, reads, decoder="beam").reads
    assert counts.header + counts.used == pieces
    counts = decoded(tmp_path, reads).reads  # the lowest rung mends no misread address
    assert counts.header + counts.used + counts.dropped.get("no_address", 0) == pieces


@pytest.mark.parametrize("errors", ["illumina", "nanopore"])
@pytest.mark.parametrize("share", [0.35, 0.55])
def test_reads_too_short_for_the_header_are_called_so(tmp_path, pools, errors, share):
    reads = Library(pools[True], errors, 20, 20).single_end(share, both_ways=False)
    shortfall = decoded(tmp_path, reads).shortfall
    assert "too short" in shortfall.message and shortfall.reads_factor is None
    assert int(shortfall.message.split("up to base ")[1].split()[0]) == pytest.approx(
        200 * share - 20, abs=3
    )


@pytest.mark.parametrize(("density", "recovered"), [(1.0, True), (1.7, False)])
def test_a_stretch_that_no_read_covers_is_made_up_for_or_named(tmp_path, density, recovered):
    pool, _ = make_pool(tmp_path, random_bytes(20_000), length=380, density=density)
    report = decoded(tmp_path, Library(strands_of(pool), "illumina", 8).mates(150 / 380))
    assert report.recovered == recovered
    if not recovered:
        assert "No read covers bases 151 to 230 of the 380" in report.shortfall.message
        assert report.shortfall.reads_factor is None


@pytest.mark.parametrize(
    "sample",
    [
        {"molecules": 0.7, "channel": "illumina"},
        {"molecules": 0.7},
        {"molecules": 0.15, "channel": "illumina"},
        {"molecules": 1.0, "breaks": 0.02, "pair_length": 150},
    ],
)
def test_too_few_molecules_are_not_mended_by_more_reads(tmp_path, sample):
    pool, _ = make_pool(tmp_path, random_bytes(8000), density=1.5, preset="illumina")
    with pytest.raises(NotRecoveredError, match="too few molecules") as failure:
        decode_reads(sequence(pool, 15, **sample), tmp_path / "copy")
    assert failure.value.report.shortfall.reads_factor is None


def test_an_aged_sample_comes_back(tmp_path):
    pool, _ = make_pool(tmp_path, content := random_bytes(12_000), density=1.6, preset="illumina")
    decode_reads(
        sequence(pool, 30, molecules=10, breaks=0.023, tailed=True, pair_length=150),
        tmp_path / "copy",
    )
    assert (tmp_path / "copy").read_bytes() == content


def test_a_pool_made_by_photolithography_comes_back(tmp_path):
    content = random_bytes(6000)
    pool, _ = make_pool(tmp_path, content, density=1.6, length=80, preset="illumina")
    sample = {"molecules": 200, "synthesis": Synthesis.photolithographic(), "pair_length": 150}
    decode_reads(sequence(pool, 50, **sample), tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == content


def test_the_header_outlasts_the_data(tmp_path):
    pool, _ = make_pool(tmp_path, random_bytes(3000), density=1.5, preset="illumina")
    report = decoded(tmp_path, Library(strands_of(pool), (0.005, 0.12, 0.145), 30).whole())
    assert report.pool is not None


def test_a_file_comes_back_through_28_percent_errors(tmp_path):
    pool, _ = make_pool(tmp_path, random_bytes(3000), density=1.0, preset="illumina")
    assert decoded(tmp_path, Library(strands_of(pool), (0.005, 0.13, 0.15), 30).whole()).recovered
