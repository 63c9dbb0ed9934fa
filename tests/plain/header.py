"""docs/format.md, "Header strands" and "The header"."""

import re
import zlib
from collections import defaultdict
from hashlib import sha256
from io import BytesIO
from typing import NamedTuple

from .basics import draw, field, join, merge, parity, require, split, to_numbers

TAG = "ATAAGCGAGTCATGCG"


class Unit(NamedTuple):
    mark: int
    point: int
    words: list[int]


class Header(NamedTuple):
    length: int
    address_length: int
    acceptance: int
    salt: int
    groups: int
    group_strands: int
    parity_words: int
    outer: int
    low_degree: int
    high_degree: int
    high_share: int
    compressed: int
    stored_size: int
    file_size: int
    digest: bytes
    inner: str
    name: str
    head: str
    tail: str
    seed: int
    mark: int


def short(data: bytes) -> int:
    return int.from_bytes(sha256(data).digest()[:2]) % 2**14


def read_unit(bases: str, width: int) -> Unit | None:
    """The unit of `width` words that `bases` begins with, if there is one."""
    coded = to_numbers(bases[len(TAG) : 44 + 16 * width])
    if not bases.startswith(TAG) or len(coded) < 28 + 16 * width:
        return None
    bits, register = [], 0
    for i, base in enumerate(coded):
        for bit in 0, 1:
            r = (2 * register + bit) % 128
            if (2 * parity(r & 0o171) + parity(r & 0o133) + draw(0, i)) % 4 == base:
                break
        else:
            return None
        bits.append(bit)
        register = r
    if any(bits[-4:]):
        return None
    point, check, words = join(bits[:10], 1), join(bits[10:24], 1), merge(bits[24:-4], 1, 16)
    return Unit(check ^ short(bytes(split([point, *words], 16, 8))), point, words)


def is_header_strand(insert: str, header: Header) -> bool:
    width = min(6, (header.length - 44) // 16)
    size = 44 + 16 * width
    for lead in 0, 1:
        units = (read_unit(insert[lead + i * size :], width) for i in range(header.length // size))
        if all(unit and unit.mark == header.mark for unit in units):
            return True
    return False


def interpolate(points: list[int], values: list[int]) -> list[int]:
    """The polynomial through the points, lowest power first, by Newton's divided differences."""
    gf = field(16)
    differences = list(values)
    for step in range(1, len(points)):
        for i in reversed(range(step, len(points))):
            rise = differences[i] ^ differences[i - 1]
            differences[i] = gf.over(rise, points[i] ^ points[i - step])
    polynomial: list[int] = []
    for point, difference in zip(points[::-1], differences[::-1], strict=True):
        pairs = zip([difference, *polynomial], [*polynomial, 0], strict=True)
        polynomial = [lower ^ gf.times(point, same) for lower, same in pairs]
    return polynomial


def find_header(strands: list[str]) -> Header:
    families: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(dict)
    for strand in strands:
        for tag in re.finditer(f"(?={TAG})", strand):
            for width in range(1, 7):
                if unit := read_unit(strand[tag.start() :], width):
                    families[width, unit.mark][unit.point] = unit.words
    found = []
    for (_, mark), units in families.items():
        columns = [interpolate(list(units), words) for words in zip(*units.values(), strict=True)]
        rows = zip(*columns, strict=True)
        padded = bytes(split((word for row in rows for word in row), 16, 8))
        size = int.from_bytes(padded[1:3])
        raw, padding = padded[:size], padded[size:]
        if size >= 7 and zlib.crc32(raw[:-4]).to_bytes(4) == raw[-4:]:
            require(short(raw) == mark, "the units' mark is not the header's")
            require(not any(padding), "the header's padding is not zero")
            found.append(raw)
    require(len(found) == 1, f"{len(found)} headers found")
    return parse_header(found[0])


def parse_header(raw: bytes) -> Header:
    require(raw[0] == 1, f"format version {raw[0]}")
    body = BytesIO(raw[3:-4])

    def take(count: int) -> bytes:
        data = body.read(count)
        require(len(data) == count, "the header ends early")
        return data

    def number() -> int:
        (byte,) = take(1)
        return byte if byte < 128 else byte - 128 + 128 * number()

    def text() -> str:
        return take(number()).decode()

    def primer() -> str:
        count = number()
        bases = split(take((count + 3) // 4), 8, 2)
        require(not any(bases[count:]), "a primer's padding is not A")
        return "".join("ACGT"[base] for base in bases[:count])

    numbers = [number() for _ in range(14)]
    seed = int.from_bytes(sha256(raw).digest()[:8])
    header = Header(*numbers, take(32), text(), text(), primer(), primer(), seed, short(raw))
    require(not body.read(), "the header has bytes left over")
    return header
