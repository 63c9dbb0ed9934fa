"""SAM, BAM and CRAM, aligned or not: each read once, as the sequencer gave it.

A record's name is followed by `/1` or `/2` for a mate, and by its tags as SAM writes them.
"""

import io
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from pathlib import Path
from typing import Any, BinaryIO

from dnacode.errors import InputError
from dnacode.reads.files import cram
from dnacode.reads.files.records import RecordBuilder, Records
from dnacode.reads.files.stream import Stream, temporary_file

_REVERSED, _FIRST_MATE, _LAST_MATE, _NOT_PRIMARY = 0x10, 0x40, 0x80, 0x900
_MATE_SUFFIXES = {_FIRST_MATE: "/1", _LAST_MATE: "/2"}
_COMPLEMENT = str.maketrans("ACGTUacgtu", "TGCAAtgcaa")
_PHRED_33 = bytes(min(score + 33, ord("~")) for score in range(256))


def parse_sam(stream: Stream) -> Iterator[Records]:
    builder = RecordBuilder(stream.name)
    incomplete = None
    for block in stream.text():
        for line in map(str.strip, stream.without_log_lines(block).split("\n")):
            if not line or line.startswith("@"):
                continue
            if incomplete is not None:
                raise builder.damaged(incomplete, "it lacks some of its fields or quality scores")
            fields = line.split("\t", 11)
            if len(fields) < 11 or (fields[10] != "*" and len(fields[10]) < len(fields[9])):
                incomplete = fields[0]  # forgiven only in the last line, as a cut
            elif not (fields[1].isdecimal() and len(fields[1]) <= 5):
                raise builder.damaged(fields[0], f"its flag {fields[1][:20]!a} is not a number")
            else:
                sequence, quality = (None if text == "*" else text for text in fields[9:11])
                _add(builder, fields[0], int(fields[1]), sequence, quality, fields[11:])
        yield builder.finish()
    if incomplete is not None:
        stream.cut_short = True
        builder.drop("cut_off")
        yield builder.finish()


def parse_binary(stream: Stream, tags: Sequence[str]) -> Iterator[Records]:
    """Parse BAM or CRAM into batches of records.

    Only these `tags` are kept, since others can be far longer than the read.
    """
    builder = RecordBuilder(stream.name)
    with _opened(stream) as file:
        try:
            for record in file.fetch(until_eof=True):
                scores = record.query_qualities
                quality = None if scores is None else bytes(scores).translate(_PHRED_33).decode()
                kept = [_tag_text(tag, record.get_tag(tag)) for tag in tags if record.has_tag(tag)]
                _add(builder, record.query_name, record.flag, record.query_sequence, quality, kept)
                if builder.full:
                    yield builder.finish()
        except (OSError, ValueError):
            if not stream.cut_short:
                hint = (
                    f", or else {cram.NEEDS_REFERENCE}" if file.is_cram and file.nreferences else ""
                )
                raise builder.damaged("", f"its block is damaged{hint}") from None
            builder.drop("cut_off")
    yield builder.finish()


def _add(
    builder: RecordBuilder,
    name: str,
    flag: int,
    sequence: str | None,
    quality: str | None,
    tags: list[str],
) -> None:
    """Add a primary record as it was read, with its mate's suffix and its tags."""
    if flag & _NOT_PRIMARY:
        builder.drop("secondary_alignment")
        return
    if sequence and flag & _REVERSED:
        sequence, quality = sequence.translate(_COMPLEMENT)[::-1], quality and quality[::-1]
    name += _MATE_SUFFIXES.get(flag & (_FIRST_MATE | _LAST_MATE), "")
    builder.add("\t".join([name, *tags]), sequence or "", quality)


def _tag_text(tag: str, value: object) -> str:
    return f"{tag}:{'i' if isinstance(value, int) else 'Z'}:{value}"


@contextmanager
def _opened(stream: Stream) -> Iterator[Any]:
    """Open a BAM or CRAM stream with pysam."""
    try:
        import pysam
    except ImportError:
        raise InputError(
            f"{stream.name}: reading BAM and CRAM needs the pysam package, which is not installed "
            "and does not exist for Windows; convert the file with `samtools fastq`, or use WSL"
        ) from None

    is_cram = stream.head.startswith(b"CRAM")
    with ExitStack() as stack:
        # Its messages would bypass ours.
        stack.callback(pysam.set_verbosity, pysam.set_verbosity(0))
        if is_cram:
            cram.keep_search_local()
        # An open file rather than a name, which htslib might take for an address.
        handle = stack.enter_context(stream.seekable(takes_bgzf=not is_cram))
        stream.cut_short |= _lacks_end_marker(handle)
        file = stack.enter_context(_alignment_file(stream, handle))
        if is_cram and file.nreferences:
            copy = stack.enter_context(temporary_file())
            cram.copy_with_header(handle, copy, _local_header(stream, file))
            copy.seek(0)
            file = stack.enter_context(_alignment_file(stream, copy))
        yield file


@contextmanager
def _alignment_file(stream: Stream, handle: BinaryIO) -> Iterator[Any]:
    import pysam

    try:
        # A file that fails to open prints a traceback as pysam frees it.
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            file = pysam.AlignmentFile(handle, check_sq=False, ignore_truncation=True)
    except (OSError, ValueError):
        raise InputError(f"{stream.name}: its header is damaged or cut short") from None
    try:
        yield file
    finally:
        with suppress(OSError):  # closing reports a read error a second time
            file.close()


def _local_header(stream: Stream, file: Any) -> str:
    try:
        return cram.local_header(str(file.header), Path(stream.path).parent)
    except LookupError:
        raise InputError(f"{stream.name}: {cram.NEEDS_REFERENCE}") from None
    except UnicodeError:
        raise InputError(f"{stream.name}: its header is not valid text") from None


def _lacks_end_marker(handle: BinaryIO) -> bool:
    """Tell whether a BAM or CRAM file lacks the fixed empty block that ends a whole one."""
    descriptor = handle.fileno()
    start = os.read(descriptor, 4)
    os.lseek(descriptor, max(os.fstat(descriptor).st_size - 38, 0), os.SEEK_SET)
    end = os.read(descriptor, 38)
    os.lseek(descriptor, 0, os.SEEK_SET)
    if start == b"CRAM":
        return b"\xe0EOF" not in end
    return start.startswith(b"\x1f\x8b") and not end.endswith(b"\x1b\0\x03" + bytes(9))
