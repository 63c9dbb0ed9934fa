"""Choosing the pool to decode from those whose headers were read."""

from dnacode.errors import UsageError
from dnacode.format.pool import Header
from dnacode.reads.primers import Primers
from dnacode.reads.spool import sample_of
from dnacode.reads.trimming.flanks import Witnesses, find_flanks
from dnacode.reads.trimming.trim import trim_reads
from dnacode.recovery.header.units import SHARED_MOTIF
from dnacode.recovery.intake import Intake, header_reads_of, primers_of
from dnacode.recovery.model import units_in
from dnacode.recovery.pools.census import Census

_MOST_LISTED = 40


class NoSuchPoolError(UsageError):
    """The pool that was named is not among those found, though more reads might show it."""


def pools_that_fit(
    census: Census, intake: Intake, pool: str | None, primers: Primers | None
) -> list[Header]:
    """List the pools that fit `pool`, an id or a file name, and `primers`.

    With neither, it lists a dominant pool, or else all.
    """
    chosen = found = census.headers
    if pool is None and primers is None:
        return [census.dominant] if census.dominant else found
    if pool is not None:
        named = [header for header in found if header.name == pool]
        chosen = named or [header for header in found if header.pool_id.startswith(pool.lower())]
    return _with_primers(chosen, primers, intake) if chosen and primers else chosen


def select_pool(chosen: list[Header], census: Census, named: bool) -> Header:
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
    flanks = find_flanks(sample_of(intake.shards), given, None, Witnesses(SHARED_MOTIF))
    if flanks.primers not in spellings:
        return []
    pieces = trim_reads(header_reads_of(intake), flanks).reads
    kept = [len(units_in(header, pieces)) for header in headers]
    return [header for header, count in zip(headers, kept, strict=True) if count > max(kept) / 4]


def _describe(header: Header) -> str:
    primers = primers_of(header)
    return (
        f"  --pool {header.pool_id}  {header.name!r}, {header.file_size:,} bytes, "
        f"{header.num_strands:,} strands, {f'primers {primers}' if primers else 'no primers'}"
    )
