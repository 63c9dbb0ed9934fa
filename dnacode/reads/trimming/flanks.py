"""Working out from a sample of reads what surrounds their inserts (docs/clustering.md)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from dnacode.core.sequences import Bases, Reads
from dnacode.reads.primers import Primers
from dnacode.reads.trimming.adapters import Adapters, between_adapters
from dnacode.reads.trimming.discovery import discover
from dnacode.reads.trimming.edges import DEPTH, length_spread, length_tolerance
from dnacode.reads.trimming.fused import are_folded, unfolded
from dnacode.reads.trimming.inserts import FOUND, NO_PRIMERS, PARTIAL, between_primers
from dnacode.reads.trimming.normalisation import without_surplus
from dnacode.reads.trimming.parts import beside_primers, share_one
from dnacode.reads.trimming.tails import measure_tails
from dnacode.reads.trimming.technical import technical_words
from dnacode.reads.trimming.trim import Flanks, trim_reads

SAMPLE_READS = 20_000
"""A sample this large shows even a pool that is one read in a thousand; more is not looked at."""

_DISCOVERY_READS = 2000
_FEW_READS = 200
_ENOUGH_PAIRS = 50
_SIZEABLE = 0.1  # a share of the reads
_BROKEN = 0.3  # reads with one primer, for each that has both


def find_flanks(
    sample: Reads,
    primers: Primers | None = None,
    insert_length: int | None = None,
    motif: Bases | None = None,
    discover_primers: bool = True,
) -> Flanks:
    """Work out how to trim the run that `sample` comes from.

    Of `primers`, the reverse one may be in either orientation. If the reads have none left, or
    none are given, flanks are discovered; of several pools, the largest of `insert_length` is
    taken. Scrambled inserts are known by giving the one `motif` that some of them share.
    """
    if not len(sample):
        return Flanks(primers, insert_length=insert_length)
    sample = without_surplus(thinned(sample, SAMPLE_READS))
    folded = are_folded(thinned(sample, _FEW_READS))
    flanks = Flanks(insert_length=insert_length)
    if discover_primers:
        flanks = _outermost(
            unfolded(sample) if folded else sample, primers, insert_length, motif is not None
        )
    return with_the_rest(replace(flanks, folded=folded), sample, motif)


def with_the_rest(flanks: Flanks, sample: Reads, motif: Bases | None) -> Flanks:
    """Add to `flanks` whatever else is technical in the pieces that they leave."""
    flanks, length = replace(flanks, scrambled=motif is not None), flanks.insert_length
    if length and flanks.primers and not (flanks.any_length or flanks.folded):
        few = thinned(sample, _DISCOVERY_READS)
        one_length = np.bincount(few.lengths).max() > 0.8 * len(few)
        between = _usual_length(few, flanks.primers) if one_length else None
        flanks = replace(flanks, mates_abut=(between or length) < length - 1)
    uncut = replace(flanks, insert_length=None) if flanks.primers is None else flanks
    if length and _are_whole(trim_reads(thinned(sample, _DISCOVERY_READS), uncut).reads, length):
        return flanks
    flanks = replace(flanks, technical=technical_words(trim_reads(sample, uncut).reads, motif))
    pieces = thinned(trim_reads(sample, flanks).reads, SAMPLE_READS)
    if not len(pieces) or _are_whole(pieces, int(np.median(pieces.lengths))):
        return flanks
    return replace(flanks, tails=measure_tails(pieces))


def _outermost(
    sample: Reads, primers: Primers | None, insert_length: int | None, scrambled: bool
) -> Flanks:
    given = _with_primers(sample, primers, insert_length) if primers else None
    wide, sample = None if scrambled else sample, thinned(sample, _DISCOVERY_READS)
    if given is None:
        return _discovered(sample, insert_length, wide)
    if given.primers and insert_length:
        between = _usual_length(sample, given.primers) or 0
        if between > 1.02 * insert_length + 2:  # a spacer was added inside the primers
            inner = _discovered(sample, insert_length, wide)
            if inner.primers and not (inner.other_primers or given.other_primers):
                return replace(inner, oriented=False)
    return given


def _discovered(sample: Reads, insert_length: int | None, wide: Reads | None) -> Flanks:
    """Discover the sample's flanks, and pick the pool whose inserts have `insert_length`."""
    if insert_length and _are_whole(sample, insert_length):
        return Flanks(insert_length=insert_length)
    pools, adapters = discover(sample, wide)
    for pool in pools:
        miss = abs(pool.insert_length - (insert_length or pool.insert_length))
        if miss <= length_tolerance(insert_length or 0) / 2:
            # The pool that is sought may be another, with no primers at all.
            others = ~np.any([other.members for other in pools], axis=0)
            some_bare = bool(insert_length and _many_bare(sample, others, adapters, insert_length))
            return Flanks(
                primers=pool.primers,
                adapters=adapters if some_bare else Adapters(),
                insert_length=insert_length or _usual_length(sample, pool.primers),
                any_length=not insert_length,
                some_trimmed=some_bare,
                # Seen one way only, they may be adapters around inserts that run both ways.
                oriented=pool.both_ways and _tell_direction(pool.primers) and not some_bare,
                other_primers=tuple(other.primers for other in pools if other is not pool),
            )
    return Flanks(None, adapters, insert_length, other_primers=tuple(p.primers for p in pools))


def _with_primers(sample: Reads, given: Primers, insert_length: int | None) -> Flanks | None:
    """Fit flanks to the given primers; None if the reads show neither these nor any others."""
    options = (given, given.with_tail_turned())
    # A few reads settle it, unless the pool is a small part of the run.
    for reads in (thinned(sample, _DISCOVERY_READS), sample):
        pairs = [len(between_primers(reads, option, None)[0].read) for option in options]
        if max(pairs) >= _ENOUGH_PAIRS or len(reads) == len(sample):
            break
    votes = pairs
    if max(pairs) < _ENOUGH_PAIRS:  # the reads may stop short of the far primer
        votes = [_one_primer_votes(reads, option, insert_length) for option in options]
    primers = options[int(np.argmax(votes))]
    length = insert_length or _usual_length(reads, primers)
    outcomes = between_primers(reads, primers, length)[1]

    rest = thinned(reads.take(np.flatnonzero(outcomes != FOUND)), _DISCOVERY_READS)
    pools = discover(rest).pools if np.mean(outcomes != FOUND) > _SIZEABLE else []
    some_trimmed = False
    if length:
        lookalike = any(  # their whole reads are as long as our inserts
            abs(np.median(rest.lengths[pool.members]) - length) <= length_tolerance(length)
            for pool in pools
        )
        some_trimmed = not lookalike and _many_bare(
            reads, outcomes == NO_PRIMERS, Adapters(), length
        )
    # Where many reads have lost one primer, many have lost both.
    broken = np.mean(outcomes == PARTIAL) > max(_BROKEN * np.mean(outcomes == FOUND), 0.02)
    broken = broken and not any(share_one(primers, pool.primers) for pool in pools)
    some_trimmed = some_trimmed or bool(broken)
    # One read in a few hundred seems to have a primer by chance, but hardly any has both.
    present = max(pairs) > len(reads) / 2000 or np.mean(outcomes == FOUND) > _SIZEABLE
    if not (present or broken or pools):
        return None
    return Flanks(
        primers=primers,
        insert_length=length,
        any_length=not insert_length,
        some_trimmed=some_trimmed,
        oriented=_tell_direction(primers) and not some_trimmed,
        other_primers=tuple(pool.primers for pool in pools),
    )


def _one_primer_votes(reads: Reads, primers: Primers, length: int | None) -> int:
    """Count the bases inwards of a primer, which are few if it is taken the wrong way round."""
    whole, outcomes = between_primers(reads, primers, length)
    inserts = whole.joined(beside_primers(reads, primers, whole, outcomes))
    return int((inserts.end - inserts.begin).sum())


def _tell_direction(primers: Primers) -> bool:
    """Tell whether the primers show which way a read runs.

    They do not if the reverse strand has the same flanks, or within a few misread bases of them.
    """
    forward, reverse = primers.head, primers.turned().head
    size = min(len(forward), len(reverse), DEPTH)
    return Levenshtein.distance(forward[-size:], reverse[-size:]) >= 5


def _are_whole(reads: Reads, length: int) -> bool:
    """Tell whether most reads are too near the insert's length to have room for a flank."""
    misses = reads.lengths - length
    near = misses[abs(misses) <= length_tolerance(length)]
    return len(near) > 0.8 * len(reads) and float(np.median(near)) <= 2


def _many_bare(reads: Reads, chosen: NDArray[np.bool_], adapters: Adapters, length: int) -> bool:
    inserts = between_adapters(reads, adapters, length)
    fits = abs(inserts.end - inserts.begin - length) <= length_tolerance(length)
    return int(np.count_nonzero(fits & chosen[inserts.read])) > _SIZEABLE * len(reads)


def _usual_length(reads: Reads, primers: Primers) -> int | None:
    """Measure the median length between the primers, if most inserts are close to it."""
    inserts = between_primers(reads, primers, None)[0]
    sizes = inserts.end - inserts.begin
    if not len(sizes):
        return None
    median = int(np.median(sizes))
    return median if np.mean(abs(sizes - median) <= 3 * length_spread(median)) > 0.6 else None


def thinned(reads: Reads, most: int) -> Reads:
    """Keep at most `most` of the reads, evenly spaced."""
    return reads if len(reads) <= most else reads.take(np.arange(most) * len(reads) // most)
