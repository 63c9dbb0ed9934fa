"""docs/format-outer.md, "Polar"."""

from functools import cache

from .basics import Field, field, require, split


def crc_shape(n: int, k: int, bits: int) -> tuple[int, int]:
    """The CRC's width and polynomial."""
    return (24, 0x864CFB) if (n - k) * bits >= 96 else (8, 0x07)


def crc(message: list[int], n: int, bits: int) -> list[int]:
    width, polynomial = crc_shape(n, len(message), bits)
    register = 2**width - 1
    for bit in split(message, bits, 1):
        shifted_out, register = divmod(2 * register, 2**width)
        if shifted_out != bit:
            register ^= polynomial
    return split([register], width, bits)


def polarize(entries: list[int]) -> list[int]:
    if len(entries) == 1:
        return entries
    half = len(entries) // 2
    pairs = list(zip(entries[:half], entries[half:], strict=True))
    better = [a * b // 2**31 for a, b in pairs]
    worse = [a + b - a * b // 2**31 for a, b in pairs]
    return polarize(worse) + polarize(better)


def full_length(n: int) -> int:
    return 2 ** (n - 1).bit_length()


@cache
def free_positions(n: int, k: int, bits: int) -> list[int]:
    entries = polarize([2**31 * 3 * (n - k) // (4 * n)] * n + [0] * (full_length(n) - n))
    best_first = sorted(range(n), key=lambda j: (entries[j], -j))
    return sorted(best_first[: k + crc_shape(n, k, bits)[0] // bits])


def read(codeword: list[int], k: int, bits: int) -> list[int]:
    free = [codeword[j] for j in free_positions(len(codeword), k, bits)]
    require(free[k:] == crc(free[:k], len(codeword), bits), "wrong polar CRC")
    return free[:k]


def complete(wanted: list[int | None], gf: Field) -> list[int]:
    """The `T(u)` that agrees with `wanted`, where `u` is zero wherever `wanted` is None."""
    if len(wanted) == 1:
        return [wanted[0] or 0]
    half = len(wanted) // 2
    second = complete(wanted[half:], gf)
    scaled = [gf.times(1 if gf.size == 2 else 2, symbol) for symbol in second]
    pairs = zip(wanted[:half], scaled, strict=True)
    first = complete([None if a is None else a ^ b for a, b in pairs], gf)
    return [a ^ b for a, b in zip(first, scaled, strict=True)] + second


def encode(message: list[int], n: int, bits: int) -> list[int]:
    positions = free_positions(n, len(message), bits)
    wanted = dict(zip(positions, message + crc(message, n, bits), strict=True))
    return complete([wanted.get(j) for j in range(full_length(n))], field(bits))[:n]
