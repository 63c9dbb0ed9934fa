"""Doing to new strands what a profile's run did to its own."""

from typing import Any

import numpy as np

from dnacode.core.jit import borrowing, kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads, starts_of
from dnacode.errors import UsageError
from dnacode.qc.oligos import Oligos
from dnacode.qc.profile import RunProfile
from dnacode.qc.tally import DELETED, INSERTED, KIND_SHIFT, PLACE_SHIFT, Edits

_MOST_BANDS, _FEWEST_IN_BAND = 10, 50
_MOST_GROWTH = 2  # times its strand's length, at which a read is cut off


def pair_donors(profile: RunProfile, strands: Reads, rng: np.random.Generator) -> Indices:
    """Deal each strand a donor from the band of donors whose predicted abundance is like its own.

    A sample has a fixed number of molecules, so only abundance relative to the pool's mean counts.
    No donor is used twice before all of its band have been used.
    """
    bands, edges = np.zeros(len(strands), np.int64), np.zeros(0)
    if profile.model is not None and len(strands):
        count = min(max(len(profile.counts) // _FEWEST_IN_BAND, 1), _MOST_BANDS)
        edges = np.quantile(profile.predictions, np.arange(1, count) / count, method="lower")
        edges = np.unique(edges[edges < profile.predictions.max()])
        pool = Oligos.of([], strands)
        inserts = pool.cut(np.arange(len(pool)), pool.inserts)
        ours = profile.model.predict(inserts)
        bands = np.searchsorted(edges, ours - ours.mean() + profile.predictions.mean())
    donor_bands, donors = np.searchsorted(edges, profile.predictions), np.empty_like(bands)
    for band in np.unique(bands):
        takers, givers = np.flatnonzero(bands == band), np.flatnonzero(donor_bands == band)
        donors[rng.permutation(takers)] = np.resize(rng.permutation(givers), len(takers))
    return donors


class Replay:
    """Strands paired with donors. Read `n` of a strand repeats the edits of one of its donor's."""

    def __init__(
        self,
        profile: RunProfile,
        strands: Reads,
        rng: np.random.Generator,
        donors: Indices | None = None,
    ) -> None:
        self._profile, self._strands = profile, strands
        self.donors = pair_donors(profile, strands, rng) if donors is None else donors
        self._kept = np.bincount(profile.reads.donors, minlength=len(profile.counts))
        self._turns = rng.integers(1 << 30, size=len(strands))
        # A longer strand takes its middle from more donors, chosen as reads are: by abundance.
        self._helpers = rng.choice(len(self._kept), 4096, p=profile.counts / profile.counts.sum())

    def reads(self, strands: Indices, numbers: Indices) -> Reads:
        """Make read `numbers[i]` of each of `strands`, whose donors must have reads."""
        profile, sample = self._profile, self._profile.reads
        templates = self._strands.take(strands)
        bases = np.empty(_MOST_GROWTH * len(templates.bases), np.uint8)
        starts = np.zeros(len(strands) + 1, np.int64)
        _replay(
            (templates.bases, templates.starts),
            (self.donors[strands], self._turns[strands], numbers),
            (profile.lengths, starts_of(self._kept), self._helpers),
            (sample.firsts, sample.ends, starts_of(sample.sizes), sample.edits),
            bases,
            starts,
        )
        return Reads(bases[: starts[-1]], starts)


def replay_clusters(
    profile: RunProfile, strands: Reads, copies: int, rng: np.random.Generator
) -> Clusters:
    """Give each strand `copies` different reads of one donor, among those that have so many."""
    kept = np.bincount(profile.reads.donors, minlength=len(profile.counts))
    if copies > kept.max():
        raise UsageError(f"the profile keeps at most {kept.max()} reads of a strand, not {copies}")
    donors = rng.choice(np.flatnonzero(kept >= copies), len(strands))
    rows, numbers = np.indices((len(strands), copies)).reshape(2, -1)
    reads = Replay(profile, strands, rng, donors).reads(rows, numbers)
    return Clusters(reads, np.arange(len(strands) + 1) * copies)


@kernel
def _replay(
    templates: tuple[Bases, Indices],
    picks: tuple[Indices, Indices, Indices],
    donors: tuple[Indices, Indices, Indices],
    sample: tuple[Indices, Indices, Indices, Edits],
    bases: Bases,
    starts: Indices,
) -> None:
    """Give each strand's ends the edits of its donor's ends, so that rates a base are kept."""
    (lengths, read_starts, helpers), (firsts, ends, edit_starts, edits) = donors, sample
    for row in range(len(starts) - 1):
        strand = templates[0][templates[1][row] : templates[1][row + 1]]
        out = bases[starts[row] : starts[row] + _MOST_GROWTH * len(strand)]
        own, turn, number = picks[0][row], picks[1][row], picks[2][row]
        size, half = len(strand), min(len(strand), lengths[own]) // 2
        read = read_starts[own] + (turn + number) % (read_starts[own + 1] - read_starts[own])
        first, end = firsts[read] * size // lengths[own], -(-ends[read] * size // lengths[own])
        last_part = size - (min(size, lengths[own]) - half)
        done = used = tile = 0
        while done < size:
            donor, stop, shift = own, half, 0
            if done >= last_part:
                stop, shift = size, size - lengths[own]
            elif done >= half:
                donor, tile = helpers[(turn + tile) % len(helpers)], tile + 1
                stop = min(done + (lengths[donor] + 1) // 2, last_part)
                shift = done - lengths[donor] // 4
            read = read_starts[donor] + (turn + number) % (
                read_starts[donor + 1] - read_starts[donor]
            )
            theirs = edits[edit_starts[read] : edit_starts[read + 1]]
            used = _apply(strand, max(done, first), min(stop, end), theirs, shift, out, used)
            done = stop
        starts[row + 1] = starts[row] + used


@borrowing
def _apply(
    strand: Bases, first: int, end: int, edits: Edits, shift: int, out: Bases, used: int
) -> int:
    """Append bases `first` to `end` to `out`, with those edits that `shift` moves among them."""
    place: Any = first
    for number in range(len(edits) + 1):
        edit = np.int64(edits[number]) if number < len(edits) else 0
        at = (edit >> PLACE_SHIFT) + shift if number < len(edits) else end
        while place < min(at, end) and used < len(out):
            out[used], used, place = strand[place], used + 1, place + 1
        if at >= end or used == len(out):
            break
        if at >= first:
            kind = edit >> KIND_SHIFT & 3
            if kind != DELETED:
                out[used], used = strand[max(at - (kind == INSERTED), 0)] ^ edit & 3, used + 1
            place = at + (kind != INSERTED)
    return used
