"""Working out from a sample of reads what surrounds their inserts (docs/clustering.md).

It goes once from the outside in: how mates were joined, primers or adapters, whether reads without
primers are the pool's, technical words, and tails. No step is tried again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dnacode.core import marks
from dnacode.core.sequences import Bases, Indices, Reads, reverse_complement
from dnacode.reads.lengths import length_spread, length_tolerance
from dnacode.reads.primers import Primers
from dnacode.reads.search import find_pattern
from dnacode.reads.trimming.adapters import Adapters, between_adapters
from dnacode.reads.trimming.discovery import discover
from dnacode.reads.trimming.fused import are_folded, unfolded
from dnacode.reads.trimming.normalisation import without_surplus
from dnacode.reads.trimming.primed import (
    FOUND,
    NO_PRIMERS,
    PARTIAL,
    between_primers,
    share_one,
    tell_direction,
)
from dnacode.reads.trimming.tails import measure_tails
from dnacode.reads.trimming.technical import technical_words
from dnacode.reads.trimming.trim import Flanks, Mates, trim_reads, without_primers_of

SAMPLE_READS = 20_000
"""A sample this large shows even a pool that is one read in a thousand; more is not looked at."""

_DISCOVERY_READS = 2000
_FEW_READS = 200
_ENOUGH_PAIRS = 50
_SIZEABLE = 0.1  # a share of the reads
_BROKEN = 0.3  # reads with one primer, for each that has both


class Witnesses(NamedTuple):
    """What a decoder knows of its pool, whose inserts are scrambled."""

    motif: Bases  # the only one that they share; it runs forward
    reads: Reads | None = None  # these hold it, and are surely of the pool

    def shares_inside(self, primers: Primers, length: int | None) -> tuple[float, float]:
        """Measure the shares of the motif's copies that lie inwards of `primers`, either way."""
        assert self.reads
        return self.shares_in(between_primers(self.reads, primers, length).inwards.cut(self.reads))

    def shares_in(self, pieces: Reads) -> tuple[float, float]:
        """Measure the shares of the motif's copies that these pieces of `reads` keep, each way."""
        assert self.reads
        ways = self.motif, reverse_complement(self.motif)
        copies = sum(len(find_pattern(self.reads, way, 3).read) for way in ways)
        along, against = (len(find_pattern(pieces, way, 3).read) / max(copies, 1) for way in ways)
        return along, against


def find_flanks(
    sample: Reads,
    primers: Primers | None = None,
    insert_length: int | None = None,
    witnesses: Witnesses | None = None,
    discover_primers: bool = True,
) -> Flanks:
    """Work out how to trim the run that `sample` comes from.

    Of `primers`, the reverse one may be in either orientation. If the reads have none left, or
    none are given, flanks are discovered; of several pools, the largest of `insert_length` is
    taken, unless `witnesses` say which is sought.
    """
    flanks = Flanks(insert_length=insert_length, scrambled=witnesses is not None)
    reads = sample = without_surplus(thinned(sample, SAMPLE_READS))
    if not len(sample):
        return replace(flanks, primers=primers)
    if are_folded(thinned(sample, _FEW_READS)):
        flanks, reads = replace(flanks, mates=Mates.OVERLAPPING), unfolded(sample)
    if discover_primers:
        given = primers and _given(flanks, reads, primers, witnesses)
        flanks = given or _discovered(flanks, reads, witnesses)
    if witnesses and witnesses.reads:
        flanks = _as_the_witnesses_show(flanks, witnesses)
    if flanks.primers:
        flanks = _as_the_primers_show(flanks, thinned(reads, _DISCOVERY_READS), witnesses)
    closer = _with_the_rest(flanks, sample, witnesses.motif if witnesses else None)
    return flanks if witnesses and _cuts_into(witnesses, flanks, closer) else closer


def _given(
    flanks: Flanks, sample: Reads, given: Primers, witnesses: Witnesses | None
) -> Flanks | None:
    """Take the given primers; None if the reads show neither these nor any others."""
    options, length = (given, given.with_tail_turned()), flanks.insert_length
    # A few reads settle it, unless the pool is a small part of the run.
    for reads in (thinned(sample, _DISCOVERY_READS), sample):
        pairs = [len(between_primers(reads, option, None).whole.read) for option in options]
        if max(pairs) >= _ENOUGH_PAIRS or len(reads) == len(sample):
            break
    votes = pairs
    if max(pairs) < _ENOUGH_PAIRS:  # few bases lie inwards of a primer that is the wrong way round
        stretches = (between_primers(reads, option, length).inwards for option in options)
        votes = [int(inserts.sizes.sum()) for inserts in stretches]
    primers = options[int(np.argmax(votes))]
    between = _usual_length(reads, primers)
    outcomes = between_primers(reads, primers, length or between).outcomes
    rest = thinned(reads.take(np.flatnonzero(outcomes != FOUND)), _DISCOVERY_READS)
    pools = discover(rest).pools if np.mean(outcomes != FOUND) > _SIZEABLE else []
    # One read in a few hundred seems to have a primer by chance, but hardly any has both.
    present = max(pairs) > len(reads) / 2000 or np.mean(outcomes == FOUND) > _SIZEABLE
    if not (present or pools or _are_broken(outcomes)):
        return None
    if length and (between or 0) > 1.02 * length + 2 and not pools:  # a spacer lies inside them
        inner = _discovered(flanks, sample, witnesses)
        if inner.primers and not inner.other_primers:
            return inner
    others = tuple(pool.primers for pool in pools)
    flanks = replace(flanks, primers=primers, other_primers=others)
    return replace(flanks, insert_length=length or between, any_length=not length)


def _discovered(flanks: Flanks, sample: Reads, witnesses: Witnesses | None) -> Flanks:
    """Discover the sample's flanks, and take the largest pool that can be the one sought."""
    length, few = flanks.insert_length, thinned(sample, _DISCOVERY_READS)
    if length and _are_whole(few, length):
        return flanks
    own = witnesses.reads if witnesses else None
    pools, adapters = discover(few, None if flanks.scrambled else sample, own)
    flanks = replace(flanks, adapters=adapters, other_primers=tuple(p.primers for p in pools))
    for pool in pools:
        if length and abs(pool.insert_length - length) > length_tolerance(length) / 2:
            continue
        if witnesses and own and sum(witnesses.shares_inside(pool.primers, length)) < 2 * _SIZEABLE:
            continue
        others = tuple(other.primers for other in pools if other is not pool)
        flanks = replace(flanks, primers=pool.primers, other_primers=others, any_length=not length)
        return replace(flanks, insert_length=length or _usual_length(few, pool.primers))
    return flanks


def _as_the_witnesses_show(flanks: Flanks, witnesses: Witnesses) -> Flanks:
    """Settle how long a read of the pool may be, and which way its primers run."""
    assert witnesses.reads
    usual, primers = float(np.quantile(witnesses.reads.lengths, 0.98)), flanks.primers
    longest = max(1.5 * usual, 3 * (flanks.insert_length or 0) + 300)
    flanks = replace(flanks, longest_bare=longest)
    if not (primers and tell_direction(primers)):
        return flanks
    along, against = witnesses.shares_inside(primers, flanks.insert_length)
    if min(along, against) > 2 * _SIZEABLE:
        # Inserts run both ways between them, so they were put on when the library was made.
        return replace(flanks, primers=None, adapters=Adapters(primers.head, primers.tail))
    return replace(flanks, primers=primers.turned()) if against > along else flanks


def _as_the_primers_show(flanks: Flanks, reads: Reads, witnesses: Witnesses | None) -> Flanks:
    """Settle whether reads without primers are the pool's, and whether mates abut."""
    assert flanks.primers
    primers, length, others = flanks.primers, flanks.insert_length, flanks.other_primers
    if length and not flanks.any_length and flanks.mates == Mates.APART:
        one_length = np.bincount(reads.lengths).max() > 0.8 * len(reads)
        if one_length and (_usual_length(reads, primers) or length) < length - 1:
            flanks = replace(flanks, mates=Mates.ABUTTING)
    _, parts, outcomes = between_primers(reads, primers, length)
    # Truncated oligos all keep the same primer, so none has lost both.
    heads = np.sum((parts.first == marks.ANCHORED) ^ parts.flip) / max(len(parts.read), 1)
    bare = _are_broken(outcomes) and _SIZEABLE < heads < 1 - _SIZEABLE
    bare &= not any(share_one(primers, other) for other in others)
    if witnesses and witnesses.reads is not None and not bare:
        bare = not witnesses.reads or sum(witnesses.shares_inside(primers, length)) < 1 - _SIZEABLE
    if length and not bare:
        inserts = between_adapters(reads, flanks.adapters, length)
        unclaimed = (outcomes == NO_PRIMERS) & without_primers_of(reads, others)
        misses = abs(inserts.sizes - length)[unclaimed[inserts.read]]
        # Junk of many lengths has as many reads beside the insert's length as at it.
        at, beside = np.bincount(misses // (length_tolerance(length) + 1), minlength=2)[:2]
        bare = at - beside > _SIZEABLE * len(reads)
    return flanks if bare else replace(flanks, adapters=Adapters(), longest_bare=0)


def _with_the_rest(flanks: Flanks, sample: Reads, motif: Bases | None) -> Flanks:
    """Add to `flanks` whatever else is technical in the pieces that they leave."""
    length = flanks.insert_length
    uncut = replace(flanks, insert_length=None) if flanks.primers is None else flanks
    if length and _are_whole(trim_reads(thinned(sample, _DISCOVERY_READS), uncut).reads, length):
        return flanks
    flanks = replace(flanks, technical=technical_words(trim_reads(sample, uncut).reads, motif))
    pieces = thinned(trim_reads(sample, flanks).reads, SAMPLE_READS)
    if not len(pieces) or _are_whole(pieces, int(np.median(pieces.lengths))):
        return flanks
    return replace(flanks, tails=measure_tails(pieces))


def _cuts_into(witnesses: Witnesses, flanks: Flanks, closer: Flanks) -> bool:
    """Tell whether `closer` flanks lose most of the motif's copies, and so cut into the insert."""
    if not witnesses.reads or closer == flanks:
        return False
    before, after = (
        sum(witnesses.shares_in(trim_reads(witnesses.reads, one).reads)) for one in (flanks, closer)
    )
    return after < before / 2


def _are_broken(outcomes: Indices) -> bool:
    """Tell whether so many reads have lost one primer that many will have lost both."""
    return bool(np.mean(outcomes == PARTIAL) > max(_BROKEN * np.mean(outcomes == FOUND), 0.02))


def _are_whole(reads: Reads, length: int) -> bool:
    """Tell whether most reads are too near the insert's length to have room for a flank."""
    misses = reads.lengths - length
    near = misses[abs(misses) <= length_tolerance(length)]
    return len(near) > 0.8 * len(reads) and float(np.median(near)) <= 2


def _usual_length(reads: Reads, primers: Primers) -> int | None:
    """Measure the median length between the primers, if most inserts are close to it.

    Where no read reaches both, a few seem to by chance; but far more then reach further.
    """
    found = between_primers(reads, primers, None)
    whole, parts = found.whole.sizes, found.parts.sizes
    if not len(whole):
        return None
    median = int(np.median(whole))
    near = np.sum(abs(whole - median) <= 3 * length_spread(median))
    further = np.sum(parts > median + length_tolerance(median))
    return median if near > max(0.6 * len(whole), _SIZEABLE * further) else None


def thinned(reads: Reads, most: int) -> Reads:
    """Keep at most `most` of the reads, evenly spaced."""
    return reads if len(reads) <= most else reads.take(np.arange(most) * len(reads) // most)
