"""Which pools a run holds, how many of its reads each has, and whether one stands out."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.core.sequences import Reads
from dnacode.errors import InputError
from dnacode.format.fragments import FINGERPRINT_BITS, Fragment, families, fingerprint_of
from dnacode.format.pool import Header
from dnacode.format.versions import layout_of, read_header
from dnacode.reads.primers import Primers
from dnacode.reads.sorting import Words, offer, words_of
from dnacode.reads.spool import sample_of
from dnacode.recovery.intake import Intake, header_reads_of, primers_of

_DOMINANT = 0.85  # of the reads of the pools that were found
_DEEPER = 3.0  # for a pool that no primers set apart: its reads a strand, over any other's
_MOSTLY, _HARDLY_ANY = 0.7, 0.02
_FEWEST_FRAGMENTS = 3
_FALSE_ALARMS = 1e-3


class Census(NamedTuple):
    headers: list[Header]  # the pool with the most reads first
    shares: list[float]  # of all reads, as estimated from a sample
    unreadable: list[InputError]  # for each header that is whole, but not one that we can read
    unread: int  # pools of whose header only a part was read
    strangers: bool  # many header reads have none of these pools' primers
    dominant: Header | None

    @property
    def may_lack_the_largest(self) -> bool:
        pools = zip(self.headers, self.shares, strict=True)
        primed = sum(share for header, share in pools if primers_of(header))
        return self.strangers or (self.unread > 0 and primed < _MOSTLY)


def take_census(intake: Intake) -> Census:
    """Parse the run's headers, and estimate each pool's share of the reads."""
    headers, unreadable = [], []
    for sealed in intake.headers:
        try:
            headers.append(layout_of(read_header(sealed)).header)
        except InputError as error:
            unreadable.append(error)
    owners = [primers_of(header) for header in headers]
    pairs = [pair for pair in dict.fromkeys(owners) if pair]
    by_pair: dict[Primers | None, float] = {None: 1.0}
    strangers = False
    if pairs:
        words = words_of(pairs)
        primed = _shares(sample_of(intake.shards), words)
        by_pair = {None: 1 - primed.sum(), **dict(zip(pairs, primed, strict=True))}
        if primed.sum() < _HARDLY_ANY:  # the primers were trimmed off
            owners, by_pair = [None] * len(headers), {None: 1.0}
        elif None not in owners and len(tagged := header_reads_of(intake)):
            strangers = bool(_shares(tagged, words).sum() < _MOSTLY)

    # Pools that primers do not tell apart share their reads by size and depth.
    depths = _depths(headers, intake.votes)
    weights = depths * [header.num_strands for header in headers]
    totals: dict[Primers | None, float] = dict.fromkeys(owners, 0.0)
    for owner, weight in zip(owners, weights, strict=True):
        totals[owner] += weight
    shares = weights * [by_pair[owner] / totals[owner] for owner in owners]

    order, dominant = np.argsort(-shares, kind="stable").tolist(), None
    if order and shares[top := order[0]] >= _DOMINANT * shares.sum():
        if owners[top] and owners.count(owners[top]) == 1:
            clear = shares[top] >= _MOSTLY or not strangers
        else:
            clear = depths[top] >= _DEEPER * depths[order[1:]].max(initial=0)
        dominant = headers[top] if clear else None
    headers, unread = [headers[at] for at in order], _count_unread(intake)
    return Census(headers, shares[order].tolist(), unreadable, unread, strangers, dominant)


def _shares(reads: Reads, words: Words) -> NDArray[np.float64]:
    offers = offer(reads, words)
    read, pair = offers.read[offers.sure], offers.pair[offers.sure]
    return np.bincount(pair, 1 / np.bincount(read)[read], len(words.sure)) / max(len(reads), 1)


def _depths(headers: list[Header], votes: Counter[Fragment]) -> NDArray[np.float64]:
    """Average how often a fragment of each header was read, if read at all."""
    sightings, distinct = Counter[int](), Counter[int]()
    for fragment, count in votes.items():
        sightings[fragment.fingerprint] += count
        distinct[fragment.fingerprint] += 1
    fingerprints = [fingerprint_of(header.to_bytes()) for header in headers]
    return np.array([(sightings[one] or 1) / (distinct[one] or 1) for one in fingerprints])


def _count_unread(intake: Intake) -> int:
    """Count the families of fragments that make no header, yet are beyond chance."""
    fingerprints = set(map(fingerprint_of, intake.headers))
    # An error in a unit's first bits gives a known fragment's data under another fingerprint.
    known = {fragment.data for fragment in intake.votes if fragment.fingerprint in fingerprints}
    rest = Counter({f: 1 for f in intake.votes if f.data not in known})
    sizes = [len({fragment.point for fragment in family}) for family in families(rest)]
    chance, least = sizes.count(1) / (1 << FINGERPRINT_BITS), _FEWEST_FRAGMENTS
    while (1 << FINGERPRINT_BITS) * chance**least / math.factorial(least) > _FALSE_ALARMS:
        least += 1
    return sum(size >= least for size in sizes)
