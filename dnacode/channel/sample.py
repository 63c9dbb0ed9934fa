"""Drawing reads from any channel, context and quality scores included."""

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import Channel
from dnacode.channel.model import ChannelModel, tables_of
from dnacode.channel.tables import (
    COPIED,
    DELETED,
    DROP,
    INSERT_AS,
    INSERTED,
    READ_AS,
    SUBSTITUTED,
    Tables,
    context_at,
    kind_at,
    quality_event,
    row_of,
    waiting_base,
)
from dnacode.core.conversions import Sequences, as_reads
from dnacode.core.jit import kernel
from dnacode.core.sequences import Bases, Clusters, Indices, Reads, starts_of


def sample_reads(
    strands: Sequences, channel: Channel, copies: int | Indices, rng: np.random.Generator
) -> Clusters:
    """Draw a cluster of `copies` reads for each strand, with quality scores if the model has them.

    Reads are drawn independently: they share errors only as far as the context makes them.

    Args:
        strands: Of any lengths.
        channel: Unlike `transmit`, this follows its context too (docs/channel-model.md).
        copies: One number, or one for each strand.
        rng: Draws the errors.

    >>> from dnacode import load_channel
    >>> strands, rng = Reads.from_texts(["ACGT" * 25, "TTGCA" * 30]), np.random.default_rng(0)
    >>> sample_reads(strands, load_channel("nanopore"), np.array([3, 1]), rng).sizes.tolist()
    [3, 1]
    """
    strands = as_reads(strands)
    sizes = np.broadcast_to(copies, len(strands)).astype(np.int64)
    if read := getattr(channel, "read", None):
        sources = np.repeat(np.arange(len(strands)), sizes).tolist()
        reads = as_reads([read(strands[source].copy(), rng) for source in sources])
        return Clusters(reads, starts_of(sizes))
    tables = tables_of(channel)
    classes = rng.choice(len(tables.rows), sizes.sum(), p=tables.class_weights)
    emitted, lengths = _sample(tables, strands.bases, strands.starts, sizes, classes, rng)
    scores = None
    if isinstance(channel, ChannelModel) and channel.qualities is not None:
        scores = np.zeros(len(emitted), np.uint8)
        for event, chances in enumerate(channel.qualities):
            chosen = emitted >> 2 == event
            scores[chosen] = rng.choice(len(chances), np.count_nonzero(chosen), p=chances)
    return Clusters(
        Reads((emitted & 3).astype(np.uint8, copy=False), starts_of(lengths), scores),
        starts_of(sizes),
    )


@kernel
def _sample(
    tables: Tables,
    bases: Bases,
    starts: Indices,
    sizes: Indices,
    classes: Indices,
    rng: np.random.Generator,
) -> tuple[NDArray[np.uint8], Indices]:
    """Draw the reads of each strand from the tables, and return their bytes and lengths.

    Each emitted byte holds a base, and above it the event that its quality depends on.
    """
    out = np.empty(1024, np.uint8)
    lengths = np.zeros(len(classes), np.int64)
    used = read = 0
    for cluster in range(len(sizes)):
        strand = bases[starts[cluster] : starts[cluster + 1]]
        contexts = np.empty(len(strand) + 1, np.int64)
        for place in range(len(contexts)):
            contexts[place] = context_at(strand, place)
        for _ in range(sizes[cluster]):
            first, place, state = used, 0, COPIED
            while place <= len(strand):
                row = row_of(tables.layout, kind_at(place, len(strand)), contexts[place])
                outcome, left = 0, rng.random()
                while outcome < DROP:
                    left -= tables.rows[classes[read], row, state, outcome]
                    if left < 0:
                        break
                    outcome += 1
                if outcome == DROP:
                    event = DELETED
                elif outcome >= INSERT_AS:
                    event = INSERTED
                else:
                    event = COPIED if outcome == READ_AS else SUBSTITUTED
                if event != DELETED:
                    if used == len(out):
                        out = np.concatenate((out, out))
                    base = waiting_base(contexts[place]) ^ outcome % 4
                    out[used] = base | quality_event(state, event) << 2
                    used += 1
                place += event != INSERTED
                state = event
            lengths[read] = used - first
            read += 1
    return out[:used], lengths
