"""The random choices of a simulated run: how often each strand is read, and with what errors."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.catalogue import load_channel
from dnacode.channel.molecules import Synthesis, Tube
from dnacode.channel.paired import read_mates
from dnacode.channel.sample import sample_reads
from dnacode.core.sequences import Indices, Reads
from dnacode.errors import UsageError
from dnacode.flows.sequencing import COUNTLESS, MAX_READS, Sequencing
from dnacode.qc.profile import RunProfile, load_profile
from dnacode.qc.replay import Replay
from dnacode.reads.primers import parse_primers

_BASES_AT_ONCE = 1 << 21


class DrawnReads(NamedTuple):
    mates: tuple[Reads, ...]  # reads, or first and second mates, all with quality scores
    strands: Indices
    turned: NDArray[np.bool_]


def draws_for(strands: Reads, sequencing: Sequencing) -> "Draws":
    like = sequencing.like
    if like is None:
        return _ModelDraws(strands, sequencing)
    return _ProfileDraws(
        strands, sequencing, like if isinstance(like, RunProfile) else load_profile(like)
    )


class Draws(ABC):
    """One run's random choices, in the order that fixes its reads for a seed."""

    total: int

    def __init__(self, strands: Reads, sequencing: Sequencing) -> None:
        self.strands, self.sequencing = strands, sequencing
        self.rng = np.random.default_rng(sequencing.seed)
        self.wanted = _amplified(strands, sequencing.primers)
        self.unread = np.ones(len(strands), bool)
        longest = max(strands.lengths.max(initial=1), sequencing.pair_length or 1)
        self.step = max(_BASES_AT_ONCE // longest, 1)

    @abstractmethod
    def batches(self) -> Iterator[DrawnReads]: ...

    def _shuffled(self, copies: Indices) -> Iterator[Indices]:
        """Yield the strand of each read, a batch at a time."""
        sources = np.repeat(np.arange(len(self.strands), dtype=np.uint32), copies)
        self.rng.shuffle(sources)
        for first in range(0, len(sources), self.step):
            yield sources[first : first + self.step].astype(np.int64)

    def _batch(
        self, reads: Reads, strands: Indices, errors: float, turned: NDArray[np.bool_] | None = None
    ) -> DrawnReads:
        """Turn forward reads, and read them as pairs or give them scores."""
        sequencing, rng = self.sequencing, self.rng
        flips = rng.random(len(reads)) < 0.5 if turned is None else turned
        flips = flips & sequencing.both_orientations
        reads = reads.take(np.arange(len(reads)), flips)
        self.unread[strands] = False
        if sequencing.pair_length:
            return DrawnReads(read_mates(reads, sequencing.pair_length, rng), strands, flips)
        if reads.qualities is None:
            score = round(-10 * np.log10(min(max(errors, 1e-4), 1)))
            reads = Reads(reads.bases, reads.starts, np.full_like(reads.bases, score))
        return DrawnReads((reads,), strands, flips)


class _ModelDraws(Draws):
    """Abundance from a gamma distribution, and errors from a channel."""

    def __init__(self, strands: Reads, sequencing: Sequencing) -> None:
        super().__init__(strands, sequencing)
        rng = self.rng
        abundance = _abundance(len(strands), sequencing, rng)
        expected = (sequencing.coverage or 0) * _after_pcr(abundance, self.wanted, sequencing.leak)
        _check_total(expected.sum())
        self.copies = rng.poisson(expected)
        self.total = int(self.copies.sum())
        self.tube = None
        if sequencing.molecules or sequencing.breaks or sequencing.synthesis or sequencing.tailed:
            counts = rng.poisson((sequencing.molecules or COUNTLESS) * abundance)
            usual = Synthesis() if sequencing.molecules else Synthesis(0, 0, 0)
            synthesis, seed = sequencing.synthesis or usual, int(rng.integers(1 << 63))
            shares = _after_pcr(counts.astype(float), self.wanted, sequencing.leak)
            self.tube = Tube(strands, counts, shares, synthesis, sequencing.breaks, seed)
            self.total *= bool(shares.any())

    def batches(self) -> Iterator[DrawnReads]:
        sequencing = self.sequencing
        usual = "illumina" if sequencing.pair_length else "nanopore"
        channel = load_channel(sequencing.channel or usual)
        for templates, strands, turned in self._templates():
            # The model describes reads as they are once turned forward, so they are turned last.
            reads = sample_reads(templates, channel, 1, self.rng).reads
            yield self._batch(reads, strands, 1 - channel.independent().copy, turned)

    def _templates(self) -> Iterator[tuple[Reads, Indices, NDArray[np.bool_] | None]]:
        """Yield what goes into the sequencer, its strands, and its sides if those are settled."""
        if self.tube is None:
            yield from (
                (self.strands.take(some), some, None) for some in self._shuffled(self.copies)
            )
            return
        for first in range(0, self.total, self.step):
            picks = self.tube.pick(min(self.step, self.total - first), self.rng)
            yield self.tube.copies(picks, self.sequencing.tailed), picks.strands, picks.turned


class _ProfileDraws(Draws):
    """Each strand has the reads of a real one: all of them, some, or each several times."""

    def __init__(self, strands: Reads, sequencing: Sequencing, profile: RunProfile) -> None:
        super().__init__(strands, sequencing)
        rng, self.errors = self.rng, sum(profile.error_rates)
        self.replay = Replay(profile, strands, rng)
        counts = profile.counts[self.replay.donors] * (
            rng.random(len(strands)) >= sequencing.dropout
        )
        shares = _after_pcr(counts.astype(float), self.wanted, sequencing.leak)
        total = (sequencing.coverage or profile.coverage) * self.wanted.sum()
        _check_total(total)
        scale = total * shares / (shares[self.wanted].sum() or np.inf) / counts.clip(1)
        self.copies = counts * scale.astype(np.int64) + rng.binomial(counts, scale % 1)
        self.total = int(self.copies.sum())

    def batches(self) -> Iterator[DrawnReads]:
        made = np.zeros(len(self.strands), np.int64)
        for strands in self._shuffled(self.copies):
            order, numbers = np.argsort(strands, kind="stable"), made[strands]
            numbers[order] += np.arange(len(order)) - np.searchsorted(
                strands[order], strands[order]
            )
            np.add.at(made, strands, 1)
            yield self._batch(self.replay.reads(strands, numbers), strands, self.errors)


def _check_total(reads: float) -> None:
    if reads > MAX_READS:
        raise UsageError(f"that would be over {MAX_READS:,} reads; lower the coverage")


def _abundance(count: int, sequencing: Sequencing, rng: np.random.Generator) -> NDArray[np.float64]:
    """Draw each strand's abundance from a gamma distribution, with a mean of 1."""
    variance = sequencing.spread**2
    abundance = rng.gamma(1 / variance, variance, count) if variance > 1e-9 else np.ones(count)
    abundance *= rng.random(count) >= sequencing.dropout
    return abundance / abundance.mean() if abundance.any() else abundance


def _amplified(strands: Reads, primers: str | None) -> NDArray[np.bool_]:
    """Tell which strands hold both primers' sites, facing each other."""
    if primers is None:
        return np.ones(len(strands), bool)
    pair = parse_primers(primers)
    sites = re.compile("|".join(f"{way.head}.*{way.tail}" for way in (pair, pair.turned())))
    found = np.array([sites.search(text) is not None for text in strands.texts()], bool)
    if not found.any():
        raise UsageError(
            f"no strand of the pool lies between the primers {pair}; give each 5' to 3', as it "
            "is ordered"
        )
    return found


def _after_pcr(
    abundance: NDArray[np.float64], wanted: NDArray[np.bool_], leak: float
) -> NDArray[np.float64]:
    """Scale abundances so that wanted strands have a mean of 1, and others `leak` of the whole."""
    if wanted.all():
        return abundance
    scaled = np.zeros(len(abundance))
    for part, share in ((wanted, 1.0), (~wanted, leak / (1 - leak))):
        if abundance[part].any():
            scaled[part] = abundance[part] * (share * wanted.sum() / abundance[part].sum())
    return scaled
