"""Finding the whole members of a tar that has gaps."""

import tarfile
from bisect import bisect_right
from collections.abc import Sequence
from typing import IO, NamedTuple

from dnacode.format.extraction import TAR_FAULTS, is_sound, safe_parts
from dnacode.format.pool import Range

_BLOCK = tarfile.BLOCKSIZE
_PADDING = tarfile.RECORDSIZE + 2 * _BLOCK  # the most that follows an archive's last member
_MAGIC_AT = 257


class Salvage(NamedTuple):
    whole: list[tarfile.TarInfo]
    lost: list[str]  # those whose header survives; the others' names are in the gaps


def salvage_members(file: IO[bytes], size: int, gaps: Sequence[Range]) -> Salvage:
    """Follow the chain of headers, and search for the next one wherever a gap breaks it."""
    ends, whole, lost = [end for _, end in gaps], dict[str, tarfile.TarInfo](), []

    def gap_in(start: int, end: int) -> Range | None:
        after = bisect_right(ends, start)
        return gaps[after] if after < len(gaps) and gaps[after][0] < end else None

    at = 0
    while at + _BLOCK <= size:
        if gap := gap_in(at, at + _BLOCK):
            at = gap[1] + -gap[1] % _BLOCK
            continue
        chain, first = [], at
        while found := _member_at(file, at):
            if gap_in(at, found[0].offset_data):
                break
            chain.append(found[0])
            at = found[1]
        # A chain that closes long before the file does is a tar within a lost member.
        file.seek(at)
        closes = not gap_in(at, at + _BLOCK) and not any(file.read(_BLOCK))
        if not (first and closes and at + _PADDING < size):
            for member in chain:
                end = member.offset_data + member.size * member.isreg()
                # Past a gap, a name may be a nested tar's, and must not displace a sure one.
                if end > size or gap_in(member.offset, end) or first and member.name in whole:
                    lost.append(member.name)
                else:
                    whole[member.name] = member
        at += _BLOCK
    return Salvage(list(whole.values()), lost)


def _member_at(file: IO[bytes], at: int) -> tuple[tarfile.TarInfo, int] | None:
    """Return the member whose header is there, and where the next one's should be."""
    try:
        file.seek(at)
        if not file.read(_BLOCK).startswith(b"ustar", _MAGIC_AT):
            return None
        file.seek(at)
        with tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as tar:
            member = tar.next()
            if member is None or not is_sound(member, tar.offset) or tar.offset <= at:
                return None
            return (member, tar.offset) if safe_parts(member.name) or member.isdir() else None
    except (*TAR_FAULTS, ValueError, OSError):
        return None
