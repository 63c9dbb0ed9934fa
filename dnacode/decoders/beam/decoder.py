"""The beam decoder: all reads at once, at a cost that is linear in their number.

It searches over codeword prefixes only. Each hypothesis holds, for each read, a window of forward
probabilities over that read's position, so drift is summed out and never branched on. Hypotheses
that have converged merge into a lattice, from which the probabilities are read.
docs/reconstruction.md has the whole account.
"""

import numpy as np

from dnacode.channel.base import CALM, COPY, ERRED, Channel
from dnacode.channel.model import ChannelModel, tables_of
from dnacode.channel.tables import causal_tables
from dnacode.core.sequences import Bases, Clusters
from dnacode.decoders.base import Decoder, Posteriors
from dnacode.decoders.beam.rescore import rescore
from dnacode.decoders.beam.search import Hypotheses, search
from dnacode.decoders.beam.state import Settings
from dnacode.decoders.coverage import has_gaps, mean_depths, symbol_depths, to_depth
from dnacode.decoders.probabilities import Probabilities, normalised
from dnacode.errors import UsageError
from dnacode.inner.code import InnerCode, Trellis

_BATCH = 192  # clusters, which keeps the working arrays in cache
_WIDTH, _RESCORED_WIDTH = 32, 48
_MANY_READS, _ENOUGH_READS, _SETTLED = 8, 20, 0.998
_SHARED_WEIGHT = 4.0  # fitted: shared errors are heavier-tailed than their correlation suggests


class BeamDecoder(Decoder):
    """For any code, channel and cluster size.

    `width` is the most hypotheses kept at a base: by default 48 for a channel with context, and
    otherwise 32. Of a large cluster 20 reads are used, and up to `max_reads` if they leave doubt;
    the likelihood counts all but those 20 as random bases. `steps` counts the hypotheses tried.
    With `strays`, any read may turn out to be a contaminant, cut short or fused to another.
    A `hasty` search drops hypotheses sooner, uses all `max_reads`, and is never repeated.
    """

    def __init__(
        self,
        code: InnerCode,
        channel: Channel,
        width: int | None = None,
        max_reads: int = 64,
        strays: bool = True,
        hasty: bool = False,
    ) -> None:
        super().__init__(code, channel)
        if (width is not None and width < 1) or max_reads < 1:
            raise UsageError(f"width and max_reads must be positive, not {width} and {max_reads}")
        self.max_reads = max_reads
        self._sharing = channel.sharing if isinstance(channel, ChannelModel) else 0.0
        self._trellis = _without_dead_ends(code.trellis)
        tables = tables_of(channel)
        self._causal = causal_tables(tables)
        self._rescores = tables.has_context or len(tables.rows) > 1
        width = width or (_RESCORED_WIDTH if self._rescores else _WIDTH)
        self._settings = _settings(code, channel, width, self._rescores, strays)
        self._hasty = hasty
        if hasty and self._settings.memory < 31:
            self._settings = self._settings._replace(margin=5.0, margin_per_read=0.9, memory=2)

    def _decode(self, clusters: Clusters, offsets: Bases, priors: Probabilities) -> Posteriors:
        count = len(clusters)
        result = Posteriors(
            np.empty_like(priors),
            np.empty(count),
            np.empty(priors.shape[:2], np.uint8),
            np.empty(count),
            np.empty(count, np.int64),
        )
        for first in range(0, count, _BATCH):
            chosen = np.arange(first, min(first + _BATCH, count))
            part = self._decode_batch(clusters.take(chosen), offsets[chosen], priors[chosen])
            result.put(chosen, part)
        return result

    def _decode_batch(
        self, clusters: Clusters, offsets: Bases, priors: Probabilities
    ) -> Posteriors:
        priors = np.maximum(priors, np.float32(1e-30))
        used = _most_regular(clusters, self.code.length, self.max_reads)
        found = self._search_as_needed(used, offsets, priors)
        bases = np.diff(clusters.reads.starts[clusters.starts])
        log_likelihood = found.log_odds - bases * np.log(self.code.alphabet)
        # Now and then most reads share an error, which no model of one read foresees.
        doubt = (0.02 * self._sharing / np.maximum(mean_depths(used), 1)).astype(np.float32)
        probabilities = normalised(
            found.marginals.astype(np.float32) + doubt[:, None, None] * priors
        )
        chance = np.clip(found.chances[:, 0], 0, 1)
        confidence = chance * (1 - np.sqrt(self._sharing * (1 - chance)))
        if has_gaps(used) and self.code.num_states == 1:
            # Among equals the search keeps a few at random, which is no evidence for them.
            unread = symbol_depths(used, self.code) == 0
            probabilities[unread] = normalised(priors[unread])
        result = Posteriors(
            probabilities, log_likelihood, found.messages[:, 0], confidence, found.edges
        )
        empty = clusters.sizes == 0
        result.put(
            empty, Posteriors.from_marginals(normalised(priors[empty]), np.zeros(empty.sum()))
        )
        return result

    def _search_as_needed(
        self, clusters: Clusters, offsets: Bases, priors: Probabilities
    ) -> Hypotheses:
        """Search again, more widely, where many reads leave doubt.

        Their consensus then has the wrong length, and its best repair may trail for a while.
        """
        if self._hasty:
            return self._search(self._settings, clusters, offsets, priors)
        found = self._search(self._settings, to_depth(clusters, _ENOUGH_READS), offsets, priors)
        # Doubt that comes of a thin stretch is not the search's fault.
        deep = symbol_depths(clusters, self.code).min(axis=1) >= _MANY_READS // 2
        deep &= clusters.sizes >= _MANY_READS
        again = np.flatnonzero(deep & (found.chances[:, 0] < _SETTLED))
        if len(again):
            wider = self._settings._replace(
                margin_per_read=3.2, drift_discount=0.4, depth_per_read=1.4
            )
            second = self._search(wider, clusters.take(again), offsets[again], priors[again])
            # The likelihood stays that of the same reads, so that offsets can be compared.
            found.marginals[again], found.messages[again] = second.marginals, second.messages
            found.chances[again] = second.chances
            found.edges[again] += second.edges
        return found

    def _search(
        self, settings: Settings, clusters: Clusters, offsets: Bases, priors: Probabilities
    ) -> Hypotheses:
        # Reads that share errors are worth fewer independent ones.
        exponents = 1 / (
            1 + _SHARED_WEIGHT * self._sharing * np.maximum(mean_depths(clusters) - 1, 0)
        )
        task = settings, clusters, offsets, priors, exponents
        found = search(self._trellis, self._causal, *task)
        if self._rescores:
            return rescore(found, self.code, tables_of(self.channel), *task)
        return found


def _settings(
    code: InnerCode, channel: Channel, width: int, rescores: bool, strays: bool
) -> Settings:
    """Derive the beam search's settings from the code and the channel."""
    rates, events = channel.independent(), channel.bursts().events
    # Long sections branch before the reads can tell their inputs apart.
    slots = max(width * max(code.symbol_size // 8, 1), code.symbol_size)
    exhaustive = code.symbol_size**code.num_symbols <= slots
    return Settings(
        width=slots,
        memory=31 if exhaustive else 3,
        lone_memory=31 if exhaustive else 1,
        margin=1e4 if exhaustive else 8.5,
        margin_per_read=1.7,
        drift_discount=0.5,
        ranks=2 * width // 3 + 1 if rescores else 1,
        depth=5.0,
        depth_per_read=0.4,
        contaminant=1e-4 if strays else 1e-25,
        hazard=1e-6 if strays else 1e-25,
        insertion=1.25 * rates.insertion + 1e-5,
        deletion=1.25 * rates.deletion + 1e-5,
        substitution=rates.substitution + 1e-5,
        burst=max(events[CALM, COPY] - events[ERRED, COPY], 0.0) / 3,
    )


def _most_regular(clusters: Clusters, length: int, max_reads: int) -> Clusters:
    """Keep up to `max_reads` of each cluster, those of about the right length first."""
    # Reads a few bases off are as good as any, and a homopolymer may have shortened most of them.
    oddness = np.abs(clusters.reads.lengths - length) // (4 + length // 40)
    order = np.lexsort((oddness, clusters.owners))
    return Clusters(clusters.reads.take(order), clusters.starts).first(max_reads)


def _without_dead_ends(trellis: Trellis) -> Trellis:
    """Remove the edges that lead to dead ends, so that every hypothesis can be finished."""
    next_state = trellis.next_state.copy()
    alive = np.ones(next_state.shape[1], bool)
    for section in next_state[::-1]:
        section[~alive[section]] = -1
        alive = (section >= 0).any(axis=1)
    return trellis._replace(next_state=next_state)
