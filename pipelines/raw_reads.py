"""`dnacode cluster` on four public sets of real reads (docs/clustering.md).

python -m pipelines.raw_reads [--quick] [--output FOLDER]
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from xopen import xopen

from dnacode.core.sequences import Reads
from dnacode.flows.cluster import cluster_files
from dnacode.reads.files.clustered import read_clusters, read_references
from dnacode.reads.files.detect import read_records
from dnacode.reads.files.folders import list_files
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.flanks import find_flanks
from dnacode.reads.trimming.trim import locate_inserts
from pipelines.record import has_references, parse_options, public_data, save_results


class RawSet(NamedTuple):
    folder: str
    reads: str
    truth: str
    primers: Primers
    references_have_primers: bool
    near: float  # edits a base within which a trimmed read counts as its reference's insert


NANOPORE_RAW = RawSet(
    "nanopore-raw",
    "fastq_pass",
    "truth.tsv",
    Primers("TCGTCGGCAGCGTCAGATGTGTATAAGAGACAG", "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC"),
    references_have_primers=False,
    near=0.15,
)
NANOPORE_OTHER = RawSet(
    "nanopore-other",
    "reads.fasta.gz",
    "truth.tsv.gz",
    Primers("CTGGCTCCTCTGTATGTTGGAGAAT", "CCTATATGTACCTCTATCGTAAGTC"),
    references_have_primers=True,
    near=0.20,
)
ILLUMINA_PRIMER = 20


def named_reads(path: Path) -> tuple[list[str], Reads]:
    parts = [records for file in list_files([path]) for records in read_records(file)]
    names = [name.split()[0] for part in parts for name in part.names]
    return names, Reads.concatenate([part.reads for part in parts])


def turned(reads: Reads) -> Reads:
    return reads.take(np.arange(len(reads)), np.ones(len(reads), bool))


def score_trimming(data: Path, raw: RawSet, primers_given: bool) -> dict[str, Any]:
    """Score the steps of `cluster` before clustering, where reads can still be told by name."""
    names, reads = named_reads(data / raw.folder / raw.reads)
    labels, references = named_reads(data / raw.folder / "references.fasta.gz")
    inside = slice(len(raw.primers.head), -len(raw.primers.tail))
    texts = [text[inside] if raw.references_have_primers else text for text in references.texts()]
    insert_of = dict(zip(labels, texts, strict=True))
    with xopen(data / raw.folder / raw.truth) as file:
        truth = {row[0]: insert_of[row[1]] for row in map(str.split, file) if row[1] in insert_of}

    flanks = find_flanks(reads, raw.primers if primers_given else None)
    inserts, counts = locate_inserts(reads, flanks)
    trimmed = inserts.cut(reads)
    forward, backward = (
        {
            names[read]
            for read, text in zip(inserts.read, pieces.texts(), strict=True)
            if (wanted := truth.get(names[read]))
            and Levenshtein.distance(text, wanted) <= raw.near * len(wanted)
        }
        for pieces in (trimmed, turned(trimmed))
    )
    return {
        "set": raw.folder,
        "primers_given": primers_given,
        "primers": str(flanks.primers),
        "counts": counts,
        "reads_with_truth": len(truth),
        "near": raw.near,
        "near_either_way": len(forward | backward),
        "near_and_forward": len(forward),
    }


def shuffled_cnr(folder: Path, target: Path, seed: int) -> Path:
    """Write the reads of a set of clusters, shuffled, and half of them reverse-complemented."""
    reads, rng = read_clusters(folder / "Clusters.txt").reads, np.random.default_rng(seed)
    texts = reads.take(rng.permutation(len(reads)), rng.random(len(reads)) < 0.5).texts()
    target.write_text("\n".join(texts))
    return target


def score_consensus(reads: Path, references: list[str], scratch: Path) -> dict[str, int]:
    """Score `cluster` with no primers given, then `reconstruct`; either strand counts as exact."""
    clusters, strands = scratch / "clusters.txt", scratch / "strands.fasta"
    summary = cluster_files([reads], clusters, threads=1, force=True)
    options = ["--length", str(len(references[0])), "-o", str(strands), "--threads", "1", "--force"]
    subprocess.run([sys.executable, "-m", "dnacode", "reconstruct", clusters, *options], check=True)
    found = read_references(strands)
    return {
        "reads": summary.reads_in,
        "reads_kept": summary.reads_kept,
        "clusters": summary.sizes.total(),
        "references": len(set(references)),
        "exact": len(set(references) & {*found.texts(), *turned(found).texts()}),
    }


def main() -> None:
    options, data = parse_options(__doc__), public_data()
    sets = [NANOPORE_OTHER] if options.quick else [NANOPORE_RAW, NANOPORE_OTHER]
    sets = [raw for raw in sets if has_references(data, raw.folder)]
    results: dict[str, Any] = {
        "trimming": [score_trimming(data, raw, given) for raw in sets for given in (True, False)]
    }
    if not options.quick:
        with tempfile.TemporaryDirectory() as name:
            scratch, cnr, illumina = Path(name), data / "cnr" / "test", data / "illumina-raw"
            reads = shuffled_cnr(cnr, scratch / "reads.txt", options.seed)
            centres = read_references(cnr / "Centers.txt").texts()
            results["cnr"] = score_consensus(reads, centres, scratch)
            strands = read_references(illumina / "references.fasta.gz").texts()
            inserts = [strand[ILLUMINA_PRIMER:-ILLUMINA_PRIMER] for strand in strands]
            results["illumina"] = score_consensus(illumina / "reads.fastq.gz", inserts, scratch)
    print(results)
    save_results(options.results / "raw_reads.json", options.seed, results)


if __name__ == "__main__":
    main()
