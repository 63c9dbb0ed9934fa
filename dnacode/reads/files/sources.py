"""Whatever the sequencer wrote, as a stream of batches of reads."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain

import numpy as np

from dnacode.core.output import StrPath
from dnacode.core.sequences import Reads
from dnacode.errors import InputError
from dnacode.reads.files.ahead import ReadAhead
from dnacode.reads.files.duplex import DuplexFilter
from dnacode.reads.files.folders import Selection, select_files
from dnacode.reads.files.inputs import Input
from dnacode.reads.files.mates import MateBatch, merge_mates
from dnacode.reads.files.partners import find_file_sets
from dnacode.reads.files.repeats import RepeatFilter
from dnacode.reads.files.stream import name_of

_BASES_PER_BATCH = 1 << 25


def read_batches(
    inputs: Sequence[StrPath],
    tally: Counter[str],
    batch_size: int = 16_384,
    join_mates: bool = False,
) -> Iterator[Reads]:
    """Yield the reads in files, folders, archives and `-`, with Illumina pairs merged.

    See docs/reads.md. Batches hold `batch_size` reads; fewer at the end, or where reads are very
    long. `tally["records"]` counts every record, but not a second file's copy of it. Those that do
    not become a read are also counted under one of `secondary_alignment`, `duplex_parent`,
    `merged_with_mate`, `empty` and `cut_off`; with `join_mates`, also `joined_with_mate`.
    """
    waiting: list[Reads] = []
    count = bases = 0
    for piece in _pieces(inputs, tally, join_mates):
        reads = _without_empty(piece, tally)
        waiting.append(reads)
        count, bases = count + len(reads), bases + len(reads.bases)
        if count >= batch_size or bases >= _BASES_PER_BATCH:
            joined = Reads.concatenate(waiting)
            ready = count - count % batch_size or count
            for first in range(0, ready, batch_size):
                yield _between(joined, first, min(first + batch_size, ready))
            waiting = [_between(joined, ready, count)]
            count, bases = len(waiting[0]), len(waiting[0].bases)
    if count:
        yield Reads.concatenate(waiting)


def _pieces(inputs: Sequence[StrPath], tally: Counter[str], join: bool) -> Iterator[Reads]:
    records_before = tally["records"]
    with select_files(inputs) as selection, closing(DuplexFilter(tally)) as duplex:
        yield from _merged(selection, duplex, tally, join)
        yield from duplex.orphans()
    if tally["records"] == records_before:
        raise InputError(f"{', '.join(map(name_of, selection.given))}: no reads found")


def _merged(
    selection: Selection, duplex: DuplexFilter, tally: Counter[str], join: bool
) -> Iterator[Reads]:
    repeats = RepeatFilter(selection.files, selection.log)

    def batches(file: Input, mate_number: int = 0) -> Iterator[MateBatch]:
        for records in repeats.records(file, ahead.records(file)):
            tally["records"] += len(records.reads) + records.dropped.total()
            tally.update(records.dropped)
            yield MateBatch(duplex.filter(records), file.preview.separator, mate_number)

    # Duplex reads go before their parents, which may lack tags, and a copy without qualities last.
    files = sorted(selection.files, key=lambda file: not file.preview.duplex)
    unscored = repeats.unscored_copies()
    file_sets = sorted(find_file_sets(files), key=lambda file_set: file_set.files[0] in unscored)
    for file_set in file_sets:
        if not file_set.two_sided:
            file_set.files.sort(key=unscored.__contains__)
    in_turn = [file for file_set in file_sets for file in file_set.files]
    with closing(ReadAhead(in_turn, selection.threads)) as ahead:
        for file_set in file_sets:
            if file_set.two_sided:
                stream = _abreast(batches(file_set.files[0], 1), batches(file_set.files[1], 2))
            else:
                stream = chain.from_iterable(map(batches, file_set.files))
            yield from merge_mates(stream, file_set.expected, tally, join)


def _abreast(*streams: Iterator[MateBatch]) -> Iterator[MateBatch]:
    """Yield from the stream that has given the fewest records, so that mates in step soon meet."""
    given = dict.fromkeys(streams, 0)
    while given:
        stream = min(given, key=given.__getitem__)
        if batch := next(stream, None):
            given[stream] += len(batch.records.names)
            yield batch
        else:
            del given[stream]


def _without_empty(reads: Reads, tally: Counter[str]) -> Reads:
    starts = np.concatenate([[0], reads.starts[1:][reads.lengths > 0]])
    if empty := len(reads.starts) - len(starts):
        tally["empty"] += empty
    return Reads(reads.bases, starts, reads.qualities)


def _between(reads: Reads, first: int, end: int) -> Reads:
    starts = reads.starts[first : end + 1]
    span = slice(starts[0], starts[-1])
    qualities = None if reads.qualities is None else reads.qualities[span]
    return Reads(reads.bases[span], starts - starts[0], qualities)
