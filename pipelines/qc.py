"""`qc`: its assignments against known ones, its time beside mappy's, its memory, and its model."""

import gzip
import lzma
import os
import resource
import subprocess
import sys
from argparse import Namespace
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dnacode import Reads, qc_reads
from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases
from dnacode.qc.abundance import fit_abundance
from dnacode.qc.distance import infix_distance
from dnacode.qc.oligos import read_named_strands
from pipelines.record import has_references, public_data, run_parts
from pipelines.speed import cost_of

Row = dict[str, Any]

# The reads of each run, and mappy's preset for them.
RUNS = {
    "illumina-raw": ("reads.fastq.gz", "sr"),
    "nanopore-raw": ("fastq_pass/*.gz", "map-ont"),
    "nanopore-other": ("reads.fasta.gz", "map-ont"),
}
_LARGE_RUN = 200_000  # reads
_MAPPY = """
import sys, mappy
aligner = mappy.Aligner(sys.argv[1], preset=sys.argv[2], n_threads=1)
for _, read, _ in mappy.fastx_read(sys.argv[3]):
    next(aligner.map(read), None)
"""


def runs(options: Namespace) -> list[tuple[str, Path, list[Path]]]:
    """List each run's name, references and files of reads."""
    data = public_data()
    return [
        (name, data / name / "references.fasta.gz", sorted((data / name).glob(RUNS[name][0])))
        for name in list(RUNS)[: 1 if options.quick else None]
        if has_references(data, name)
    ]


def accuracy(options: Namespace) -> list[Row]:
    import pysam

    rows = []
    for name, references, files in runs(options):
        with TemporaryDirectory() as folder:
            qc_reads(files, references, bam=Path(folder, "a.bam"), threads=1)
            with pysam.AlignmentFile(f"{folder}/a.bam") as bam:
                found = [(r.query_name, r.reference_name, r.is_supplementary) for r in bam]
        first = {read: strand for read, strand, further in found if not further}
        second = {(read, strand) for read, strand, further in found if further}
        (table,) = references.parent.glob("truth.tsv*")
        text = (gzip.decompress if table.suffix == ".gz" else bytes)(table.read_bytes()).decode()
        counts, missed, doubtful = Counter[str](), [], []
        for read, strand, _, distance in (line.split("\t") for line in text.splitlines()[1:]):
            if strand == "*":
                counts["unmapped_but_assigned"] += read in first
            elif read not in first:
                missed.append(int(distance))
            elif first[read] == strand:
                counts["same"] += 1
            else:
                counts["same_as_second_piece" if (read, strand) in second else "other"] += 1
            counts["mapped"] += strand != "*"
            if strand != "*" and first.get(read) != strand:
                doubtful.append((read, strand))
        counts["differing_where_another_strand_is_as_close"] = _contested(
            doubtful, references, files
        )
        rows.append({"run": name, **counts, "distances_of_unassigned": sorted(missed)})
        print(rows[-1], flush=True)
    return rows


def _contested(pairs: list[tuple[str, str]], references: Path, files: list[Path]) -> int:
    """Count the reads to which some other strand is as close as the one that the table names."""
    names, strands = read_named_strands(references)
    reads = {
        name: bases[row]
        for titles, bases in map(read_named_strands, files)
        for row, name in enumerate(titles)
    }
    count = 0
    for read, strand in pairs:
        ways = Reads.from_arrays([reads[read]]).take(np.zeros(2, int), np.array([False, True]))
        scratch = np.empty(5, np.uint64), np.empty(len(reads[read]), np.uint8)
        distances = np.array(
            [_distance(strands[row], ways[0], ways[1], *scratch) for row in range(len(names))]
        )
        count += int(np.sum(distances <= distances[names.index(strand)]) > 1)
    return count


@kernel
def _distance(strand: Bases, read: Bases, turned: Bases, masks: Any, carries: Bases) -> int:
    return min(
        infix_distance(strand, read, masks, carries), infix_distance(strand, turned, masks, carries)
    )


def speed(options: Namespace) -> list[Row]:
    """Time whole processes, in turn, on each run as it is and repeated to a usual size."""

    def mappy_seconds(*arguments: object) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, "-c", _MAPPY, *map(str, arguments)], check=True)
        return round(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, 2)

    rows = []
    for name, references, files in runs(options):
        count = qc_reads(files, references, threads=1).reads.records
        for copies in [1] if options.quick else [1, -(-_LARGE_RUN // count)]:
            with TemporaryDirectory() as folder:
                reads = Path(folder, files[0].name)
                reads.write_bytes(b"".join(file.read_bytes() for file in files) * copies)
                outputs = "--json", f"{folder}/r.json", "--table", f"{folder}/t.tsv"
                ours = cost_of("qc", reads, "--design", references, "--threads", 1, *outputs)
                theirs = mappy_seconds(references, RUNS[name][1], reads)
            seconds = {"qc_seconds": ours.cpu_seconds, "mappy_seconds": theirs}
            ratio = round(ours.cpu_seconds / theirs, 2)
            rows.append({"run": name, "reads": count * copies, **seconds, "ratio": ratio})
            print(rows[-1], flush=True)
    return rows


def memory(options: Namespace) -> list[Row]:
    """Measure what `qc` costs on piped reads of random strands.

    Strands have 150 bases, and reads 0.3% substitutions.
    """
    rng, rows = np.random.default_rng(options.seed), []
    strands = rng.integers(0, 4, (1000 if options.quick else 1_000_000, 150), np.uint8)

    def write_reads(path: Path, count: int) -> None:
        with path.open("w") as file:
            for first in range(0, count, 1000):
                bases = strands[rng.integers(len(strands), size=1000)]
                bases.ravel()[rng.integers(bases.size, size=450)] ^= 1
                texts = enumerate(Reads.from_rows(bases).texts(), first)
                file.write("".join(f"@r{n}\n{text}\n+\n{'F' * 150}\n" for n, text in texts))

    with TemporaryDirectory() as folder, ThreadPoolExecutor() as writer:
        design, reads = Path(folder, "design.fasta"), Path(folder, "reads.fastq")
        texts = enumerate(Reads.from_rows(strands).texts())
        design.write_text("".join(f">strand_{number}\n{text}\n" for number, text in texts))
        os.mkfifo(reads)
        outputs = "--table", f"{folder}/t.tsv", "--profile", f"{folder}/p.json", "--force"
        for count in len(strands), 10 * len(strands):
            writer.submit(write_reads, reads, count)
            cost = cost_of("qc", reads, "--design", design, "--threads", 1, *outputs)
            rows.append({"strands": len(strands), "reads": count, **cost._asdict()})
            print(rows[-1], flush=True)
    return rows


def abundance(options: Namespace) -> list[Row]:
    """Fit on half the strands of ETH Zurich's whole runs, and test on the other half."""
    text = lzma.decompress((public_data() / "eth-pools" / "abundance.tsv.xz").read_bytes())
    headings, *lines = (line.split("\t") for line in text.decode().splitlines())
    inserts, rows = Reads.from_texts(line[1][:126] for line in lines), []
    fitted, held = np.array_split(np.random.default_rng(options.seed).permutation(len(lines)), 2)
    for run in "best-1000", "worst-1000":
        counts = np.array([int(line[headings.index(run)]) for line in lines])
        row: Row = {"run": run, "explained": None}
        if fit := fit_abundance(inserts.take(fitted), counts[fitted]):
            predicted = fit[0].predict(inserts.take(held))
            row["explained"] = round(fit[0].explained, 3)
            for name, share in ("all", 0.0), ("better_half", 0.5), ("best_quarter", 0.75):
                kept = counts[held][predicted >= np.quantile(predicted, share)]
                lost = np.mean(np.exp(-5 * kept / kept.mean()))
                row[f"lost_at_5_molecules_of_{name}"] = round(float(lost), 4)
        rows.append(row)
        print(row, flush=True)
    return rows


def main() -> None:
    run_parts("qc", __doc__, {part.__name__: part for part in (accuracy, speed, memory, abundance)})


if __name__ == "__main__":
    main()
