"""Reading headers from clusters, where no single read is long enough or clean enough."""

from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.core.runner import Runner
from dnacode.core.sequences import Clusters, Indices
from dnacode.core.steps import Steps
from dnacode.decoders.beam.decoder import BeamDecoder
from dnacode.format.fragments import MOST_WORDS, Fragment
from dnacode.format.units import MEMORY, REGISTER_BASES, TAG, TAIL_BITS, UNIT_OFFSETS, coded_length
from dnacode.inner.code import InnerCode
from dnacode.reads.clustering.aligned import AlignedClusters, ClusterShard, usual_edits
from dnacode.reads.clustering.assemble import cluster_by_ends, join_overlaps
from dnacode.reads.clustering.placing.placements import Placements, learn_edges
from dnacode.reads.clustering.placing.spans import Cutter
from dnacode.reads.spool import trim_shards
from dnacode.recovery.header.erasures import completions, with_gaps_tried
from dnacode.recovery.header.joining import headers_in
from dnacode.recovery.header.units import find_tags, find_units
from dnacode.recovery.intake import Intake
from dnacode.recovery.ladder import shares_from
from dnacode.recovery.model import fit_blind_model

Enough = Callable[[list[bytes]], bool]
"""Whether these sealed headers end the search."""

_FIRST_READS = 400_000  # a deeper run is first tried on so many
_TAG_EDITS, _CLEAR_TAG_EDITS = 4, 1
_MOST_CLUSTERS = 400  # of a shard, that get the slow decoder
_DEPTH = 16
_BEAM_WIDTH = 96


class HeaderSearch(NamedTuple):
    """What the clusters showed of any header, and of why there may be none."""

    votes: Counter[Fragment]
    headers: list[bytes]
    # (cluster with a tag, 2): its pieces, and the bases read from the tag's start on
    tagged: Indices


def read_header_from_clusters(intake: Intake, enough: Enough, steps: Steps) -> HeaderSearch:
    """Cluster ever more of the reads, until there are `enough` headers or no reads are left."""
    model = fit_blind_model(intake)
    for share in shares_from(_FIRST_READS / max(intake.num_reads, 1)):
        pieces = trim_shards(intake.shards, model.trim, steps, share).shards
        shards = join_overlaps(cluster_by_ends(pieces, steps), steps)
        found = _search(intake, enough, shards, steps.runner)
        for shard in shards:
            shard.path.unlink()
        if enough(found.headers):
            break
    return found


def _search(
    intake: Intake, enough: Enough, shards: list[ClusterShard], runner: Runner
) -> HeaderSearch:
    """Try the consensuses, which is quick; then with gaps filled; then all of their pieces."""
    votes, tagged, guesses = intake.votes.copy(), [np.zeros((0, 2), np.int64)], []
    for fragments, incomplete, rows in runner.map(_from_consensuses, shards):
        votes.update(fragments)
        guesses += incomplete
        tagged.append(rows)
    headers = headers_in(votes, intake.headers)
    if not enough(headers):
        headers = headers_in(votes + completions(guesses), headers)
    if not enough(headers):
        errors = min(usual_edits(shards) / 1.7, 0.33) + 0.003
        channel = IdsChannel(errors / 4, errors * 3 / 8, errors * 3 / 8)
        for fragments in runner.map(partial(_from_pieces, channel), shards):
            votes.update(fragments)
        headers = headers_in(votes, headers)
    return HeaderSearch(votes, headers, np.concatenate(tagged))


def _from_consensuses(
    shard: ClusterShard,
) -> tuple[list[Fragment], list[tuple[Fragment, range]], Indices]:
    clusters = shard.load()
    seen = find_units(with_gaps_tried(clusters.consensuses), _TAG_EDITS)
    incomplete = [pair for pair in zip(seen.fragments, seen.unread, strict=True) if pair[1]]
    tags = find_tags(clusters.consensuses, _CLEAR_TAG_EDITS)
    clear = tags.edits <= _CLEAR_TAG_EDITS
    texts = clusters.consensuses.take(tags.read[clear], tags.flip[clear]).texts()
    rests = (text[end:].split("NNNN")[0] for text, end in zip(texts, tags.end[clear], strict=True))
    reaches = len(TAG) + np.fromiter(map(len, rests), np.int64)
    return seen.fragments, incomplete, np.c_[clusters.sizes_of(tags.read[clear]), reaches]


def _from_pieces(channel: IdsChannel, shard: ClusterShard) -> list[Fragment]:
    """Decode header fragments from all the pieces of each tagged cluster together."""
    clusters = shard.load()
    clusters = clusters.take(np.flatnonzero(clusters.members.sizes > 1))
    tags = find_tags(clusters.consensuses, _TAG_EDITS + 1)
    lengths = clusters.consensuses.lengths[tags.read]
    promise = tags.edits + (tags.end > len(TAG) + 8) - np.log2(clusters.sizes_of(tags.read)) / 2
    fragments = []
    for words in range(1, MOST_WORDS + 1):
        size = coded_length(words)
        # Only the widest unit can be followed by more than a filler too short for a wider one.
        room = lengths - tags.end - size
        fits = (room > -size // 6) & ((room < 40) | (words == MOST_WORDS))
        rows = np.flatnonzero(fits)
        rows = rows[np.argsort(promise[rows], kind="stable")[:_MOST_CLUSTERS]]
        if len(rows):
            begin = tags.end[rows] - len(TAG)
            low = np.where(tags.flip[rows], lengths[rows] - begin - len(TAG) - size, begin)
            placements = Placements(tags.read[rows], tags.flip[rows], low, low + len(TAG) + size)
            fragments += _decoded(clusters, placements, words, channel)
    return fragments


def _decoded(
    clusters: AlignedClusters, placements: Placements, words: int, channel: IdsChannel
) -> list[Fragment]:
    code = _unit_code(words)
    edges = learn_edges(code.length, channel)
    reads = Cutter(clusters, edges).spans(placements, _DEPTH)
    reads = Clusters(reads.reads.with_open_ends(), reads.starts)
    offsets = np.concatenate([TAG, UNIT_OFFSETS])[: code.length]
    found = BeamDecoder(code, channel, width=_BEAM_WIDTH).decode(reads, offsets)
    messages = found.messages[reads.sizes > 0]
    return [Fragment.from_bytes(np.packbits(bits).tobytes()) for bits in messages]


@cache
def _unit_code(words: int) -> InnerCode:
    """Model a header unit as an inner code, with the tag among its offsets."""
    registers = np.arange(2 << MEMORY).reshape(-1, 2)
    section = registers % (1 << MEMORY), REGISTER_BASES[registers][:, :, None]
    tail = section[0][:, :1], section[1][:, :1]
    sections = [section] * (coded_length(words) - TAIL_BITS) + [tail] * TAIL_BITS
    return InnerCode.from_sections("header unit", sections).after_known_bases(len(TAG))
