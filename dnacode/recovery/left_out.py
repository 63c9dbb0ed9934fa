"""Looking for the strands that a sample of the reads missed, among all of the reads."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dnacode.core.jit import kernel
from dnacode.core.runner import Runner
from dnacode.core.sequences import Bases, Indices
from dnacode.format.pool import Layout
from dnacode.reads.shards import Shard
from dnacode.recovery.groups.results import chunk_path, inserts_of
from dnacode.report.groups import GroupResult

_WORD, _STRIDE = 24, 12  # so long a word is not met by chance, even in a terabase
_TICKETS_TRIED, _MOST_TICKETS = 0.995, 48
_WORDS_AT_ONCE = 1 << 22
_SIEVE_BITS = 20


def count_left_out(
    layout: Layout,
    results: dict[int, GroupResult],
    folder: Path,
    shards: list[Shard],
    runner: Runner,
) -> dict[int, Indices]:
    """Count the reads of each unseen strand, for the groups that were decoded from a sample.

    A recovered group tells what its strands are, so a read need only share one word with them.
    """
    size, counts = layout.header.group_strands, dict[int, Indices]()
    for groups, words, owners in _batches(layout, results, folder):
        order = np.argsort(words)
        sieve = np.zeros(1 << max(_SIEVE_BITS, len(words).bit_length() + 3), np.bool_)
        sieve[words & len(sieve) - 1] = True
        step = partial(_owners_in, words[order], owners[order], sieve)
        read, reads = np.unique(np.concatenate([*runner.map(step, shards)]), return_counts=True)
        counts |= {group: reads[read // size == group] for group in groups}
    return counts


def _batches(
    layout: Layout, results: dict[int, GroupResult], folder: Path
) -> Iterator[tuple[list[int], Indices, Indices]]:
    """Yield some groups, the words of their unseen strands, and the strand of each word."""
    parts: dict[int, tuple[Indices, Indices]] = {}
    due = [group for group, result in results.items() if len(result.unseen)]
    for group in due:
        parts[group] = _words(layout, group, results[group], chunk_path(folder, group).read_bytes())
        if group == due[-1] or sum(len(words) for words, _ in parts.values()) > _WORDS_AT_ONCE:
            words, owners = map(np.concatenate, zip(*parts.values(), strict=True))
            yield list(parts), words, owners
            parts = {}


def _words(
    layout: Layout, group: int, result: GroupResult, chunk: bytes
) -> tuple[Indices, Indices]:
    """Cut words from the unseen strands, in both directions and under each likely scrambling."""
    addressing, first = layout.addressing, group * layout.header.group_strands
    tickets = addressing.likely_tickets(first + result.unseen, _TICKETS_TRIED, _MOST_TICKETS)
    inserts = inserts_of(layout, layout.symbols_of(group, chunk), tickets)
    both = np.stack([inserts, 3 - inserts[:, ::-1]], axis=1)
    windows = sliding_window_view(both, _WORD, axis=2)[:, :, ::_STRIDE]
    words = np.einsum("tdwb,b->tdw", windows, 4 ** np.arange(_WORD)[::-1])
    return words.ravel(), np.repeat(first + layout.strand_of(tickets), words[0].size)


def _owners_in(words: Indices, owners: Indices, sieve: NDArray[np.bool_], shard: Shard) -> Indices:
    reads = shard.load(qualities=False)
    found = first_words(reads.bases, reads.starts, words, sieve)
    return owners[found[found >= 0]]


@kernel
def first_words(bases: Bases, starts: Indices, words: Indices, sieve: NDArray[np.bool_]) -> Indices:
    """Give, for each read, the place in sorted `words` of the first that it holds, or -1."""
    found = np.empty(len(starts) - 1, np.int64)
    for read in range(len(found)):
        word, found[read] = 0, -1
        for at in range(starts[read], starts[read + 1]):
            word = (word << 2 | bases[at] & 3) & 4**_WORD - 1
            if sieve[word & len(sieve) - 1] and at - starts[read] >= _WORD - 1:
                place = np.searchsorted(words[:-1], word)
                if words[place] == word:
                    found[read] = place
                    break
    return found
