"""What decoders that search for one best path share: grouping reads, and soft output."""

import math
from abc import abstractmethod
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.channel.transmit import transmit
from dnacode.core.sequences import Bases, Clusters, Indices, starts_of
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.probabilities import Probabilities, normalised
from dnacode.decoders.separate import multiply_into
from dnacode.decoders.sequential.drift_tree import (
    BestPaths,
    ReadGroups,
    Weights,
    log_likelihood_ratios,
    make_tree,
)
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode, Symbols

_CLUSTERS_AT_ONCE = 256
_PILOT_ROUNDS, _PILOTS_A_ROUND, _PILOT_STEPS = 12, 12, 3_000_000
# Real reads share some of their errors, so agreeing groups never prove a symbol.
_LEAST_DOUBT = 1e-4


class SearchOptions(TypedDict, total=False):
    """What every `SearchDecoder` takes."""

    max_reads: int
    max_drift: int | None
    extra_insertions: int


class Decisions(NamedTuple):
    """One search for each cluster. An erased one holds its best partial path, then guesses."""

    messages: Symbols
    steps: Indices
    erased: NDArray[np.bool_]


class _Reliability(NamedTuple):
    """How often decisions are wrong, at a few ascending scores."""

    scores: Weights
    symbol_errors: Weights
    frame_errors: Weights


class SearchDecoder(Decoder):
    """Searches the drift tree for groups of up to `joint_reads` reads, and lets the groups vote.

    Of each cluster it takes the `max_reads` reads nearest to the right length, and none further
    from it than `max_drift`. A vote counts for as much as decisions with the same likelihood were
    worth on simulated reads; that table is made on first need, from a fixed seed.
    """

    joint_reads = 1

    def __init__(
        self,
        code: InnerCode,
        channel: Channel,
        *,
        max_reads: int = 16,
        max_drift: int | None = None,
        extra_insertions: int = 1,
    ) -> None:
        super().__init__(code, channel)
        if max_reads < 1:
            raise UsageError(f"max_reads must be at least 1, not {max_reads}")
        self.max_reads = max_reads
        self.tree = make_tree(code, channel.independent(), max_drift, extra_insertions)
        self._reliabilities: dict[int, _Reliability] = {}

    def search(
        self, clusters: Clusters, offsets: Bases | None = None, priors: Probabilities | None = None
    ) -> Decisions:
        """Run the bare algorithm on clusters of 1 to `joint_reads` reads.

        Arguments as `decode`.
        """
        if np.any((clusters.sizes < 1) | (clusters.sizes > self.joint_reads)):
            raise UsageError(f"one search takes 1 to {self.joint_reads} reads; use decode")
        count, symbol = len(clusters), self.code.trellis.symbol
        offsets, priors = self._filled(count, offsets, priors)
        by_section = np.ones((count, len(symbol), self.code.symbol_size))
        by_section[:, symbol >= 0] = normalised(priors)
        paths = BestPaths(
            by_section.argmax(axis=2).astype(np.uint8),
            np.zeros(count, np.int64),
            np.ones(count, bool),
        )
        reads = clusters.reads
        self._search(
            ReadGroups(reads.bases, reads.starts, clusters.starts, offsets, by_section), paths
        )
        return Decisions(paths.inputs[:, symbol >= 0], paths.steps, paths.erased)

    @abstractmethod
    def _search(self, batch: ReadGroups, paths: BestPaths) -> None:
        """Fill in `paths`, whose rows come as erasures that guess the likeliest inputs."""

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        parts = []
        for first in range(0, max(len(clusters), 1), _CLUSTERS_AT_ONCE):
            rows = np.arange(first, min(first + _CLUSTERS_AT_ONCE, len(clusters)))
            parts.append(self._vote(clusters.take(rows), offsets[rows], priors[rows]))
        return Posteriors(*(np.concatenate(field) for field in zip(*parts, strict=True)))

    def _vote(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        """Search each group of a cluster's reads, and combine the groups' decisions."""
        count, size = len(clusters), self.code.symbol_size
        groups, owners = self._groups(clusters)
        found = self.search(groups, offsets[owners], priors[owners])
        steps = np.bincount(owners, found.steps, count).astype(np.int64)

        done = np.flatnonzero(~found.erased)
        groups, voters, votes = groups.take(done), owners[done], found.messages[done]
        scores = self._scores(groups, votes, offsets[voters])
        symbol_errors, frame_errors = self._error_rates(groups.sizes, scores)
        evidence = np.full_like(priors, 1 / size)
        doubts = (symbol_errors * size / (size - 1)).astype(np.float32)
        multiply_into(evidence, voters, np.eye(size, dtype=np.float32)[votes], doubts)
        num_votes = np.bincount(voters, minlength=count)
        probabilities = normalised(priors * (evidence + np.float32(_LEAST_DOUBT / size)))
        probabilities[num_votes == 0] = priors[num_votes == 0]

        # A lone path is the decision as it stands, and a partial one beats a blind guess.
        _, _, messages, confidence, *_ = Posteriors.from_marginals(probabilities, np.zeros(count))
        unfinished, alone = num_votes[owners] == 0, num_votes[voters] == 1
        messages[owners[unfinished]] = found.messages[unfinished]
        messages[voters[alone]] = votes[alone]
        agreeing = np.all(votes == messages[voters], axis=1)
        np.maximum.at(confidence, voters[agreeing], 1 - frame_errors[agreeing])

        # A group is explained by its path or else, like the other reads, as uniform bases.
        chosen = np.take_along_axis(priors[voters], votes[..., None], axis=2)
        gains = np.logaddexp(0, scores + np.log(np.maximum(chosen, 1e-30)).sum(axis=(1, 2)))
        bases = np.diff(clusters.reads.starts[clusters.starts])
        log_likelihood = np.bincount(voters, gains, count) - bases * math.log(self.code.alphabet)
        erased = (num_votes == 0) & (clusters.sizes > 0)
        return Posteriors(probabilities, log_likelihood, messages, confidence, steps, erased)

    def _groups(self, clusters: Clusters) -> tuple[Clusters, Indices]:
        """Split the usable reads into groups for `search`, and name the cluster of each group."""
        drifts, owners = clusters.reads.lengths - self.code.length, clusters.owners
        reach = self.tree.max_drift
        possible = self.tree.tails[-1, 2 * reach + drifts.clip(-reach, reach)] > 0
        usable = np.flatnonzero((np.abs(drifts) <= reach) & possible)
        usable = usable[np.lexsort((np.abs(drifts[usable]), owners[usable]))]
        ranks = np.arange(len(usable)) - np.searchsorted(owners[usable], owners[usable])
        kept, ranks = usable[ranks < self.max_reads], ranks[ranks < self.max_reads]
        firsts = np.flatnonzero(ranks % self.joint_reads == 0)
        groups = Clusters(clusters.reads.take(kept), starts_of(np.diff(firsts, append=len(kept))))
        return groups, owners[kept[firsts]]

    def _scores(self, groups: Clusters, messages: Symbols, offsets: Bases) -> Weights:
        return log_likelihood_ratios(self.tree, groups, self.code.encode(messages, offsets))

    def _error_rates(self, sizes: Indices, scores: Weights) -> tuple[Weights, Weights]:
        """Predict the symbol and frame error rates of groups with these sizes and scores."""
        symbol_errors, frame_errors = np.empty((2, len(sizes)))
        for size in np.unique(sizes).tolist():
            if size not in self._reliabilities:  # threads that race here compute the same table
                self._reliabilities[size] = self._measure_reliability(size)
            table, rows = self._reliabilities[size], sizes == size
            symbol_errors[rows] = np.interp(scores[rows], table.scores, table.symbol_errors)
            frame_errors[rows] = np.interp(scores[rows], table.scores, table.frame_errors)
        return symbol_errors, frame_errors

    def _measure_reliability(self, num_reads: int) -> _Reliability:
        """Tabulate error rates against score, from simulated searches."""
        scores, errors = self._pilots(num_reads)
        chance = 1 - 1 / self.code.symbol_size
        if len(scores) == 0:
            return _Reliability(np.zeros(1), np.array([chance / 2]), np.array([0.5]))
        bins = np.array_split(np.argsort(scores), max(1, len(scores) // 32))
        centres = [scores[rows].mean() for rows in bins]
        # Half a bad frame is added to each bin, since so few pilots cannot show a rate of zero.
        symbol = [(errors[rows].sum() + chance / 8) / (len(rows) + 0.5) for rows in bins]
        frame = [(np.count_nonzero(errors[rows]) + 0.5) / (len(rows) + 0.5) for rows in bins]
        # Far below every pilot, the reads are probably of some other strand.
        contaminant = scores.min() - 4 * scores.std() - 8 * num_reads
        return _Reliability(
            np.array([contaminant, *centres]),
            np.minimum([chance, *symbol], chance),
            np.array([1, *frame]),
        )

    def _pilots(self, num_reads: int) -> tuple[Weights, Weights]:
        """Simulate searches, and list the score and symbol error rate of each that finished."""
        code, rng = self.code, np.random.default_rng(num_reads)
        scores, errors, steps = [], [], 0
        for _ in range(_PILOT_ROUNDS):
            sent = rng.integers(0, code.symbol_size, (_PILOTS_A_ROUND, code.num_symbols), np.uint8)
            offsets = rng.integers(0, code.alphabet, (_PILOTS_A_ROUND, code.length), np.uint8)
            groups = transmit(code.encode(sent, offsets), self.channel, num_reads, rng)
            found = self.search(groups, offsets)
            done = np.flatnonzero(~found.erased)
            scores.append(self._scores(groups.take(done), found.messages[done], offsets[done]))
            errors.append(np.mean(found.messages[done] != sent[done], axis=1))
            steps += self._cost(found)
            if steps > _PILOT_STEPS:
                break
        return np.concatenate(scores), np.concatenate(errors)

    def _cost(self, found: Decisions) -> int:
        """Count the work behind `found`, in steps of a sequential search."""
        return int(found.steps.sum())
