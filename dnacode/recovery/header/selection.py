"""Choosing the pool to decode from those whose headers were read, and its flanks."""

from dnacode.errors import InputError, UsageError
from dnacode.format.fragments import mark_of
from dnacode.format.pool import Header
from dnacode.format.versions import read_header
from dnacode.reads.primers import Primers
from dnacode.reads.shards import load_reads
from dnacode.reads.spool import sample_of
from dnacode.reads.trimming.flanks import find_flanks
from dnacode.reads.trimming.trim import Flanks, trim_reads
from dnacode.recovery.header.intake import Intake
from dnacode.recovery.header.units import find_units
from dnacode.sequences import Reads


def primers_of(header: Header) -> Primers | None:
    return Primers(header.head, header.tail) if header.head and header.tail else None


def choose_pool(intake: Intake, pool: str | None, primers: Primers | None) -> Header:
    """The one pool that fits `pool`, its id or file name, and `primers`."""
    found, unreadable = [], []
    for sealed in intake.headers:
        try:
            found.append(read_header(sealed))
        except InputError as error:
            unreadable.append(error)
    if not found:
        raise unreadable[0]
    chosen = found
    if pool is not None:
        named = [header for header in found if header.name == pool]
        chosen = named or [header for header in found if header.pool_id.startswith(pool.lower())]
    if primers is not None:
        chosen = _with_primers(chosen, primers, intake)
    if len(chosen) == 1 and (not unreadable or pool or primers):
        return chosen[0]
    lines = [_describe(header) for header in found] + [f"  ({error})" for error in unreadable]
    if chosen:
        problem = f"the reads hold {len(lines)} pools; pick one with --pool or --primers"
    else:
        problem = "no pool in the reads fits --pool and --primers; they hold"
    raise UsageError("\n".join([f"{problem}:", *lines]))


def _with_primers(headers: list[Header], given: Primers, intake: Intake) -> list[Header]:
    spellings = {given, given.with_tail_turned()}
    spellings |= {spelling.turned() for spelling in spellings}
    stated = [header for header in headers if primers_of(header) in spellings]
    if stated:
        return stated
    # Primers that were added after encoding, or typed a little differently, show in the reads.
    if len(headers) == 1 and primers_of(headers[0]) is None:
        return headers
    flanks = find_flanks(sample_of(intake.shards), given)
    if flanks.primers not in spellings:
        return []
    kept = [_header_reads_kept(header, flanks, intake) for header in headers]
    return [header for header, count in zip(headers, kept, strict=True) if count > max(kept) / 4]


def choose_flanks(header: Header, intake: Intake, given: Primers | None) -> Flanks:
    """How to trim this pool's reads."""
    sample, primers = sample_of(intake.shards), primers_of(header) or given
    flanks = find_flanks(sample, primers, header.insert_length)
    if primers is not None or len(intake.headers) == 1:
        return flanks
    # What was discovered may surround another pool's strands.
    options = [flanks, Flanks(insert_length=header.insert_length)]
    options += [find_flanks(sample, other, header.insert_length) for other in flanks.other_primers]
    return max(options, key=lambda option: _header_reads_kept(header, option, intake))


def _header_reads_kept(header: Header, flanks: Flanks, intake: Intake) -> int:
    shards = [shard for shard in intake.shards if len(shard.set_aside)]
    reads = Reads.concatenate([load_reads(shard.path).take(shard.set_aside) for shard in shards])
    fragments = find_units(trim_reads(reads, flanks).reads, tag_edits=2).fragments
    mark = mark_of(header.to_bytes())
    return sum(fragment.mark == mark for fragment in fragments)


def _describe(header: Header) -> str:
    primers = primers_of(header)
    return (
        f"  --pool {header.pool_id}  {header.name!r}, {header.file_size:,} bytes, "
        f"{header.num_strands:,} strands, {f'primers {primers}' if primers else 'no primers'}"
    )
