"""From the fragments that were read to whole headers, also where two pools have one fingerprint.

A fingerprint has 14 bits, so among 500 pools some fifteen share theirs with another.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from dnacode.core.sequences import Reads
from dnacode.format.fragments import Fragment, families, fingerprint_of, join, split
from dnacode.format.units import TAG
from dnacode.recovery.header.units import HeaderSightings

Context = tuple[Fragment, str]
"""A fragment, and the bases that were read before its tag: mostly the end of its pool's primer."""

_CONTEXT_BASES = 8
_DIGEST_BYTES = 32  # any header is longer
_CLASHES = 2  # points with two values, which misreading hardly ever gives under one fingerprint


def contexts_of(reads: Reads, seen: HeaderSightings) -> list[Context]:
    read, flip, low, high = seen.placements
    firsts = np.where(flip, high + len(TAG), low - len(TAG) - _CONTEXT_BASES)
    rows = np.flatnonzero((firsts >= 0) & (firsts + _CONTEXT_BASES <= reads.lengths[read]))
    sizes = np.full(len(rows), _CONTEXT_BASES)
    texts = reads.cut(reads.starts[read[rows]] + firsts[rows], sizes, flip[rows]).texts()
    return [(seen.fragments[row], text) for row, text in zip(rows.tolist(), texts, strict=True)]


def headers_in(
    votes: Counter[Fragment], known: Sequence[bytes] = (), contexts: Iterable[Context] = ()
) -> list[bytes]:
    """Join the sealed headers that `votes` add to those that are `known`."""
    headers, fingerprints, mixed = set(known), set(map(fingerprint_of, known)), {}
    for family in families(votes):
        if len(family) - len({fragment.point for fragment in family}) >= _CLASHES:
            mixed[family[0].fingerprint, len(family[0].data)] = family
        elif family[0].fingerprint not in fingerprints:
            headers.update(_joined(family))
    parts: dict[tuple[int, int, str], list[Fragment]] = defaultdict(list)
    for fragment, text in contexts if mixed else ():
        if (fragment.fingerprint, len(fragment.data)) in mixed:
            parts[fragment.fingerprint, len(fragment.data), text].append(fragment)
    for part in filter(_may_be_whole, [*parts.values(), *mixed.values()]):
        while new := _joined(_unexplained(part, headers)) - headers:
            headers |= new
    return sorted(headers)


def _unexplained(family: list[Fragment], headers: set[bytes]) -> list[Fragment]:
    fingerprint, words = family[0].fingerprint, len(family[0].data) // 2
    own = (sealed for sealed in headers if fingerprint_of(sealed) == fingerprint)
    explained = {fragment for sealed in own for fragment in split(sealed, words)}
    return [fragment for fragment in family if fragment not in explained]


def _may_be_whole(family: list[Fragment]) -> bool:
    return sum(len(fragment.data) for fragment in family) > _DIGEST_BYTES


def _joined(family: list[Fragment]) -> set[bytes]:
    return {sealed} if _may_be_whole(family) and (sealed := join(family)) else set()
