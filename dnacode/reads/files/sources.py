"""Whatever the sequencer wrote, as a stream of batches of reads."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain, islice

import numpy as np

from dnacode.errors import InputError
from dnacode.output import StrPath
from dnacode.reads.files.detect import read_records
from dnacode.reads.files.folders import list_files
from dnacode.reads.files.mates import fragment_name, match_files, merge_interleaved, merge_two_files
from dnacode.reads.files.records import Records
from dnacode.reads.files.stream import can_reopen, name_of
from dnacode.sequences import Reads

_BASES_PER_BATCH = 1 << 25


def read_batches(
    inputs: Sequence[StrPath], tally: Counter[str], batch_size: int = 16_384
) -> Iterator[Reads]:
    """The reads in files, folders and `-`, with Illumina pairs merged (docs/reads.md).

    Batches hold `batch_size` reads; fewer at the end, or where reads are very long.
    `tally["records"]` counts every record. Those that do not become a read are also counted under
    one of `secondary_alignment`, `duplex_parent`, `merged_with_mate`, `empty` and `cut_off`.
    """
    records_before = tally["records"]
    waiting: list[Reads] = []
    count = bases = 0
    for piece in _pieces(list_files(inputs), tally):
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
    if tally["records"] == records_before:
        raise InputError(f"{', '.join(map(name_of, inputs))}: no reads found")


def _pieces(files: list[StrPath], tally: Counter[str]) -> Iterator[Reads]:
    streams = [_counted(read_records(path), tally) for path in files]
    first_names = []
    for place, path in enumerate(files if len(files) > 1 else []):
        if can_reopen(path):  # a run has more files than a process may hold open
            with closing(read_records(path)) as preview:
                top = list(islice(preview, 1))
        else:
            top = list(islice(streams[place], 1))
            streams[place] = chain(top, streams[place])
        first_names.append(fragment_name(top[0].names[0]) if top and top[0].names else "")

    names = [name_of(path) for path in files]
    partners = match_files(names, first_names)
    second_mates = set(partners.values())
    for place, stream in enumerate(streams):
        if (partner := partners.get(place)) is not None:
            label = f"{names[place]} and {names[partner]}"
            yield from merge_two_files(stream, streams[partner], label, tally)
        elif place not in second_mates:
            yield from merge_interleaved(stream, tally)


def _counted(batches: Iterator[Records], tally: Counter[str]) -> Iterator[Records]:
    for records in batches:
        tally["records"] += len(records.reads) + records.dropped.total()
        tally.update(records.dropped)
        if len(records.reads):
            yield records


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
