"""Reads that the input holds twice: as FASTQ and BAM, packed and unpacked, whole and in parts."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from dnacode.reads.files.inputs import Input
from dnacode.reads.files.keys import KeySet, identities
from dnacode.reads.files.log import FileLog
from dnacode.reads.files.records import Records

logger = logging.getLogger(__name__)


class RepeatFilter:
    """Gives each read from the first file that holds it. It remembers every read, so it works
    only where the files' formats or first records give cause."""

    def __init__(self, files: Sequence[Input], log: FileLog) -> None:
        self._numbers = {file: number for number, file in enumerate(files)}
        self._seen = KeySet() if len(files) > 1 and _may_repeat(files) else None
        self._log = log

    def unscored_copies(self) -> set[Input]:
        """Find FASTA files that start with reads which another file has with their qualities."""
        fasta = {file for file in self._numbers if file.kind == "fasta"}
        scored = set[int]().union(
            *(file.preview.identities for file in self._numbers.keys() - fasta)
        )
        return {file for file in fasta if not scored.isdisjoint(file.preview.identities)}

    def records(self, file: Input, batches: Iterator[Records]) -> Iterator[Records]:
        if self._seen is None:
            yield from batches
            return
        new = repeated = 0
        for records in batches:
            old = self._seen.add(identities(records), self._numbers[file])
            new, repeated = new + int((~old).sum()), repeated + int(old.sum())
            yield records.take(np.flatnonzero(~old)) if old.any() else records
        if repeated and new:
            logger.info("%s: skipping %d reads that another file holds too", file.name, repeated)
        elif repeated and file.name in self._log.read:
            self._log.read.remove(file.name)
            self._log.skip(file.name, "the same reads as another file")


def _may_repeat(files: Sequence[Input]) -> bool:
    kinds = {file.kind for file in files} - {"empty"}
    if len(kinds) > 1 or not kinds.isdisjoint({"sam", "bam", "cram"}):  # those may be sorted
        return True
    holders = Counter(key for file in files for key in file.preview.identities)
    starts = (file.preview.identities for file in files)
    return any(4 * sum(holders[key] > 1 for key in keys) > len(keys) for keys in starts)
