"""Small files of reads, and reading them back."""

import random
from collections import Counter

import pytest

from dnacode.reads.files.sources import read_batches


def random_reads(count, length=60, seed=0):
    rng = random.Random(seed)
    return ["".join(rng.choices("ACGT", k=length)) for _ in range(count)]


def other_strand(text):
    return text.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def fastq(reads, name="r{}"):
    return "".join(f"@{name.format(i)}\n{r}\n+\n{'I' * len(r)}\n" for i, r in enumerate(reads))


def fasta(reads):
    return "".join(f">r{i}\n{read[:25]}\n{read[25:]}\n" for i, read in enumerate(reads))


def sam_line(name, read, flag=4, tags=()):
    place = ["*", "0", "0", "*"] if flag & 4 else ["chr", "1", "60", f"{len(read)}M"]
    return "\t".join([name, str(flag), *place, "*", "0", "0", read, "I" * len(read), *tags])


def write_alignments(path, lines, mode="wb", header="@SQ\tSN:chr\tLN:60", **options):
    pysam = pytest.importorskip("pysam")
    header = pysam.AlignmentHeader.from_text(f"@HD\tVN:1.6\n{header}".strip() + "\n")
    with pysam.AlignmentFile(str(path), mode, header=header, **options) as file:
        for line in lines:
            file.write(pysam.AlignedSegment.fromstring(line, header))
    return path


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read_all(*inputs):
    """The reads and the tally, which must account for every record."""
    tally = Counter()
    reads = [text for batch in read_batches(inputs, tally) for text in batch.texts()]
    assert tally["records"] == len(reads) + tally.total() - tally["records"]
    return reads, tally
