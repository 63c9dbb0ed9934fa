"""Reads in scratch files, of which any run of reads can be loaded alone."""

from pathlib import Path

from dnacode import records
from dnacode.sequences import Reads


def load_reads(
    path: Path, first: int = 0, stop: int | None = None, qualities: bool = True
) -> Reads:
    """Reads `first` to `stop - 1` of a saved `Reads`."""
    reads: Reads = records.load(path)
    stop = len(reads) if stop is None else stop
    starts = reads.starts[first : stop + 1]
    bases = slice(starts[0], starts[-1])
    return Reads(
        reads.bases[bases].copy(),
        starts - starts[0],
        reads.qualities[bases].copy() if qualities and reads.qualities is not None else None,
        None if reads.marks is None else reads.marks[first:stop].copy(),
    )


def shard_size(path: Path) -> tuple[int, int]:
    """The numbers of reads and of bases in a shard, without loading it."""
    reads: Reads = records.load(path)
    return len(reads), len(reads.bases)
