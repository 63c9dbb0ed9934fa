"""The strands of one of our own pools, written again from its file and its reads."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.core.output import StrPath
from dnacode.core.runner import Progress, Runner
from dnacode.core.sequences import Bases, Clusters, Indices, Reads, to_bases
from dnacode.decoders.catalogue import make_decoder
from dnacode.errors import InputError
from dnacode.format.fragments import Fragment, families, join
from dnacode.format.pool import Header
from dnacode.format.units import (
    MEMORY,
    REGISTER_BASES,
    TAG,
    TAIL_BITS,
    UNIT_OFFSETS,
    coded_length,
    unit_shape,
)
from dnacode.format.versions import layout_of, read_header
from dnacode.format.written import store
from dnacode.inner.code import InnerCode
from dnacode.qc.oligos import Oligos
from dnacode.qc.survey import assign_run
from dnacode.reads.files.sources import read_batches
from dnacode.reads.search import find_pattern
from dnacode.synthesis.header_strands import header_strands
from dnacode.synthesis.limits import Limits, Screen, passing
from dnacode.synthesis.spreading import strand_of_each_row

_UNITS_AT_ONCE, _TAG_EDITS = 64, 2
_UNIT_CHANNEL = IdsChannel(0.03, 0.03, 0.03)
_MOST_HEADER_STRANDS = 512
_MOST_ATTEMPTS, _MOST_CANDIDATES = 256, 500_000
_ASK = "pass the order as --design"


class OwnPool(NamedTuple):
    oligos: Oligos
    exact: bool  # whether the strands that have no read are surely as they were ordered


def own_pool(
    inputs: Sequence[StrPath],
    file: Path,
    pool_id: str,
    length: int,
    runner: Runner,
    progress: Progress,
) -> OwnPool:
    """Encode a recovered `file` as its pool's header says.

    The header does not say which scrambling each strand took. The first that meets the usual
    limits is tried, and the others for the strands that then have no read.
    """
    header = _header_in(inputs, pool_id, length)
    layout, words = layout_of(header), _codewords(header, file)
    screen = Screen.of(Limits(), length, header.head, header.tail)
    attempts = min(4**layout.addressing.length // len(words), _MOST_ATTEMPTS)

    def scrambled(strands: Indices, attempt: Indices | int) -> Bases:
        offsets = layout.addressing.offsets(attempt * len(words) + strands, length)
        return (words[strands] + offsets) & np.uint8(3)

    def reads_of(rows: Bases) -> Indices:
        counts = np.zeros(len(rows), np.int64)
        for batch in assign_run(
            inputs, _between_primers(rows, header), Counter(), runner, progress
        ):
            np.add.at(counts, batch.inserts.strands, 1)
        return counts

    inserts, waiting = words.copy(), np.arange(len(words))
    for attempt in range(attempts):
        inserts[waiting] = scrambled(waiting, attempt)
        waiting = waiting[~passing(screen, inserts[waiting])]
    heads = _header_strands(header, screen)
    counts = reads_of(np.concatenate([heads, inserts]))
    heads, unread = (
        heads[: len(np.trim_zeros(counts[: len(heads)], "b"))],
        counts[len(heads) :] == 0,
    )

    def rescramble(strands: Indices) -> int:
        rows = scrambled(np.repeat(strands, attempts), np.tile(np.arange(attempts), len(strands)))
        found = reads_of(rows).reshape(len(strands), attempts)
        read = np.flatnonzero(found.any(axis=1))
        inserts[strands[read]] = scrambled(strands[read], found[read].argmax(axis=1))
        return len(read)

    # If the limits were the usual ones, a first look finds nothing, and is all that it takes.
    missing, step = np.flatnonzero(unread), _MOST_CANDIDATES // attempts
    others = rescramble(missing[:step]) if len(missing) else 0
    for first in range(step, len(missing) if others else 0, step):
        others += rescramble(missing[first : first + step])
    if unread.sum() - others == len(words):
        raise InputError(f"no strand of the recovered pool is among its reads; {_ASK}")
    heads = heads[:0] if others else heads  # other limits give other header strands
    rows = strand_of_each_row(header.num_groups, len(inserts) // header.num_groups, len(heads))
    return OwnPool(_between_primers(np.concatenate([inserts, heads])[rows], header), not others)


def _header_in(inputs: Sequence[StrPath], pool_id: str, length: int) -> Header:
    """Decode the units that follow header tags, until they give this pool's header."""
    size = coded_length(unit_shape(length)[0])
    registers = np.arange(1 << MEMORY)[:, None] << 1 | np.arange(2)
    following, bases = registers % (1 << MEMORY), REGISTER_BASES[registers][..., None]
    sections = [(following, bases)] * (size - TAIL_BITS) + [
        (following[:, :1], bases[:, :1])
    ] * TAIL_BITS
    decoder = make_decoder("separate", InnerCode.from_sections("unit", sections), _UNIT_CHANNEL)
    votes, others = Counter[Fragment](), set[int]()
    for reads in read_batches(inputs, Counter()):
        both = reads.take(np.tile(np.arange(len(reads)), 2), np.repeat([False, True], len(reads)))
        tags = find_pattern(both, TAG, _TAG_EDITS)
        left = both.lengths[tags.read] - tags.end
        usable = np.flatnonzero(left >= size - TAIL_BITS)
        usable = usable[np.argsort(tags.edits[usable], kind="stable")]
        for first in range(0, len(usable), _UNITS_AT_ONCE):
            rows = usable[first : first + _UNITS_AT_ONCE]
            units = both.cut(
                both.starts[tags.read[rows]] + tags.end[rows], left[rows].clip(max=size)
            )
            clusters = Clusters(units, np.arange(len(rows) + 1))
            bits = decoder.decode(clusters, UNIT_OFFSETS[:size]).messages
            votes.update(Fragment.from_bytes(np.packbits(row).tobytes()) for row in bits)
            for family in families(votes):
                if (
                    len(family) > 3
                    and family[0].fingerprint not in others
                    and (sealed := join(family))
                ):
                    if (header := read_header(sealed)).pool_id == pool_id:
                        return header
                    others.add(family[0].fingerprint)
    raise InputError(f"the pool was recovered, but no single reads spell out its header; {_ASK}")


def _codewords(header: Header, file: Path) -> Bases:
    """Give the data strands' inserts before they are scrambled."""
    layout = layout_of(header)
    with file.open("rb") as source, TemporaryFile() as plain, TemporaryFile() as framed:
        payload = store(source, plain, framed)
        stored = plain if header.stored_size == payload.file_size else payload.stored
        if stored is not plain and payload.stored_size != header.stored_size:
            raise InputError(f"the pool was compressed in a way that cannot be repeated; {_ASK}")
        stored.seek(0)
        groups = (
            layout.code.encode(layout.symbols_of(group, stored.read(header.chunk_bytes)))
            for group in range(header.num_groups)
        )
        return np.concatenate(list(groups))


def _header_strands(header: Header, screen: Screen) -> Bases:
    """Rebuild the header strands that the encoder would write first, each once."""
    length = header.insert_length
    unit_screen = Screen.of(Limits(), len(TAG) + coded_length(unit_shape(length)[0]))
    rows = header_strands(header.to_bytes(), _MOST_HEADER_STRANDS, length, screen, unit_screen)
    if rows is None:
        return np.zeros((0, length), np.uint8)
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]


def _between_primers(inserts: Bases, header: Header) -> Oligos:
    head, tail = (
        np.tile(to_bases(flank), (len(inserts), 1)) for flank in (header.head, header.tail)
    )
    strands = np.hstack([head, inserts, tail])
    bounds = [head.shape[1], strands.shape[1] - tail.shape[1]], [0, strands.shape[1]]
    names = [str(number) for number in range(1, len(strands) + 1)]
    return Oligos(names, Reads.from_rows(strands), *(np.tile(b, (len(strands), 1)) for b in bounds))
