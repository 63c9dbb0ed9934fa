"""The header cut into fragments, any few of which give it back (docs/format.md)."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dnacode.core import splitmix
from dnacode.format.envelope import unseal
from dnacode.outer.reed_solomon import Words, word_field

INDEX_BITS = 10
FINGERPRINT_BITS = 14
MOST_WORDS = 6

_RETRIES = 30


class Fragment(NamedTuple):
    fingerprint: int  # the same for all fragments of one header
    point: int
    data: bytes

    @classmethod
    def from_bytes(cls, raw: bytes) -> "Fragment":
        point, check = divmod(int.from_bytes(raw[:3]), 1 << FINGERPRINT_BITS)
        return cls(check ^ _hash(point.to_bytes(2) + raw[3:]), point, raw[3:])

    def to_bytes(self) -> bytes:
        """Pack the fragment's point, its checked fingerprint and its data.

        A misread fragment gets a random one, so one field both checks it and names its pool.
        """
        check = self.fingerprint ^ _hash(self.point.to_bytes(2) + self.data)
        return (self.point << FINGERPRINT_BITS | check).to_bytes(3) + self.data


def fragments_needed(sealed: bytes, words: int) -> int:
    return -(-len(sealed) // (2 * words))


def fingerprint_of(sealed: bytes) -> int:
    return _hash(sealed)


def split(sealed: bytes, words: int) -> list[Fragment]:
    """Split a sealed header into all its fragments.

    They are the values of polynomials whose coefficients are the header's words.
    """
    padded = sealed.ljust(2 * words * fragments_needed(sealed, words), b"\0")
    points = np.arange(1 << INDEX_BITS, dtype=np.uint16)[:, None]
    values = np.zeros((len(points), words), np.uint16)
    for row in np.frombuffer(padded, ">u2").reshape(-1, words)[::-1]:
        values = word_field().multiply(values, points) ^ row
    fingerprint = fingerprint_of(sealed)
    return [
        Fragment(fingerprint, point, row.astype(">u2").tobytes())
        for point, row in enumerate(values)
    ]


def families(votes: Counter[Fragment]) -> list[list[Fragment]]:
    """Group the fragments that may share a header, the largest family first.

    Within a family, those most often read come first.
    """
    by_fingerprint = defaultdict(list)
    for fragment in sorted(votes, key=lambda fragment: (-votes[fragment], fragment)):
        by_fingerprint[fragment.fingerprint, len(fragment.data)].append(fragment)
    return sorted(by_fingerprint.values(), key=len, reverse=True)


def join(family: list[Fragment]) -> bytes | None:
    """Rebuild the sealed header, if enough of these fragments are right."""
    for order in _orders(len(family)):
        distinct = {family[at].point: family[at] for at in order[::-1]}
        in_order = [family[at] for at in order if distinct[family[at].point] is family[at]]
        for coefficients in _interpolations(in_order):
            sealed = unseal(coefficients.astype(">u2").tobytes())
            if sealed is not None and fingerprint_of(sealed) == family[0].fingerprint:
                return sealed
    return None


def _orders(count: int) -> Iterator[np.ndarray]:
    """Yield orders in which to try the fragments: as given, then shuffled.

    Other orders leave out the rare wrong fragment that came by the right fingerprint.
    """
    yield np.arange(count)
    for seed in range(min(_RETRIES, count) if count > 3 else 0):
        yield splitmix.permutation(seed, count)


def _interpolations(fragments: list[Fragment]) -> Iterator[Words]:
    """Yield the polynomials through the first fragment, the first two, etc. (Newton's method)."""
    field, size = word_field(), len(fragments)
    coefficients = np.zeros((size, len(fragments[0].data) // 2), np.uint16)
    vanishing = np.zeros(size + 1, np.uint16)
    vanishing[0] = 1
    for count, fragment in enumerate(fragments, 1):
        powers = field.exp[np.arange(count) * int(field.log[fragment.point]) % 65535]
        powers[1:] *= fragment.point != 0
        so_far = np.bitwise_xor.reduce(field.multiply(coefficients[:count], powers[:, None]))
        scale = field.inverse(np.bitwise_xor.reduce(field.multiply(vanishing[:count], powers)))
        step = field.multiply(so_far ^ np.frombuffer(fragment.data, ">u2"), scale)
        coefficients[:count] ^= field.multiply(vanishing[:count, None], step)
        vanishing = np.roll(vanishing, 1) ^ field.multiply(vanishing, fragment.point)
        yield coefficients[:count]


def _hash(data: bytes) -> int:
    return int.from_bytes(hashlib.sha256(data).digest()[:2]) % (1 << FINGERPRINT_BITS)
