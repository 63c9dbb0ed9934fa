import csv
import gzip
import json

import numpy as np
import pytest
from click.testing import CliRunner

import dnacode
from dnacode import InputError, Sequencing, Synthesis, UsageError, qc_reads, simulate_file
from dnacode.cli.main import main
from dnacode.qc.coverage import findable, gini
from dnacode.qc.oligos import read_named_strands
from dnacode.reads.files import spill
from dnacode.synthesis.spreading import strand_of_each_row
from tests.qc.pools import HEAD, TAIL, changed, fasta, random_strands, turned

INSERTS = random_strands(300, 100)
STRANDS = [HEAD + insert + TAIL for insert in INSERTS]
PRIMERS = f"{HEAD},{turned(TAIL)}"


@pytest.fixture
def design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return fasta(tmp_path / "design.fasta", STRANDS)


def rows(path):
    with open(path, newline="") as file:  # noqa: PTH123
        return list(csv.DictReader(file, delimiter="\t"))


def test_each_kind_of_read_is_counted(design, tmp_path):
    one, two, three = STRANDS[:3]
    reads = [
        one,
        turned(one),
        changed(one, 50),
        one[:40] + one[70:],
        two[:80],
        two + turned(three),
        three[:90] + STRANDS[3][90:],
        *random_strands(1, 140, seed=7),
    ]
    report = qc_reads(fasta(tmp_path / "r.fasta", reads), design)
    assert report.counts[:4].tolist() == [4, 2, 2, 0]
    found = report.reads
    assert (found.records, found.assigned, found.unassigned, found.extra_pieces) == (8, 7, 1, 1)
    assert (found.fused, found.chimeric, found.long_deletion, found.perfect) == (1, 1, 1, 4)
    assert found.truncated == 2 and report.errors.deletion_lengths[30] == 1
    assert np.argmax(report.errors.substitutions_along) == 30
    base = "ACGT".index(one[50])
    assert report.errors.substitution_matrix[base][(base + 1) % 4] >= 1


@pytest.mark.parametrize(
    "listed, primers", [(STRANDS, None), (STRANDS, PRIMERS), (INSERTS, None), (INSERTS, PRIMERS)]
)
def test_every_output_tells_the_truth(design, tmp_path, listed, primers):
    pysam = pytest.importorskip("pysam")
    sequencing = Sequencing(6, "ids:0.005,0.01,0.02", dropout=0.1)
    simulate_file(design, "r.fastq", sequencing, truth="truth.tsv")
    truth = {row["read_id"]: (row["reference"], row["strand"]) for row in rows("truth.tsv")}
    outputs = {"table": "t.tsv", "bam": "r.bam", "reorder": "again.fasta", "min_reads": 2}
    report = qc_reads("r.fastq", fasta(design, listed), primers=primers, **outputs)

    counts = np.bincount([int(name[1:]) for name, _ in truth.values()], minlength=300)
    assert [(r["name"], int(r["reads"])) for r in rows("t.tsv")] == [
        (f"s{n}", c) for n, c in enumerate(counts)
    ]
    assert report.strands.coverage == np.bincount(counts).tolist()
    rates = report.errors.insertion, report.errors.deletion, report.errors.substitution
    assert rates == pytest.approx((0.005, 0.01, 0.02), rel=0.13)
    assert len(report.errors.deletions_along) == 100
    assert sum(report.errors.sharing.shared) < 0.05 * report.errors.total
    names, again = read_named_strands("again.fasta")
    weak = np.flatnonzero(counts < 2)
    assert (names, again.texts()) == ([f"s{n}" for n in weak], [listed[n] for n in weak])
    with pysam.AlignmentFile("r.bam") as bam:
        assert bam.header["HD"]["SO"] == "coordinate" and bam.count("s1") == counts[1]
        records = list(bam.fetch())
    assert {r.query_name: (r.reference_name, "+-"[r.is_reverse]) for r in records} == truth
    for record in records:
        pairs, own = record.get_aligned_pairs(matches_only=True), listed[record.reference_id]
        wrong = sum(record.query_sequence[at] != own[place] for at, place in pairs)
        assert wrong + sum(record.get_cigar_stats()[0][1:3]) == record.get_tag("NM") < 20


def test_errors_of_molecules_are_told_from_those_of_reads(design):
    made = Synthesis(substitution=0, deletion=0.005, run_on=0)
    simulate_file(design, "r.fastq", Sequencing(30, "ids:0,0,0.01", molecules=2, synthesis=made))
    sharing = qc_reads("r.fastq", design).errors.sharing
    assert sharing.shared[1] == pytest.approx(0.005, rel=0.3) and sharing.unshared[1] < 0.0005
    assert sharing.unshared[2] == pytest.approx(0.01, rel=0.1) and sharing.shared[2] < 0.0005


@pytest.mark.parametrize("cycles", [50, 100, 150])
def test_a_pair_counts_once_in_whatever_order_its_mates_come(design, tmp_path, monkeypatch, cycles):
    sequencing = Sequencing(5, pair_length=cycles)
    run = simulate_file(design, "R1.fastq", sequencing, second_output="R2.fastq", truth="truth.tsv")
    lines = (tmp_path / "R2.fastq").read_text().splitlines(keepends=True)
    records = ["".join(lines[at : at + 4]) for at in range(0, len(lines), 4)]
    (tmp_path / "R2.fastq").write_text("".join(records[::-1]))
    monkeypatch.setattr(spill, "MOST_READS", 500)
    report = qc_reads(["R1.fastq", "R2.fastq"], design)
    truth = [int(row["reference"][1:]) for row in rows("truth.tsv")]
    assert report.counts.tolist() == np.bincount(truth, minlength=300).tolist()
    assert report.reads.records == 2 * run.reads == run.reads + sum(report.reads.dropped.values())
    assert report.errors.deletion < 0.002 and report.reads.truncated < 0.01 * run.reads


@pytest.mark.parametrize(
    "heading, row, first",
    [
        ("Well,Name,Sequence", "A{0},oligo {0},{1}", "oligo 0"),
        ("Pool name,Sequence", "pool,{1}", "1"),
        ("", "x{0}\t{1}", "x0"),
        ("Sequence;ID", "{1};=cmd{0}", "'=cmd0"),
    ],
)
def test_a_sheet_gives_its_names(design, tmp_path, heading, row, first):
    lines = [heading, *(row.format(*each) for each in enumerate(STRANDS))]
    (tmp_path / "design.csv").write_text("\n".join(lines))
    assert qc_reads(design, "design.csv", table="t.tsv").strands.missing == 0
    assert rows("t.tsv")[0]["name"] == first


def test_bad_input_is_refused_and_leaves_nothing(design, tmp_path):
    fasta(tmp_path / "other.fasta", random_strands(500, 140, seed=4) + STRANDS[:1])
    (tmp_path / "empty.fasta").write_text("")
    (tmp_path / "twice.fasta").write_text(f">a x\n{STRANDS[0]}\n>a y\n{STRANDS[1]}\n")
    before = set(tmp_path.iterdir())
    for reads, listed, message in [
        (design, "empty.fasta", "empty.fasta: the design holds no strands"),
        (design, "twice.fasta", "twice.fasta: strands 1 and 2 have the duplicate name 'a'"),
        ("other.fasta", design, r"other.fasta: only 0.20% of the reads \(1 of 501\)"),
        ("empty.fasta", design, "empty.fasta: no reads found"),
    ]:
        with pytest.raises(InputError, match=message):
            qc_reads(reads, listed, table="t.tsv", bam="r.bam")
    with pytest.raises(InputError, match="would replace an input"):
        qc_reads(tmp_path / "other.fasta", design, reorder=design, force=True)
    with pytest.raises(UsageError, match="two outputs"):
        qc_reads(design, design, bam="r.bam", table="r.bam.bai")
    assert set(tmp_path.iterdir()) == before


def test_the_command_writes_a_page_on_which_names_stay_text(design, tmp_path):
    fasta(tmp_path / "<b>run.fasta", STRANDS[30:] * 2)
    outputs = "--json r.json --html r.html --multiqc r_mqc.json --reorder again.csv"
    result = CliRunner().invoke(
        main, ["qc", "<b>run.fasta", "--design", str(design), *outputs.split()]
    )
    assert result.exit_code == 0, result.output
    page, report = (tmp_path / "r.html").read_text(), json.loads((tmp_path / "r.json").read_text())
    assert "<h1>30 of 300 strands (10.0%) have no read</h1>" in page and "<b>run" not in page
    assert (
        report["strands"]["coverage"] == [30, 0, 270] and report["bias"]["row"]["missing"][0] == 1
    )
    assert json.loads((tmp_path / "r_mqc.json").read_text())["data"]["_b_run"]["missing"] == 10
    assert read_named_strands("again.csv")[1].texts() == STRANDS[:30]


def test_evenness_and_what_more_reads_would_find():
    assert gini(np.full(9, 5)) == 0 and gini(np.array([0, 0, 0, 8])) == 0.75
    rng = np.random.default_rng(0)
    abundance = rng.gamma(4, 0.5, 20_000) * (rng.random(20_000) > 0.1)
    first, second = rng.poisson(abundance), rng.poisson(abundance)
    with_double, with_any = findable(first)
    assert with_double == pytest.approx(np.sum((first == 0) & (second > 0)), rel=0.1)
    assert with_any == pytest.approx(np.sum((first == 0) & (abundance > 0)), rel=0.2)


@pytest.mark.parametrize("max_run", [4, 3])
def test_our_own_pool_needs_no_design(tmp_path, monkeypatch, max_run):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_bytes(np.random.default_rng(0).bytes(3000))
    pool = dnacode.encode_file("file", "pool.fasta", density=1.0, primers=PRIMERS, max_run=max_run)
    simulate_file("pool.fasta", "r.fastq", Sequencing(8, "ids:0.01,0.01,0.01", dropout=0.05))
    known, blind = qc_reads("r.fastq", "pool.fasta"), qc_reads("r.fastq")
    data = pool.strands - pool.header_strands
    rows = np.argsort(strand_of_each_row(1, data, pool.header_strands))[:data]
    assert blind.counts.tolist() == (known.counts if max_run == 4 else known.counts[rows]).tolist()
    assert blind.errors.total == pytest.approx(known.errors.total, rel=0.05)


def test_evaluate_and_train_take_raw_reads(design):
    simulate_file(design, "r.fastq", Sequencing(8, "ids:0.005,0.01,0.02", dropout=0.1))
    dataset = dnacode.load_dataset("r.fastq", design)
    assert dataset.clusters.sizes.tolist() == qc_reads("r.fastq", design).counts.tolist()
    assert dnacode.Reads.from_rows(dataset.strands).texts() == INSERTS
    experiment = dnacode.Experiment((None,), outer="ldpc", outer_rate=0.7)
    assert dnacode.evaluate_dataset(dataset, experiment, threads=1).rows[0].recovery.recovered
    model = dnacode.train_file("r.fastq", "model.json", design).independent()
    assert (model.deletion, model.substitution) == pytest.approx((0.01, 0.02), rel=0.2)


@pytest.mark.parametrize(
    "name, reads", [("illumina-raw", "reads.fastq.gz"), ("nanopore-raw", "fastq_pass")]
)
def test_real_reads_get_their_strands(data_dir, tmp_path, name, reads):
    folder = data_dir / name
    if not (folder / "references.fasta.gz").exists():
        pytest.skip(f"{name} has no references")
    (truth,) = folder.glob("truth.tsv*")
    lines = (gzip.decompress if truth.suffix == ".gz" else bytes)(truth.read_bytes()).decode()
    wanted = [line.split("\t")[1] for line in lines.splitlines()[1:]]
    names = {
        name: row for row, name in enumerate(read_named_strands(folder / "references.fasta.gz")[0])
    }
    counts = np.bincount([names[name] for name in wanted if name != "*"], minlength=len(names))
    report = qc_reads(folder / reads, folder / "references.fasta.gz", threads=1)
    assert np.abs(report.counts - counts).sum() < 0.005 * counts.sum()


def test_a_break_near_an_end_is_no_deletion_and_a_sample_can_be_named(tmp_path):
    strands = random_strands(2, 120)
    reads = fasta(tmp_path / "r.fasta", [strands[0][2:70], strands[1][50:-3]])
    section = tmp_path / "a_mqc.json"
    design = fasta(tmp_path / "d.fasta", strands)
    report = qc_reads(reads, design, multiqc=section, sample="<b>tube 1")
    assert (report.reads.truncated, report.errors.total) == (2, 0)
    assert list(json.loads(section.read_text())["data"]) == ["_b_tube_1"]
