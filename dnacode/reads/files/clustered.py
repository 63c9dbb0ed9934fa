"""Reads that are already clustered, and the references they came from."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np

from dnacode.core.output import StrPath
from dnacode.core.sequences import Clusters, Reads, starts_of
from dnacode.errors import InputError
from dnacode.reads.files.contents import Finder, natural_order
from dnacode.reads.files.detect import read_records
from dnacode.reads.files.duplex import without_parents
from dnacode.reads.files.folders import files_of_reads
from dnacode.reads.files.inputs import Input
from dnacode.reads.files.log import FileLog
from dnacode.reads.files.records import Records
from dnacode.reads.files.stream import name_of

logger = logging.getLogger(__name__)

_SEPARATOR = "=" * 31
_LABEL_TAGS = ("cl", "CL", "MI", "UG", "CB")
_VALUE = r"([^\s;,|]+)"
_LABELS = (
    rf"(?i)cluster(?:[_-]?(?:id|label))?[=:](?:[AiZ]:)?{_VALUE}",
    *(rf"\s{tag}:[AiZ]:(\S+)" for tag in _LABEL_TAGS),
    r"(?i)cluster[_ -]?(\d+)",
)


def read_clusters(path: StrPath, label: str | None = None) -> Clusters:
    """Read clusters in any layout of docs/reads.md, empty ones included.

    The CNR layout keeps its order. A folder with one file a cluster, and reads that carry their
    cluster in a header or a tag, are put in natural order of file name or label. `label` names
    the header key or the tag, where it is not one of the usual ones.
    """
    with ExitStack() as stack:
        found = Finder(stack).find(path)
        files = [found] if isinstance(found, Input) else files_of_reads(path, found, FileLog())
        contents = [_whole(file.records([label] if label else _LABEL_TAGS)) for file in files]
    if any(records.separators for records in contents):
        return Clusters.concatenate([_split_at_separators(records) for records in contents])
    reads = Reads.concatenate([records.reads for records in contents])
    if not len(reads):
        raise InputError(f"{name_of(path)}: no reads found")
    by_file = len(files) > 1 or not (isinstance(found, Input) or _label_pattern(contents[0]))
    if by_file and label is None:
        return Clusters(reads, starts_of([len(records.reads) for records in contents]))
    names = [name for records in contents for name in records.names]
    return _group_by_label(Records(reads, names), label, name_of(path))


def read_references(path: StrPath) -> Reads:
    """Read the true strands, in order: one a line, or in any other format of reads."""
    records = _whole(read_records(path))
    if records.separators:
        raise InputError(f"{name_of(path)}: holds clusters of reads, not references")
    if not len(records.reads):
        raise InputError(f"{name_of(path)}: no references found")
    return Reads(records.reads.bases, records.reads.starts)


def write_clusters(file: BinaryIO, clusters: Clusters) -> None:
    """Append clusters in the CNR layout: a line of `=` opens each, and its reads follow."""
    texts, starts = clusters.reads.texts(), clusters.starts.tolist()
    for first, end in zip(starts, starts[1:], strict=False):
        file.write("\n".join([_SEPARATOR, *texts[first:end], ""]).encode())


def _whole(batches: Iterator[Records]) -> Records:
    parts, names, separators = [], list[str](), []
    for records in batches:
        separators += [len(names) + place for place in records.separators]
        names += records.names
        parts.append(records.reads)
    whole = Records(Reads.concatenate(parts), names, separators=separators)
    return whole if separators else without_parents(whole)


def _split_at_separators(records: Records) -> Clusters:
    """Split the reads into clusters at the separator lines.

    If reads come before the first separator, separators close clusters rather than open them.
    """
    bounds, total = records.separators, len(records.reads)
    if bounds and bounds[0] == 0:
        starts = [*bounds, total]
    else:
        starts = [0, *bounds] + [total] * (bounds[-1:] != [total])
    return Clusters(records.reads, np.array(starts, np.int64))


def _label_pattern(records: Records, label: str | None = None) -> re.Pattern[str] | None:
    """Find the first way of writing a label that some read uses."""
    choices = [rf"(?<![^\s;,|_]){re.escape(label)}[=:](?:[AiZ]:)?{_VALUE}"] if label else _LABELS
    patterns = map(re.compile, choices)
    return next((pattern for pattern in patterns if any(map(pattern.search, records.names))), None)


def _group_by_label(records: Records, label: str | None, file: str) -> Clusters:
    pattern = _label_pattern(records, label)
    if pattern is None:
        sign = f"the label {label!r}" if label else "lines of '=' or labels such as cluster=7"
        raise InputError(
            f"{file}: the reads are not clustered by {sign}; run `dnacode cluster` on them first"
        )
    members = defaultdict(list)
    for place, name in enumerate(records.names):
        found = pattern.search(name)
        members[found[1] if found else ""].append(place)
    if unlabelled := members.pop("", None):
        logger.warning("%s: leaving out %d reads that have no cluster label", file, len(unlabelled))
    groups = [members[key] for key in sorted(members, key=natural_order)]
    reads = records.reads.take(np.concatenate(groups))
    return Clusters(reads, starts_of([len(group) for group in groups]))
