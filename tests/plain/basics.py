"""The conventions of docs/format.md: digits, pseudorandom numbers and finite fields."""

from collections.abc import Iterable
from functools import cache

MULTIPLIERS = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
MODULI = {1: 0b11, 2: 0b111, 4: 0b10011, 16: 0x1100B}


class FormatError(Exception):
    """The strands are not what the specification says."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise FormatError(complaint)


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def parity(x: int) -> int:
    return x.bit_count() % 2


def to_numbers(bases: str) -> list[int]:
    return ["ACGT".index(base) for base in bases]


def join(digits: Iterable[int], bits: int) -> int:
    """The number with these digits of `bits` bits, high digit first."""
    number = 0
    for digit in digits:
        number = number << bits | digit
    return number


def split(numbers: Iterable[int], bits: int, into: int) -> list[int]:
    """Cut each number of `bits` bits into digits of `into` bits, high digit first."""
    shifts = range(bits - into, -1, -into)
    return [(number >> shift) % 2**into for number in numbers for shift in shifts]


def merge(digits: list[int], bits: int, into: int) -> list[int]:
    """Undo `split`: gather digits of `bits` bits into numbers of `into` bits."""
    step = into // bits
    return [join(digits[i : i + step], bits) for i in range(0, len(digits), step)]


def draw(seed: int, i: int) -> int:
    z = (seed + (i + 1) * MULTIPLIERS[0]) % 2**64
    z = (z ^ z >> 30) * MULTIPLIERS[1] % 2**64
    z = (z ^ z >> 27) * MULTIPLIERS[2] % 2**64
    return z ^ z >> 31


def permutation(seed: int, n: int) -> list[int]:
    return sorted(range(n), key=lambda i: draw(seed, i))


class Field:
    """GF(2 ** bits), by tables of the powers of x."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.size = 2**bits
        self.powers = [1]
        while len(self.powers) < self.size - 1:
            doubled = 2 * self.powers[-1]
            self.powers.append(doubled ^ MODULI[bits] if doubled >= self.size else doubled)
        self.logs = {power: i for i, power in enumerate(self.powers)}

    def times(self, a: int, b: int) -> int:
        return a and b and self.powers[(self.logs[a] + self.logs[b]) % (self.size - 1)]

    def over(self, a: int, b: int) -> int:
        return self.times(a, self.powers[-self.logs[b]])


field = cache(Field)
