"""A run as batches of reads that keep their names, with one read for each pair of mates."""

import shutil
import sys
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from dnacode.core.output import StrPath, writing_to
from dnacode.core.sequences import Indices, Reads, starts_of
from dnacode.errors import InputError
from dnacode.reads.files.duplex import DuplexFilter
from dnacode.reads.files.folders import select_files
from dnacode.reads.files.inputs import Input
from dnacode.reads.files.keys import parse_names
from dnacode.reads.files.merge import LONGEST_MATE, SHORTEST_FRAGMENT, merge_pairs
from dnacode.reads.files.partners import find_file_sets
from dnacode.reads.files.records import Records
from dnacode.reads.files.repeats import RepeatFilter
from dnacode.reads.files.spill import Keyed, Spill, fills_memory, is_too_many
from dnacode.reads.files.stream import name_of

_Named = tuple[Keyed, list[str]]

_END_OF_BASES = 255  # in a spilled read, before its name


def read_fragments(inputs: Sequence[StrPath], tally: Counter[str]) -> Iterator[Records]:
    """Read what `read_batches` reads, and fill `tally` as it does.

    Mates that overlap are merged. Others are joined around a spacer of unknown bases.
    """
    with select_files(inputs) as selection, closing(DuplexFilter(tally)) as duplex:
        repeats = RepeatFilter(selection.files, selection.log)

        def batches(file: Input, mate_number: int = 0) -> Iterator[_Named]:
            for records in repeats.records(file, file.records()):
                tally["records"] += len(records.reads) + records.dropped.total()
                tally.update(records.dropped)
                records = duplex.filter(records)
                keys, mate_numbers = parse_names(records.names, file.preview.separator)
                lengths = records.reads.lengths
                keys[(lengths < SHORTEST_FRAGMENT) | (lengths > LONGEST_MATE)] = 0
                mate_numbers[:] = mate_number or mate_numbers
                yield Keyed(records.reads, keys, mate_numbers), records.names

        files = sorted(selection.files, key=lambda file: not file.preview.duplex)
        unscored = repeats.unscored_copies()
        for file_set in sorted(
            find_file_sets(files), key=lambda file_set: file_set.files[0] in unscored
        ):
            if file_set.two_sided:
                stream = _abreast(batches(file_set.files[0], 1), batches(file_set.files[1], 2))
            else:
                in_turn = sorted(file_set.files, key=unscored.__contains__)
                stream = chain.from_iterable(map(batches, in_turn))
            stream, marked = _look_for_mates(stream)
            if marked or file_set.expected:
                yield from _paired(stream, tally)
            else:
                yield from (Records(keyed.reads, names) for keyed, names in stream)
        yield from (Records(reads, [""] * len(reads)) for reads in duplex.orphans())
    if not tally["records"]:
        raise InputError(f"{', '.join(map(name_of, inputs))}: no reads found")


@contextmanager
def rereadable(inputs: Sequence[StrPath]) -> Iterator[list[StrPath]]:
    """Replace each pipe among `inputs` by a temporary copy of what it holds."""
    with ExitStack() as stack:
        paths = list(inputs)
        for place, path in enumerate(paths):
            if str(path) == "-" or Path(path).is_fifo():
                folder = stack.enter_context(TemporaryDirectory(prefix="dnacode-"))
                paths[place] = copy = Path(folder, Path(name_of(path)).name)
                pipe = sys.stdin.buffer if str(path) == "-" else Path(path).open("rb")  # noqa: SIM115
                with writing_to(folder), pipe, copy.open("wb") as file:
                    shutil.copyfileobj(pipe, file)
        yield paths


def _abreast(*streams: Iterator[_Named]) -> Iterator[_Named]:
    """Take from whichever has given the fewest records, so that mates in step soon meet."""
    given = dict.fromkeys(streams, 0)
    while given:
        stream = min(given, key=given.__getitem__)
        if batch := next(stream, None):
            given[stream] += len(batch[1])
            yield batch
        else:
            del given[stream]


def _look_for_mates(stream: Iterator[_Named]) -> tuple[Iterator[_Named], bool]:
    """Tell whether both mates are named in as much of a stream as memory holds, and restore it."""
    start, mate_numbers, reads, bases = deque[_Named](), set[int](), 0, 0
    for keyed, names in stream:
        start.append((keyed, names))
        mate_numbers.update(np.unique(keyed.mate_numbers).tolist())
        reads, bases = reads + len(names), bases + len(keyed.reads.bases)
        if {1} < mate_numbers - {0} or is_too_many(reads, bases):
            break
    return chain((start.popleft() for _ in range(len(start))), stream), {1} < mate_numbers - {0}


def _paired(stream: Iterator[_Named], tally: Counter[str]) -> Iterator[Records]:
    """Join mates as they meet. Those that wait too long meet on disk."""
    held, names, waiting = list[Keyed](), list[str](), 0
    with closing(Spill()) as spill:
        for keyed, new_names in stream:
            held.append(keyed)
            names += new_names
            if len(names) < 2 * waiting:
                continue
            keyed = Keyed.concatenate(held)
            pairs, alone = _join(keyed, names, tally)
            yield pairs
            held, names = [keyed.take(alone)], [names[at] for at in alone.tolist()]
            if fills_memory(held * 2):
                spill.add(_with_names(held.pop(), names))
                names = []
            waiting = len(names)
        rest = [(Keyed.concatenate(held), names)] if held else []
        if spill and rest:
            spill.add(_with_names(*rest.pop()))
        for keyed, names in chain(rest, map(_without_names, spill.drain())):
            pairs, alone = _join(keyed, names, tally)
            yield pairs
            yield Records(keyed.reads, names).take(alone)


def _join(keyed: Keyed, names: list[str], tally: Counter[str]) -> tuple[Records, Indices]:
    """Make one read of each pair, and list the reads that found no mate."""
    order = np.lexsort((keyed.mate_numbers, keyed.keys))
    keys, mate_numbers = keyed.keys[order], keyed.mate_numbers[order]
    same = np.concatenate([[False], (keys[1:] == keys[:-1]) & (keys[1:] != 0), [False]])
    # Unmarked reads are mates only if just two have the name; more share a label.
    just_two = same[1:-1] & ~same[:-2] & ~same[2:] & (mate_numbers[1:] == 0)
    places = np.flatnonzero(
        just_two | same[1:-1] & (mate_numbers[:-1] == 1) & (mate_numbers[1:] > 1)
    )
    places = places[np.argsort(order[places])]
    firsts, seconds = order[places], order[places + 1]
    alone = np.setdiff1d(np.arange(len(names)), np.append(firsts, seconds), assume_unique=True)
    if not len(firsts):
        return Records(Reads.from_arrays([]), []), alone
    reads, merged = merge_pairs(keyed.reads.take(firsts), keyed.reads.take(seconds), join=True)
    tally.update(merged_with_mate=merged, joined_with_mate=len(firsts) - merged)
    words = (names[at].split(maxsplit=1)[0] for at in firsts.tolist())
    return Records(reads, [word.removesuffix("/1") for word in words]), alone


def _with_names(keyed: Keyed, names: list[str]) -> Keyed:
    """Append each name to its read's bases, since a spill keeps nothing else."""
    texts = [bytes([_END_OF_BASES]) + name.encode(errors="replace") for name in names]
    tags = Reads(np.frombuffer(b"".join(texts), np.uint8), starts_of(list(map(len, texts))))
    both = Reads.concatenate([keyed.reads, tags])
    both = both.take(np.arange(len(both)).reshape(2, -1).T.ravel())
    return keyed._replace(reads=Reads(both.bases, both.starts[::2].copy(), both.qualities))


def _without_names(keyed: Keyed) -> _Named:
    both = keyed.reads
    ends, text = np.flatnonzero(both.bases == _END_OF_BASES), both.bases.tobytes()
    names = [text[end + 1 : stop].decode() for end, stop in zip(ends, both.starts[1:], strict=True)]
    return keyed._replace(reads=both.cut(both.starts[:-1], ends - both.starts[:-1])), names
