"""docs/format-inner.md. Each reader takes a codeword, checks all of it and returns its message."""

from base64 import urlsafe_b64decode
from functools import cache
from itertools import product

from .basics import FormatError, draw, field, merge, parity, require, split
from .syndrome import read_syndrome

Codebooks = list[list[tuple[int, ...]]]

CONV_TAPS = 1, 1, 2, 1, 1, 3, 1, 2, 2
ALIASES = {"conv": "conv:9/10:3", "cc1": "poly:5,7", "watermark": "watermark:4/4"}
TVC_BOOKS = [
    [tuple(map(int, word)) for word in line.split()]
    for line in (
        "0000 0022 0323 1010 1111 1133 1232 2021 2120 2222 2233 3031 3130 3200 3322 3333",
        "0001 0033 0212 1020 1122 1131 1303 2002 2203 2211 2313 3010 3222 3230 3311 3332",
        "0030 0111 0232 0313 1001 1202 1323 2200 2213 2222 2303 3002 3212 3311 3320 3333",
        "0003 0102 0133 1011 1100 1232 2121 2200 2223 2303 3001 3112 3130 3202 3231 3333",
    )
]


def read_inner(name: str, bases: list[int]) -> tuple[list[int], int]:
    """The message's symbols, and the bits in each."""
    family, _, options = ALIASES.get(name, name).partition(":")
    match family:
        case "none":
            return bases, 2
        case "marker" | "pilot":
            return read_marked(bases, int(options), repeats=family == "marker"), 2
        case "conv":
            return read_conv(bases, *map(int, options.replace("/", ":").split(":"))), 2
        case "poly":
            return read_poly(bases, [int(octal, 8) for octal in options.split(",")], 2), 2
        case "cc2":
            return read_poly(bases, [5, 7], 4), 4
        case "syndrome":
            return read_syndrome(bases, options), 2
        case "tvc1" | "tvc2":
            books = TVC_BOOKS
        case "tvc" | "tvc-random":
            books = unpack_books(options)
        case "watermark":
            books = sparse_book(*map(int, options.split("/")))
        case _:
            raise FormatError(f"unknown inner code {name}")
    symbols = read_blocks(bases, books, in_turn=family not in ("tvc1", "tvc-random"))
    return symbols, len(books[0]).bit_length() - 1


def read_marked(bases: list[int], count: int, repeats: bool) -> list[int]:
    places = {j * len(bases) // (count + 1) for j in range(1, count + 1)}
    for place in places:
        require(bases[place] == (bases[place - 1] if repeats else 0), "wrong marker or pilot")
    return [base for place, base in enumerate(bases) if place not in places]


def read_conv(bases: list[int], k: int, t: int, memory: int = 3) -> list[int]:
    symbols, place, gf = [], 0, field(2)
    while place < len(bases):
        symbols.append(bases[place])
        place += 1
        if place < min(len(bases), len(symbols) * t // k):
            check = 0
            for tap, symbol in zip(CONV_TAPS[: memory + 1], reversed(symbols), strict=False):
                check ^= gf.times(tap, symbol)
            require(bases[place] == check, "wrong convolutional parity")
            place += 1
    return symbols


def read_poly(bases: list[int], polynomials: list[int], symbol_bits: int) -> list[int]:
    written, n = split(bases, 2, 1), len(polynomials)
    memory = max(polynomials).bit_length() - 1
    message_bits = (len(written) // n - memory) // symbol_bits * symbol_bits
    bits, register = [], 0
    for start in range(0, len(written), n):
        seen = written[start : start + n]
        for bit in (0, 1) if len(bits) < message_bits else (0,):
            r = register >> 1 | bit << memory
            if [parity(r & g) for g in polynomials[: len(seen)]] == seen:
                break
        else:
            raise FormatError("not a codeword of the polynomials")
        bits.append(bit)
        register = r
    return merge(bits[:message_bits], 1, symbol_bits)


def read_blocks(bases: list[int], books: Codebooks, in_turn: bool) -> list[int]:
    width = len(books[0][0])
    symbols, c = [], 0
    for i in range(len(bases) // width):
        word = tuple(bases[i * width : (i + 1) * width])
        require(word in books[c], "a word is not in its codebook")
        symbols.append(books[c].index(word))
        skip = 0 if in_turn or len(books) == 1 else draw(0x54564331, i) % (len(books) - 1)
        c = (c + 1 + skip) % len(books)
    require(not any(bases[len(symbols) * width :]), "the bases left over are not zero")
    return symbols


@cache
def sparse_book(bits: int, width: int) -> Codebooks:
    words = sorted(product(range(4), repeat=width), key=lambda word: (-word.count(0), word))
    return [words[: 2**bits]]


@cache
def unpack_books(options: str) -> Codebooks:
    shape, data = options.split(":")
    count, size, width = map(int, shape.split("x"))
    bases = split(urlsafe_b64decode(data + "=" * (-len(data) % 4)), 8, 2)
    words = [tuple(bases[i : i + width]) for i in range(0, len(bases), width)]
    return [words[c * size : (c + 1) * size] for c in range(count)]
