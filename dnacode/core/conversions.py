"""Strands and reads to and from strings and Biopython's records."""

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from dnacode.core.sequences import NO_QUALITY, UNKNOWN, Clusters, Reads, starts_of, to_text
from dnacode.errors import InputError

if TYPE_CHECKING:
    from Bio.SeqRecord import SeqRecord

Sequences = Reads | Iterable[Any]
"""Strings, Biopython's `Seq` or `SeqRecord`, or arrays of bases."""

_NOT_A_BASE = re.compile("[^ACGTURYSWKMBDHVN]", re.IGNORECASE | re.ASCII)


def as_reads(sequences: Sequences) -> Reads:
    """Convert strings, Biopython's `Seq` or `SeqRecord`, or arrays of bases. Scores are kept.

    >>> as_reads(["ACGT", b"ggn"]).texts()
    ['ACGT', 'GGN']
    """
    if isinstance(sequences, Reads):
        return sequences
    if isinstance(sequences, np.ndarray) and sequences.ndim == 2 and sequences.dtype == np.uint8:
        return Reads.from_rows(sequences)
    parts = list(named_texts(sequences))
    reads = Reads.from_texts(text for _, text, _ in parts)
    if not any(scores for _, _, scores in parts):
        return reads
    joined = b"".join(scores or bytes([NO_QUALITY]) * len(text) for _, text, scores in parts)
    return Reads(reads.bases, reads.starts, np.frombuffer(bytearray(joined), np.uint8))


def as_clusters(clusters: Clusters | Iterable[Sequences]) -> Clusters:
    """Convert a list of sequences for each cluster."""
    if isinstance(clusters, Clusters):
        return clusters
    groups = [as_reads(group) for group in _listed(clusters, "clusters")]
    return Clusters(Reads.concatenate(groups), starts_of([len(group) for group in groups]))


def to_records(sequences: Sequences, prefix: str = "read_") -> list["SeqRecord"]:
    """Give Biopython's records, with any quality scores.

    Args:
        sequences: `Reads`, strings, or rows of bases.
        prefix: Of each record's `id`, before its number from 1.

    >>> [(record.id, str(record.seq)) for record in to_records(["ACGT"], "strand_")]
    [('strand_1', 'ACGT')]
    """
    from Bio.Seq import Seq
    from Bio.SeqRecord import SeqRecord

    records = []
    for number, (_, text, scores) in enumerate(named_texts(sequences), 1):
        record = SeqRecord(Seq(text), f"{prefix}{number}", "", "")
        record.annotations["molecule_type"] = "DNA"
        if scores:
            record.letter_annotations["phred_quality"] = list(scores)
        records.append(record)
    return records


def named_texts(sequences: Sequences) -> Iterator[tuple[str, str, bytes]]:
    """Yield each one's title, letters and Phred scores; a title or scores may be empty."""
    if isinstance(sequences, Reads):
        all_scores, starts = sequences.qualities_or_blank().tobytes(), sequences.starts.tolist()
        for text, start in zip(sequences.texts(), starts, strict=False):
            scores = all_scores[start : start + len(text)]
            yield "", text, b"" if NO_QUALITY in scores else scores
        return
    for number, item in enumerate(_listed(sequences, "sequences"), 1):
        title, scores = "", b""
        if hasattr(item, "letter_annotations"):
            title = _title(item)
            scores = bytes(map(round, item.letter_annotations.get("phred_quality", ())))
            item = item.seq
        text = _letters(item, number).strip()
        if odd := _NOT_A_BASE.search(text):
            raise InputError(f"sequence {number:,}: {odd[0]!r} in {text[:30]!r} is not a base")
        yield title, text, scores


def _listed(items: Any, what: str) -> Iterable[Any]:
    is_one = isinstance(items, str | bytes) or hasattr(items, "reverse_complement")
    if is_one or not isinstance(items, Iterable):
        raise TypeError(f"give a list of {what}, not one {type(items).__name__}")
    return items


def _title(record: Any) -> str:
    """Join the id and the description, as Biopython does in a file."""
    name, words = (
        "" if not text or text.startswith("<unknown") else text
        for text in (record.id, record.description)
    )
    title = words if words.split()[:1] == [name] else f"{name} {words}"
    return " ".join(title.split()) if name else ""


def _letters(item: Any, number: int) -> str:
    if isinstance(item, str) or hasattr(item, "reverse_complement"):
        return str(item)
    if isinstance(item, bytes):
        return item.decode("latin-1")
    if isinstance(item, np.ndarray) and item.ndim == 1 and item.dtype.kind in "iu":
        if len(item) and not 0 <= item.min() <= item.max() <= UNKNOWN:
            raise InputError(f"sequence {number:,}: bases are numbers from 0 to {UNKNOWN}")
        return to_text(item)
    raise TypeError(
        f"sequence {number:,} must be a string, a Seq, a SeqRecord or an array of bases, "
        f"not {type(item).__name__}"
    )
