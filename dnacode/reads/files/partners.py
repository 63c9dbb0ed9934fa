"""Which files belong together as mates, and which hold only index reads, from how they start."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from dnacode.reads.files.inputs import Input

# The read's number in a file's name, as in s_R1_001.fastq; failing that, as in SRR7_1.fastq.
_NUMBERED = re.compile(r"(.*(?:R|(?<![A-Za-z])(?:r|[Rr]ead_?)))([1-4])(?![0-9A-Za-z])([^/\\]*)")
_BARELY_NUMBERED = re.compile(r"(.*[._-])([1-4])(?![0-9A-Za-z])([^/\\]*)")
_INDEX_NAME = re.compile(r"[._-]I[12][._-][^/\\]*$")
_LONGEST_INDEX, _LONGEST_NAMED_INDEX = 20, 40


class FileSet(NamedTuple):
    """Files among whose records mates are looked for."""

    files: list[Input]
    two_sided: bool = False  # one file of first mates, and one of second
    expected: bool = False  # as for `merge_mates`


def index_files(files: Sequence[Input]) -> set[Input]:
    """Find the files of index reads or UMIs, which belong to longer reads in another file."""
    most = max(file.preview.longest for file in files)
    longer = [file for file in files if file.preview.longest > _LONGEST_INDEX]
    keys = {key for file in longer for key in file.preview.keys}
    patterns = {_pattern(file)[0] for file in longer if _NUMBERED.fullmatch(file.name)}

    def is_index(file: Input) -> bool:
        if _INDEX_NAME.search(file.name):
            return file.preview.longest <= _LONGEST_NAMED_INDEX < most
        related = _pattern(file)[0] in patterns or not keys.isdisjoint(file.preview.keys)
        return 0 < file.preview.longest <= _LONGEST_INDEX and related

    return set(filter(is_index, files))


def find_file_sets(files: Sequence[Input]) -> list[FileSet]:
    """FileSet the files whose reads may be each other's mates.

    Each file is in one set. Runs may reuse read names, so sets are as small as can be.
    """
    file_sets = [FileSet([file], expected=True) for file in files if file.preview.holds_pairs]
    free = dict.fromkeys(file for file in files if not file.preview.holds_pairs)
    candidates = [file for file in free if file.preview.keys and not file.preview.unique_names]
    for find in _by_file_name, _by_read_names:
        for first, second in list(find([file for file in candidates if file in free])):
            if first in free and second in free and not _are_copies(first, second):
                del free[first], free[second]
                file_sets.append(FileSet([first, second], True, _look_like_mates(first, second)))
    # Files that could not be told apart may yet hold mates, in different orders.
    mate_numbers = {mate_number for file in free for mate_number in file.preview.mate_numbers}
    expected = {1} < mate_numbers or any(file.preview.slashed for file in free)
    return [*file_sets, FileSet(list(free), expected=expected)] if free else file_sets


def _pattern(file: Input) -> tuple[tuple[str, str], str]:
    """Split a file's name into what surrounds the number of its read, and that number."""
    found = _NUMBERED.fullmatch(file.name) or _BARELY_NUMBERED.fullmatch(file.name)
    return ((found[1], found[3]), found[2]) if found else ((file.name, ""), "")


def _by_file_name(files: list[Input]) -> Iterator[list[Input]]:
    families = defaultdict(list)
    for file in files:
        families[_pattern(file)[0]].append(file)
    for family in families.values():
        # Of three or four reads of a fragment, the short ones are UMIs.
        two = sorted(family, key=lambda file: -file.preview.longest)[:2]
        if len(family) == 2 or (len(family) > 2 and _look_like_mates(*two)):
            yield sorted(two, key=lambda file: _pattern(file)[1])


def _by_read_names(files: list[Input]) -> Iterator[list[Input]]:
    holders, places = defaultdict(list), {file: place for place, file in enumerate(files)}
    for file in files:
        for key in file.preview.keys:
            holders[key].append(file)
    for family in dict.fromkeys(tuple(family) for family in holders.values() if len(family) <= 4):
        for two in combinations(sorted(family, key=lambda file: -file.preview.longest), 2):
            mate_numbers = [file.preview.mate_numbers for file in two]
            if mate_numbers[0] != mate_numbers[1] or (not mate_numbers[0] and len(family) == 2):
                yield sorted(
                    two, key=lambda file: (sorted(file.preview.mate_numbers), places[file])
                )


def _look_like_mates(first: Input, second: Input) -> bool:
    ours, theirs = first.preview, second.preview
    named = _NUMBERED.fullmatch(first.name) and _NUMBERED.fullmatch(second.name)
    return (
        bool(named)
        or ours.mate_numbers != theirs.mate_numbers
        or not ours.keys.isdisjoint(theirs.keys)
    )


def _are_copies(first: Input, second: Input) -> bool:
    ours, theirs = first.preview, second.preview
    return 2 * len(ours.identities & theirs.identities) > len(ours.keys & theirs.keys)
