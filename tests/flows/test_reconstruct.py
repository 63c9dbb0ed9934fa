import re
from dataclasses import astuple

import numpy as np
import pytest
from click.testing import CliRunner

from dnacode.channel.base import IdsChannel
from dnacode.channel.catalogue import load_channel
from dnacode.channel.sample import sample_reads
from dnacode.cli.main import main
from dnacode.core.sequences import Clusters, Reads
from dnacode.decoders.adapt import adapt_channel, likeliest_length
from dnacode.flows.reconstruct import reconstruct_clusters
from dnacode.flows.train import train_channel
from dnacode.reads.files.clustered import read_clusters, read_references, write_clusters
from tests.channel.naive import random_strands

PLAIN = IdsChannel(0.005, 0.03, 0.01)
STRANDS = random_strands(90, 100)


def reads_of(strands, copies, channel=PLAIN):
    return sample_reads(strands, channel, copies, np.random.default_rng(1))


def rates(channel):
    return astuple(channel.independent())[:3]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with (tmp_path / "clusters.txt").open("wb") as file:
        write_clusters(file, reads_of(STRANDS, np.array([0, 1, *[8] * 88])))
    (tmp_path / "centers.txt").write_text("\n".join(STRANDS.texts()))
    return tmp_path


def test_a_record_for_each_cluster_whatever_the_threads(folder):
    assert (
        run(
            "reconstruct", "clusters.txt", "--length", 100, "-o", "out.fa", "--threads", 1
        ).exit_code
        == 0
    )
    text = (folder / "out.fa").read_text()
    assert run("reconstruct", "clusters.txt", "-o", "-", "--threads", 3).stdout == text
    headers, strands = text.splitlines()[::2], text.splitlines()[1::2]
    assert (headers[0], strands[0]) == (">cluster_1 reads=0 confidence=0.0000", "N" * 100)
    assert re.fullmatch(r">cluster_90 reads=8 confidence=(0\.9\d{3}|1\.0000)", headers[-1])
    assert strands[2:] == STRANDS.texts()[2:]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("reconstruct clusters.txt --length 100 -o centers.txt", 1, "already exists"),
        ("reconstruct clusters.txt --length 100 -o clusters.txt --force", 1, "replace an input"),
        ("reconstruct missing.txt --length 100 -o out", 1, "missing.txt"),
        ("reconstruct clusters.txt --length 300 -o out", 1, "clusters.txt: the reads have about"),
        ("reconstruct clusters.txt --length 100 --channel centers.txt -o out", 1, "not a channel"),
        ("reconstruct clusters.txt --length 0 -o out", 2, "--length"),
        ("train clusters.txt --references short.txt -o out", 1, "90 clusters but 1 references"),
        ("train clusters.txt --references shuffled.txt -o out", 1, "do not resemble"),
    ],
)
def test_mistakes_get_a_reason_and_write_nothing(folder, arguments, status, cause):
    (folder / "short.txt").write_text("ACGT\n")
    (folder / "shuffled.txt").write_text("\n".join(STRANDS.texts()[::-1]))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = run(*arguments.split())
    assert result.exit_code == status and cause in result.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("references", [[], ["--references", "centers.txt"]])
def test_training_finds_the_rates(folder, references):
    assert run("train", "clusters.txt", *references, "-o", "model.json").exit_code == 0
    assert rates(load_channel("model.json")) == pytest.approx(rates(PLAIN), rel=0.2)


def test_references_may_run_the_other_way_and_have_unknown_bases():
    turned = STRANDS.take(np.arange(90), np.arange(90) % 2 == 0)
    turned.bases[11::100] = 4
    model = train_channel(reads_of(STRANDS, 6), turned)
    assert rates(model) == pytest.approx(rates(PLAIN), rel=0.2)


def test_untrimmed_reads_in_both_directions():
    head, tail = "CTGGCTCCTCTGTATGTTGG", "CCTATATGTACCTCTATCGT"
    clusters = reads_of(Reads.from_texts(head + text + tail for text in STRANDS.texts()), 8)
    every = np.arange(len(clusters.reads))
    mixed = Clusters(clusters.reads.take(every, every % 3 == 0), clusters.starts)
    found = Reads.from_rows(reconstruct_clusters(mixed, 100).strands)
    either = [found.texts(), found.take(np.arange(90), np.ones(90, bool)).texts()]
    assert (
        np.mean([text in pair for text, *pair in zip(STRANDS.texts(), *either, strict=True)]) > 0.95
    )


@pytest.mark.parametrize("copies", [3, 8])
def test_adapting_drops_a_context_that_the_reads_lack(copies):
    model = adapt_channel(reads_of(random_strands(300, 100), copies), 100)
    assert model.context is None
    assert rates(model) == pytest.approx(rates(PLAIN), rel=0.3)


@pytest.mark.parametrize("copies", [1, 2, 6])
@pytest.mark.parametrize("name", ["nanopore", "illumina"])
def test_adapting_keeps_a_model_that_fits(name, copies):
    shipped = load_channel(name)
    model = adapt_channel(reads_of(STRANDS, copies, shipped), 100)
    assert np.array_equal(model.log_odds, shipped.log_odds)


def test_the_length_is_found_though_most_reads_are_shorter():
    clusters = reads_of(STRANDS, 5)
    assert np.median(clusters.reads.lengths) < 99 and likeliest_length(clusters) == 100


def test_real_reads_four_to_a_cluster(data_dir):
    clusters = read_clusters(data_dir / "cnr/test/Clusters.txt")
    truth = read_references(data_dir / "cnr/test/Centers.txt").bases.reshape(-1, 110)
    result = reconstruct_clusters(clusters, 110, max_reads=4, threads=1)
    right = (result.strands == truth).all(axis=1)
    assert right.mean() >= 0.79 and right[result.confidence >= 0.99].mean() >= 0.99
