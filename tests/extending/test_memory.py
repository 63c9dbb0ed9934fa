import json
import tempfile
from pathlib import Path

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from click.testing import CliRunner

import dnacode
from dnacode import Sequencing, decode_bytes, encode_bytes, simulate_reads, to_records
from dnacode.cli.main import main

DATA = bytes(range(256))
NAME = "<b>note"


@pytest.fixture(scope="module")
def strands():
    return encode_bytes(DATA, name=NAME, preset="illumina", length=120)


@pytest.fixture(scope="module")
def reads(strands):
    return simulate_reads(strands, Sequencing(6, "illumina"))


def test_strands_are_those_of_the_file(strands, tmp_path):
    (tmp_path / "x").write_bytes(DATA)
    dnacode.encode_file(tmp_path / "x", tmp_path / "p.fa", name=NAME, preset="illumina", length=120)
    with (tmp_path / "p.fa").open() as file:
        assert strands == [str(record.seq) for record in SeqIO.parse(file, "fasta")]
    assert dnacode.as_reads(strands.to_records()).texts() == strands


def test_reads_of_any_form_give_the_bytes_and_leave_nothing(reads, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    texts, records = reads.texts(), to_records(reads)
    assert dnacode.as_reads(records).qualities.tolist() == reads.qualities.tolist()
    mixed = [*records[::3], *map(Seq, texts[1::3]), *(f"{t.lower()}\n" for t in texts[2::3]), ""]
    for form in reads, texts, iter(records), mixed:
        data = decode_bytes(form)
        assert data == DATA and data.report.reads.records >= len(texts)
        assert str(tmp_path) not in json.dumps(data.to_json())
    assert not list(tmp_path.iterdir())


def test_records_of_mates_are_paired_by_name(strands, tmp_path):
    (tmp_path / "p.txt").write_text("\n".join(strands))
    dnacode.simulate_file(tmp_path / "p.txt", tmp_path / "r.fastq", Sequencing(pair_length=80))
    with (tmp_path / "r.fastq").open() as file:
        data = decode_bytes(SeqIO.parse(file, "fastq"))
    assert data == DATA and data.report.reads.dropped["merged_with_mate"] > len(strands)


def test_bad_reads_give_an_error_and_no_bytes(reads):
    with pytest.raises(dnacode.NotRecoveredError) as failure:
        decode_bytes(reads.texts()[:5])
    assert failure.value.report.inputs == ["reads"]
    with pytest.raises(dnacode.InputError, match="^reads: "):
        decode_bytes([])
    with pytest.raises(dnacode.InputError, match="sequence 2: '.n'"):
        decode_bytes(["ACGT", "ACGT\n>name"])


def test_decode_takes_a_class_of_decoder_and_a_channel(reads):
    from tests.extending.own import TwoReads

    data = decode_bytes(reads, decoder=TwoReads, channel=dnacode.IdsChannel(0.001, 0.001, 0.003))
    assert data == DATA and data.to_json()["parameters"]["decoder"] == "TwoReads"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: encode_bytes("text"), "must be bytes, not str"),
        (lambda: encode_bytes(b"", length="150"), "length must be a number, not str"),
        (lambda: encode_bytes(b"", lenght=150), "no option 'lenght'"),
        (lambda: decode_bytes("reads.fastq"), "a list of sequences, not one str"),
        (lambda: decode_bytes([1, 2]), "sequence 1 must be a string"),
        (lambda: dnacode.encode_file(b"data"), "encode_bytes"),
        (lambda: dnacode.decode_reads([Seq("ACGT")]), "decode_bytes"),
        (lambda: dnacode.simulate_file("a", "b", 5), "must be Sequencing or None, not int"),
        (lambda: dnacode.evaluate_dataset("Clusters.txt"), "dataset must be Dataset"),
        (lambda: dnacode.Experiment(reads=4), "reads must be whole numbers"),
        (lambda: dnacode.Experiment(inner=4), "inner must be a name"),
        (lambda: dnacode.Scheme(40, decoder=4), "decoder must be a name"),
        (lambda: dnacode.Curve(dnacode.Scheme(40), 0.1), "lists of numbers"),
        (lambda: dnacode.load_channel(0.1), "is not a channel"),
        (lambda: dnacode.make_decoder("beam", "none", "nanopore"), "make_inner_code"),
        (lambda: dnacode.reconstruct_clusters(["ACGT"]), "a list of sequences"),
    ],
)
def test_a_wrong_type_is_named(call, words):
    with pytest.raises(TypeError, match=words):
        call()


def test_every_result_has_its_json_its_page_and_a_view(strands, reads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pool.txt").write_text("\n".join(strands))
    clusters, data = [[strand] * 3 for strand in strands[:8]], decode_bytes(reads)
    results = [
        *(strands, strands.summary, data, data.report),
        dnacode.simulate_file("pool.txt", "r.fastq", Sequencing(channel="illumina")),
        dnacode.qc_sequences(reads, strands.to_records(), profile="p.json"),
        dnacode.load_profile("p.json"),
        dnacode.load_channel("nanopore"),
        dnacode.list_pools("r.fastq"),
        dnacode.decode_all("r.fastq", "out"),
        dnacode.cluster_files("r.fastq", "clusters.txt"),
        dnacode.reconstruct_clusters(clusters, 120, channel="illumina"),
        dnacode.plan_order(size=10_000),
        dnacode.encode_separately("pool.txt", "order.csv"),
        dnacode.ProtographDesign(((1, 2, 1, 1), (1, 1, 2, 1))),
        dnacode.evaluate_dataset(dnacode.Dataset(clusters, strands[:8]), dnacode.Experiment((2,))),
        dnacode.measure_curve(dnacode.Curve(dnacode.Scheme(40), [0.01], frames=8)),
    ]
    for result in results:
        assert json.loads(json.dumps(result.to_json()))["kind"]
        page, view = result.to_html(), result._repr_html_()
        assert page.startswith("<!doctype html>") and NAME not in page and "<table" in view
        assert view.startswith('<div class="dnacode">') and "body {" not in view
    assert "&lt;b&gt;note" in strands.to_html()


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("dec", "plain,decode"),
        ("evaluate --exa", "plain,--exactly"),
        ("curve --inner mar", "plain,marker"),
        ("decode --decoder tr", "plain,trellis-bma"),
        ("qc --design po", "file,po"),
        ("decode re", "file,re"),
    ],
)
def test_the_shell_is_offered_commands_options_names_and_files(typed, offered):
    words = {"COMP_WORDS": f"dnacode {typed}", "COMP_CWORD": str(len(typed.split()))}
    asked = words | {"_DNACODE_COMPLETE": "bash_complete"}
    assert CliRunner().invoke(main, env=asked, prog_name="dnacode").stdout.split() == [offered]
    assert "_DNACODE_COMPLETE=zsh_complete" in CliRunner().invoke(main, "completion zsh").stdout
