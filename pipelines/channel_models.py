"""Fit the two channel models that ship in the package."""

import csv
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from xopen import xopen

from dnacode.channel.catalogue import MODELS, shipped_model
from dnacode.channel.fit import fit_channel
from dnacode.channel.learn import learn_channel
from dnacode.channel.model import ChannelModel
from dnacode.channel.storage import save_model
from dnacode.core.sequences import UNKNOWN, Clusters, Reads, starts_of, to_bases
from dnacode.reads.files.clustered import read_clusters, read_references
from dnacode.reads.files.detect import read_records
from dnacode.reads.primers import parse_primers
from dnacode.reads.trimming.flanks import find_flanks
from dnacode.reads.trimming.trim import locate_inserts
from pipelines.record import has_references, parse_options, public_data

ROUNDS = 18
NANOPORE_PRIMERS = "TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG,CTGTCTCTTATACACATCTCCGAGCCCACGAGAC"
ILLUMINA_PRIMERS = "ATAATTGGCTCCTGCTTGCA,AATGTAGGCGGAAAGTGCAA"


def labelled_run(folder: Path, primers: str, length: int) -> tuple[Clusters, Reads]:
    """Load a raw run's reads, trimmed, forward and grouped by true strand, and those strands."""
    with xopen(next(folder.glob("truth.tsv*"))) as file:
        truth = {row["read_id"]: row["reference"] for row in csv.DictReader(file, delimiter="\t")}
    names, strands = _named(folder / "references.fasta.gz")
    rows = {name: row for row, name in enumerate(names)}
    strands = strands.cut(
        strands.starts[:-1] + (strands.lengths - length) // 2, np.full(len(strands), length)
    )
    names, reads = _named(*sorted(folder.rglob("reads*.gz")))
    inserts, _ = locate_inserts(reads, find_flanks(reads, parse_primers(primers), length))
    owners = np.array([rows.get(truth.get(name, ""), -1) for name in names])[inserts.read]
    kept = np.argsort(owners, kind="stable")[np.sum(owners < 0) :]
    seen, sizes = np.unique(owners[kept], return_counts=True)
    return Clusters(inserts.where(kept).cut(reads), starts_of(sizes)), strands.take(seen)


def nanopore_run(data: Path) -> tuple[Clusters, Reads]:
    """Load the MinION run's clusters and their strands.

    Its references leave one base open, G or T; the first read's base there stands in.
    """
    clusters, strands = labelled_run(data / "nanopore-raw", NANOPORE_PRIMERS, 140)
    open_places = np.flatnonzero(strands.bases == UNKNOWN)
    firsts = clusters.reads.starts[clusters.starts[open_places // 140]]
    g, t = to_bases("GT")
    strands.bases[open_places] = np.where(
        clusters.reads.bases[firsts + open_places % 140] == g, g, t
    )
    return clusters, strands


def fit_nanopore(data: Path, quick: bool, seed: int) -> ChannelModel:
    clusters = read_clusters(data / "cnr/train/Clusters.txt").first(1 if quick else None)
    references = read_references(data / "cnr/train/Centers.txt")
    rounds = learn_channel(clusters, references, seed=seed)
    model = next(islice(rounds, 0 if quick else ROUNDS - 1, None))
    if quick:
        return model
    # These reads come without quality scores, so their meaning is taken from a run that has them.
    if has_references(data, "nanopore-raw"):
        return replace(model, qualities=fit_channel(*nanopore_run(data)).qualities)
    return replace(model, qualities=shipped_model("nanopore").qualities)


def _named(*paths: Path) -> tuple[list[str], Reads]:
    batches = [records for path in paths for records in read_records(path)]
    names = [name.split()[0] for records in batches for name in records.names]
    return names, Reads.concatenate([records.reads for records in batches])


def main() -> None:
    options, data = parse_options(__doc__), public_data()
    folder = options.output or MODELS
    source = (
        "Training split of the Clustered Nanopore Reads (Srinivasavaradhan et al., 2021); "
        "quality scores from the MinION run of Bar-Lev et al."
    )
    model = fit_nanopore(data, options.quick, options.seed)
    save_model(model, folder / "nanopore.json", force=True, source=source)
    print("nanopore:", model.describe())
    clusters, strands = labelled_run(data / "illumina-raw", ILLUMINA_PRIMERS, 160)
    model = fit_channel(clusters, strands, rounds=0 if options.quick else 6)
    source = "Merged Illumina pairs of Zhang et al. (Science Advances, 2026)."
    save_model(model, folder / "illumina.json", force=True, source=source)
    print("illumina:", model.describe())


if __name__ == "__main__":
    main()
