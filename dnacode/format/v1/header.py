"""What a pool says about itself, and those facts as bytes (docs/format.md, "The header")."""

import hashlib
import re
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import ClassVar

from dnacode.core.sequences import to_bases
from dnacode.format.envelope import invalid, seal

OUTER_FAMILIES = ("ldpc", "polar")

SHORTEST_INSERT, LONGEST_INSERT = 60, 5000
LONGEST_ADDRESS = 20
MOST_GROUPS = 1 << 17
MOST_GROUP_BASES = 1 << 22
MOST_GROUP_WORDS = 65535
MOST_PARITY_WORDS = 8192
FRAME_BYTES = 1 << 19
FRAME_OVERHEAD = 16

_NUMBER_FIELDS = 14


@dataclass(frozen=True)
class Header:
    """The fields stand in the order in which they are stored."""

    version: ClassVar[int] = 1  # part of the sealed bytes, and so of the seed

    insert_length: int
    address_length: int
    acceptance: int  # of 1024 scramblings, how many meet the synthesis limits
    salt: int
    num_groups: int
    group_strands: int
    parity_words: int
    outer_family: int
    low_degree: int
    high_degree: int
    high_share: int
    compressed: int
    stored_size: int
    file_size: int
    sha256: bytes
    inner: str
    name: str
    head: str  # the primers, as they stand on the strand
    tail: str

    @property
    def num_strands(self) -> int:
        """Data strands; header strands come on top."""
        return self.num_groups * self.group_strands

    @property
    def outer(self) -> str:
        return OUTER_FAMILIES[self.outer_family]

    @property
    def chunk_bytes(self) -> int:
        """Stored bytes in each group: always even."""
        return 2 * -(-self.stored_size // (2 * self.num_groups))

    @property
    def group_words(self) -> int:
        """16-bit words in each group: its chunk, its checksum and its parity."""
        return self.chunk_bytes // 2 + 2 + self.parity_words

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.to_bytes()).digest()

    @property
    def pool_id(self) -> str:
        return self.digest[:4].hex()

    @property
    def seed(self) -> int:
        return int.from_bytes(self.digest[:8])

    def to_bytes(self) -> bytes:
        body = b"".join(map(_varint, astuple(self)[:_NUMBER_FIELDS])) + self.sha256
        for text in (self.inner, self.name):
            raw = text.encode("utf-8", "replace")
            body += _varint(len(raw)) + raw
        for primer in (self.head, self.tail):
            digits = "".join(map(str, to_bases(primer))) + "0" * (-len(primer) % 4)
            body += _varint(len(primer)) + int(digits or "0", 4).to_bytes(len(digits) // 4)
        return seal(self.version, body)

    @classmethod
    def from_bytes(cls, sealed: bytes) -> "Header":
        """Parse and check a header whose envelope `unseal` has accepted."""
        fields = _Fields(sealed[3:-4])
        numbers = [fields.number() for _ in range(_NUMBER_FIELDS)]
        sha256 = fields.take(32)
        texts = [fields.take(fields.number()).decode("utf-8", "replace") for _ in range(2)]
        header = cls(*numbers, sha256, *texts, fields.primer(), fields.primer())  # type: ignore[arg-type, call-arg]
        header.check()
        if header.to_bytes() != sealed:
            raise invalid("its fields are not written in the one way that the format allows")
        return header

    def check(self) -> None:
        """Refuse values outside the format's ranges, before anything is sized by them."""
        for field, low, high in [
            ("insert_length", SHORTEST_INSERT, LONGEST_INSERT),
            ("address_length", 1, LONGEST_ADDRESS),
            ("acceptance", 1, 1023),
            ("num_groups", 1, MOST_GROUPS),
            ("group_strands", 1, MOST_GROUP_BASES // max(self.insert_length, 1)),
            ("parity_words", 0, MOST_PARITY_WORDS),
            ("outer_family", 0, len(OUTER_FAMILIES) - 1),
            ("compressed", 0, 1),
        ]:
            if not low <= getattr(self, field) <= high:
                raise invalid(f"{field} is {getattr(self, field)}, outside {low} to {high}")
        frames = -(-self.file_size // FRAME_BYTES)
        if self.num_strands > 4**self.address_length:
            raise invalid("it has more strands than addresses")
        if self.group_words > MOST_GROUP_WORDS:
            raise invalid("its groups are too large")
        if self.stored_size < frames * FRAME_OVERHEAD * self.compressed or (
            not self.compressed and self.stored_size != self.file_size
        ):
            raise invalid("its stored size does not fit its file size")
        if not re.fullmatch(r"[!-~]+", self.inner) or max(len(self.head), len(self.tail)) > 255:
            raise invalid("its inner code or primers are malformed")


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


class _Fields:
    def __init__(self, body: bytes) -> None:
        self._rest = body

    def take(self, count: int) -> bytes:
        if count > len(self._rest):
            raise invalid("it ends early")
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken

    def number(self) -> int:
        number = 0
        for shift in range(0, 63, 7):
            byte = self.take(1)[0]
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise invalid("a number is too long")

    def primer(self) -> str:
        length = self.number()
        packed = self.take(-(-length // 4))
        return "".join("ACGT"[byte >> shift & 3] for byte in packed for shift in (6, 4, 2, 0))[
            :length
        ]
