"""Finding which records are the two ends of one fragment, in two files or interleaved."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from dnacode.reads.files.merge import merge_pairs
from dnacode.reads.files.records import Records
from dnacode.sequences import Reads

logger = logging.getLogger(__name__)

_NOTHING = Records(Reads.from_arrays([]), [])


def fragment_name(header: str) -> str:
    """What the headers of two mates share; empty for a record with no name."""
    name = "".join(header.split(None, 1)[:1])
    if name.endswith(("/1", "/2")):
        return name[:-2]
    # fastq-dump numbers mates after the spot: SRR1.7.1 and SRR1.7.2.
    return name[:-2] if name.endswith((".1", ".2")) and name.count(".") == 2 else name


def match_files(files: Sequence[str], first_names: Sequence[str]) -> dict[int, int]:
    """For each file of first mates, the file of their second mates, by place in `files`."""
    groups = defaultdict(list)
    for place, name in enumerate(first_names):
        if name:
            groups[name].append(place)
    partners = {}
    for group in groups.values():
        if len(group) == 2:
            partners[group[0]] = group[1]
            continue
        # Several runs use the same read names, so only the files' names can tell.
        places = {Path(files[place]): place for place in group}
        for path, place in places.items():
            mate = path.with_name(re.sub(r"(.*[._-]R?)1(?=(_001)?\.)", r"\g<1>2", path.name))
            if mate != path and mate in places:
                partners[place] = places[mate]
    return partners


def merge_two_files(
    firsts: Iterator[Records], seconds: Iterator[Records], label: str, tally: Counter[str]
) -> Iterator[Reads]:
    """Merge records that stand at the same place in two files and share a name."""
    left = right = _NOTHING
    warned = False
    while True:
        left = left if left.names else next(firsts, _NOTHING)
        right = right if right.names else next(seconds, _NOTHING)
        count = min(len(left.names), len(right.names))
        if not count:
            break
        names = zip(map(fragment_name, left.names), map(fragment_name, right.names), strict=False)
        same = np.array([ours == theirs for ours, theirs in names])
        paired, strays = np.flatnonzero(same), np.flatnonzero(~same)
        yield _merged(left.reads.take(paired), right.reads.take(paired), tally)
        if len(strays):
            if not warned:
                logger.warning("%s: mates fall out of step; using those as single reads", label)
            warned = True
            yield from (left.reads.take(strays), right.reads.take(strays))
        left, right = _from(left, count), _from(right, count)
    for records in chain([left], firsts, [right], seconds):
        yield records.reads


def merge_interleaved(batches: Iterator[Records], tally: Counter[str]) -> Iterator[Reads]:
    """Merge neighbours that share a name, if most of the file's first records are such pairs."""
    first = next(batches, _NOTHING)
    if len(first.names) < 2 and (second := next(batches, None)):
        first = _joined(first, second)
    if 4 * len(_pair_starts(first.names[:1000])) <= len(first.names[:1000]):
        yield from (records.reads for records in chain([first], batches))
        return
    waiting = _NOTHING
    for batch in chain([first], batches):
        records = _joined(waiting, batch)
        starts = np.array(_pair_starts(records.names), np.int64)
        single = np.ones(len(records.names), bool)
        single[starts] = single[starts + 1] = False
        yield _merged(records.reads.take(starts), records.reads.take(starts + 1), tally)
        yield records.reads.take(np.flatnonzero(single[:-1]))
        waiting = _from(records, len(single) - 1) if single[-1] else _NOTHING
    yield waiting.reads


def _pair_starts(headers: list[str]) -> list[int]:
    """Where a name comes exactly twice in a row; more often, and it is a label."""
    names = ["", *map(fragment_name, headers), ""]
    runs = zip(names, names[1:], names[2:], names[3:], strict=False)
    return [at for at, (before, a, b, after) in enumerate(runs) if before != a == b != after and a]


def _merged(first: Reads, second: Reads, tally: Counter[str]) -> Reads:
    reads, merged = merge_pairs(first, second)
    if merged:
        tally["merged_with_mate"] += merged
    return reads


def _joined(first: Records, second: Records) -> Records:
    return Records(Reads.concatenate([first.reads, second.reads]), first.names + second.names)


def _from(records: Records, first: int) -> Records:
    return Records(records.reads.take(np.arange(first, len(records.names))), records.names[first:])
