"""Counting the errors of aligned reads, in memory that does not grow with them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import UNKNOWN, Bases, Indices
from dnacode.qc.assign import LONG_DELETION
from dnacode.qc.gaps import DELETION, INSERTION, MATCH, SUBSTITUTION, Steps, in_read, in_strand
from dnacode.qc.inserts import Aligned
from dnacode.qc.oligos import Oligos

# The rows of a table of errors. The first three are also the kinds of an edit.
INSERTED, DELETED, SUBSTITUTED, SEEN = range(4)
# The columns of what is known of a read, or summed over a strand's reads.
EDITS, BASES, PERFECT, TRUNCATED, LONG_DELETED = range(5)

LONGEST_RUN, LONGEST_DELETION = 8, 50  # longer ones are counted with these
PLACE_SHIFT, KIND_SHIFT = 4, 2

# An edit is its place, its kind, and the new base XOR the one it replaces or follows.
Edits = NDArray[np.uint32]


class ErrorCounts(NamedTuple):
    """Bases inserted, deleted, substituted and seen, and other sums over reads."""

    by_place: Indices  # (row, place in the insert)
    by_context: Indices  # (row, base, length of its run - 1)
    by_quality: Indices  # (2, score): bases that are wrong, and all bases
    substitutions: Indices  # (ordered, read)
    insertions: Indices  # by the base that was added
    deletion_lengths: Indices

    @classmethod
    def zeros(cls, longest: int) -> "ErrorCounts":
        shapes = (4, longest), (4, 4, LONGEST_RUN), (2, 256), (4, 4), 4, LONGEST_DELETION + 1
        return cls(*(np.zeros(shape, np.int64) for shape in shapes))


class Counted(NamedTuple):
    errors: ErrorCounts
    per_read: Indices  # (read, column)
    edits: Edits  # those of each read in turn


def count_errors(oligos: Oligos, contexts: Bases, aligned: Aligned) -> Counted:
    """Count the errors of pieces that are cut to their inserts."""
    errors = ErrorCounts.zeros(int(oligos.insert_lengths.max()))
    per_read = np.zeros((len(aligned.strands), 5), np.int64)
    edits = np.empty(aligned.step_starts[-1], np.uint32)
    origins = oligos.strands.starts[aligned.strands] + oligos.inserts[aligned.strands, 0]
    lengths = oligos.insert_lengths[aligned.strands]
    per_read[:, TRUNCATED] = aligned.ends - aligned.firsts < lengths
    reads = aligned.reads.bases, aligned.reads.qualities_or_blank(), aligned.reads.starts
    steps = aligned.steps, aligned.step_starts
    used = _count(contexts, origins, aligned.firsts, *reads, *steps, errors, per_read, edits)
    return Counted(errors, per_read, edits[:used].copy())


@kernel
def contexts_of(bases: Bases, starts: Indices) -> Bases:
    """Give each base of the strands as `LONGEST_RUN * base + length of its run - 1`."""
    contexts = np.empty_like(bases)
    for strand in range(len(starts) - 1):
        first = starts[strand]
        for at in range(first + 1, starts[strand + 1] + 1):
            if at == starts[strand + 1] or bases[at] != bases[first]:
                for place in range(first, at):
                    contexts[place] = LONGEST_RUN * bases[first] + min(at - first, LONGEST_RUN) - 1
                first = at
    return contexts


@inline
def _edit(place: int, kind: int, change: int) -> int:
    return place << PLACE_SHIFT | kind << KIND_SHIFT | change & 3


@kernel
def _count(
    contexts: Bases,
    origins: Indices,
    firsts: Indices,
    bases: Bases,
    scores: Bases,
    starts: Indices,
    steps: Steps,
    step_starts: Indices,
    errors: ErrorCounts,
    per_read: Indices,
    edits: Edits,
) -> int:
    by_place, by_quality, used = errors.by_place, errors.by_quality, 0
    by_context = np.zeros((4, LONGEST_RUN * (UNKNOWN + 1)), np.int64)
    for read in range(len(origins)):
        strand, at, place = contexts[origins[read] :], starts[read], firsts[read]
        own, before, seen, deleting = steps[step_starts[read] : step_starts[read + 1]], used, 0, 0
        for number, step in enumerate(own):
            if step == MATCH:
                by_place[SEEN, np.uint64(place)] += 1
                by_context[SEEN, strand[np.uint64(place)]] += 1
                by_quality[1, scores[np.uint64(at)]] += 1
                at, place, seen = at + 1, place + 1, seen + 1
                continue
            if step <= DELETION:
                context = strand[place]
                kind, change = DELETED, 0
                if step == INSERTION:
                    kind, change = INSERTED, bases[at] ^ strand[max(place - 1, 0)] // LONGEST_RUN
                    errors.insertions[bases[at] & 3] += bases[at] != UNKNOWN
                else:
                    by_place[SEEN, place] += 1
                    by_context[SEEN, context] += 1
                    seen += 1
                if step == SUBSTITUTION:
                    kind, change = SUBSTITUTED, bases[at] ^ context // LONGEST_RUN
                    errors.substitutions[context // LONGEST_RUN, bases[at]] += 1
                if step == DELETION:
                    deleting += 1
                    if number + 1 == len(own) or own[number + 1] != DELETION:
                        errors.deletion_lengths[min(deleting, LONGEST_DELETION)] += 1
                        per_read[read, LONG_DELETED] |= deleting >= LONG_DELETION
                        deleting = 0
                else:
                    by_quality[:, scores[at]] += 1
                by_place[kind, place] += 1
                by_context[kind, context] += 1
                edits[used], used = _edit(place, kind, change), used + 1
            at, place = at + in_read(step), place + in_strand(step)
        per_read[read, EDITS], per_read[read, BASES] = used - before, seen
        per_read[read, PERFECT] = used == before and not per_read[read, TRUNCATED]
    errors.by_context[:] = by_context.reshape(4, UNKNOWN + 1, LONGEST_RUN)[:, :UNKNOWN]
    return used
