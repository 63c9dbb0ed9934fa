"""The ladder of effort: what a decode tries, from the cheapest up (docs/algorithms.md).

A rung is tried if its first pass is forecast to bring enough information. Groups that it leaves
undecoded go on to the next.
"""

from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from dnacode.channel.base import Channel
from dnacode.decoders.auto import AutoDecoder
from dnacode.decoders.base import Decoder
from dnacode.decoders.catalogue import DecoderSpec, make_decoder, split_name
from dnacode.decoders.gapless import GaplessDecoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.format.pool import Layout
from dnacode.inner.code import InnerCode
from dnacode.recovery.addresses.search import Reach

_FIRST_COVERAGE, _FEWEST_READS = 12, 12_000  # a deeper run is first tried on so many
_DEPTH, _SEPARATE_DEPTH = 24, 6  # reads over a base; more add nothing, unless they are very noisy
_READS_AN_ERROR = 125  # reads that settle a strand, for each error a base
_NARROW_WIDTH = 9


class Clustering(Enum):
    BY_ADDRESS = "by address"  # reads that open with the same address, letter for letter
    BY_ENDS = "by ends"  # reads whose ends are alike; if they are not whole, by overlaps too
    BY_OVERLAPS = "by overlaps"


class Inner(NamedTuple):
    """An inner decoder, and the most reads that it is given over a base."""

    decoder: Decoder
    depth: int
    tempered: bool = False  # it multiplies noisy reads as if they shared no errors


MakeInner = Callable[[InnerCode, Channel], Inner]


class Rung(NamedTuple):
    name: str
    clustering: Clustering
    reach: Reach | None  # of the search for addresses that a short one leaves in doubt
    decoders: tuple[MakeInner, ...]  # each takes over when the rounds stall
    least_information: float  # from the first pass, over the message
    most_errors: float = 1.0  # a base; beyond them its decoder is sure and wrong
    refits: bool = False  # its decoders gain by a channel model with context
    patient: bool = False  # it goes on through slow rounds, and so is kept for all the reads


def _gapless(code: InnerCode, channel: Channel) -> Inner:
    return Inner(GaplessDecoder(code, channel), _SEPARATE_DEPTH)


def _narrow_beam(code: InnerCode, channel: Channel) -> Inner:
    decoder = AutoDecoder(code, channel, width=_NARROW_WIDTH, hasty=True)
    return Inner(decoder, _reads_to_settle(channel))


def _named(name: DecoderSpec, code: InnerCode, channel: Channel) -> Inner:
    decoder = make_decoder(name, code, channel)
    if isinstance(decoder, SeparateDecoder):
        return Inner(decoder, _SEPARATE_DEPTH, tempered=True)
    return Inner(decoder, max(_reads_to_settle(channel), _DEPTH))


def _reads_to_settle(channel: Channel) -> int:
    return int(np.clip(_READS_AN_ERROR * (1 - channel.independent().copy), 7, 32))


_NEAR = Reach(margin=7.0, tickets=10, most_tickets=60, unread=3)
_FAR = Reach(margin=11.0, tickets=32, most_tickets=600, unread=20)


separate_inner = partial(_named, "separate")


def ladder_for(decoder: DecoderSpec) -> tuple[Rung, ...]:
    """Give the rungs for `--decoder`. Any but `auto` is the only one used."""
    named, automatic = partial(_named, decoder), split_name(decoder)[0] == "auto"
    best = (_narrow_beam, named) if automatic else (named,)
    separate = separate_inner, _narrow_beam
    rungs = (
        Rung("exact", Clustering.BY_ADDRESS, None, (_gapless,), 1.0, most_errors=0.015),
        Rung("separate", Clustering.BY_ENDS, _NEAR, separate, 0.97, most_errors=0.12),
        Rung("near", Clustering.BY_ENDS, _NEAR, best, 0.94, refits=automatic),
        Rung("far", Clustering.BY_OVERLAPS, _FAR, best, 0.7, refits=automatic, patient=True),
    )
    return rungs if automatic else rungs[2:]


def shares_from(first: float) -> list[float]:
    """Give shares of the reads that grow threefold; the last takes them all."""
    return [first, *shares_from(3 * first)] if first < 0.6 else [1.0]


def steps_of(ladder: tuple[Rung, ...], first_share: float) -> Iterator[tuple[Rung, float]]:
    """Give each rung with each share of the reads, in order of cost."""
    shares = shares_from(first_share)
    for clustered in False, True:
        rungs = [r for r in ladder if (r.clustering != Clustering.BY_ADDRESS) == clustered]
        yield from ((r, share) for share in shares for r in rungs if share == 1 or not r.patient)


def first_share(layout: Layout, reads: int, bases: int) -> float:
    """Give the share of a run's reads to start with. A short read counts for what it covers."""
    header = layout.header
    # The fewer strands the outer code can spare, the fewer a sample may miss.
    coverage = max(_FIRST_COVERAGE, 1 / (1 - layout.rate))
    wanted = max(coverage * header.num_strands, _FEWEST_READS)
    return wanted / max(min(reads, bases / header.insert_length), 1)
