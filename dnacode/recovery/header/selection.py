"""Choosing the pool to decode from those whose headers were read, and its flanks."""

from dataclasses import replace

import numpy as np

from dnacode.errors import UsageError
from dnacode.format.fragments import mark_of
from dnacode.format.pool import Header
from dnacode.reads.primers import Primers
from dnacode.reads.spool import sample_of
from dnacode.reads.trimming.flanks import find_flanks, with_the_rest
from dnacode.reads.trimming.trim import Flanks, trim_reads
from dnacode.recovery.header.census import Census
from dnacode.recovery.header.intake import Intake, header_reads_of, primers_of
from dnacode.recovery.header.units import SHARED_MOTIF, find_units
from dnacode.sequences import Indices, Reads

_MOSTLY = 0.85
_MOST_LISTED = 40


class NoSuchPoolError(UsageError):
    """The pool that was named is not among those found, though more reads might show it."""


def pools_that_fit(
    census: Census, intake: Intake, pool: str | None, primers: Primers | None
) -> list[Header]:
    """Those that fit `pool`, an id or a file name, and `primers`; with neither, a dominant one."""
    chosen = found = census.headers
    if pool is None and primers is None:
        return [census.dominant] if census.dominant else found
    if pool is not None:
        named = [header for header in found if header.name == pool]
        chosen = named or [header for header in found if header.pool_id.startswith(pool.lower())]
    return _with_primers(chosen, primers, intake) if chosen and primers else chosen


def the_one(chosen: list[Header], census: Census, named: bool) -> Header:
    """Refuse anything but one pool. One that was not `named` must have no unreadable rival."""
    if not census.headers:
        raise census.unreadable[0]
    if len(chosen) == 1 and (named or not census.unreadable):
        return chosen[0]
    lines = [*map(_describe, census.headers), *(f"  ({error})" for error in census.unreadable)]
    if chosen:
        problem = f"the reads hold {len(lines)} pools; pick one with --pool or --primers"
        problem += ", or take each with --all"
    else:
        problem = "no pool in the reads fits --pool and --primers; they hold"
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"  and {len(lines) - _MOST_LISTED:,} more: see `dnacode list`"]
    raise (UsageError if chosen else NoSuchPoolError)("\n".join([f"{problem}:", *lines]))


def _with_primers(headers: list[Header], given: Primers, intake: Intake) -> list[Header]:
    spellings = {given, given.with_tail_turned()}
    spellings |= {spelling.turned() for spelling in spellings}
    stated = [header for header in headers if primers_of(header) in spellings]
    if stated:
        return stated
    # Primers that were added after encoding, or typed a little differently, show in the reads.
    if len(headers) == 1 and primers_of(headers[0]) is None:
        return headers
    flanks = find_flanks(sample_of(intake.shards), given, None, SHARED_MOTIF)
    if flanks.primers not in spellings:
        return []
    reads = header_reads_of(intake)
    kept = [len(_units_kept(header, flanks, reads)) for header in headers]
    return [header for header, count in zip(headers, kept, strict=True) if count > max(kept) / 4]


def choose_flanks(header: Header, intake: Intake, given: Primers | None) -> Flanks:
    """How to cut this pool's reads. Its header reads show whether a way of cutting keeps them."""
    sample, primers, length = (
        sample_of(intake.shards),
        primers_of(header) or given,
        header.insert_length,
    )
    flanks = find_flanks(sample, primers, length, SHARED_MOTIF)
    reads = header_reads_of(intake)
    units = _units_of(header, reads)
    reads, everything = reads.take(np.unique(units)), len(units)
    if not len(reads):
        return replace(flanks, some_trimmed=True, oriented=False)
    discovered = primers is None and (flanks.primers or any(flanks.adapters))
    if discovered and len(_units_kept(header, flanks, reads)) < _MOSTLY * everything:
        # What was discovered may surround another pool's strands.
        options = [flanks, find_flanks(sample, None, length, SHARED_MOTIF, discover_primers=False)]
        options += [
            find_flanks(sample, other, length, SHARED_MOTIF) for other in flanks.other_primers
        ]
        flanks = max(options, key=lambda option: len(_units_kept(header, option, reads)))
    if flanks.primers and len(_units_kept(header, flanks, reads)) < _MOSTLY * everything:
        loose = replace(flanks, some_trimmed=True, oriented=False)
        flanks = with_the_rest(loose, sample, SHARED_MOTIF)
    longest = max(1.5 * np.quantile(reads.lengths, 0.98), 3 * length + 300)
    return replace(flanks, longest_read=int(longest))


def _units_of(header: Header, reads: Reads) -> Indices:
    """For each unit of this header that is read, the read that holds it."""
    seen, mark = find_units(reads, tag_edits=2), mark_of(header.to_bytes())
    return seen.frames.pile[np.array([unit.mark == mark for unit in seen.fragments], bool)]


def _units_kept(header: Header, flanks: Flanks, reads: Reads) -> Indices:
    return _units_of(header, trim_reads(reads, flanks).reads)


def _describe(header: Header) -> str:
    primers = primers_of(header)
    return (
        f"  --pool {header.pool_id}  {header.name!r}, {header.file_size:,} bytes, "
        f"{header.num_strands:,} strands, {f'primers {primers}' if primers else 'no primers'}"
    )
