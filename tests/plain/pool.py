"""docs/format.md, "Data strands", "Groups" and "Stored bytes"."""

import lzma
import zlib
from hashlib import sha256
from io import BytesIO

from . import ldpc, polar
from .basics import (
    MULTIPLIERS,
    ceil_div,
    draw,
    field,
    join,
    merge,
    permutation,
    require,
    split,
    to_numbers,
)
from .header import Header, find_header, is_header_strand
from .inner import read_inner

PIECE = 2**19


def read_pool(strands: list[str], check_parity: bool = True) -> tuple[str, bytes]:
    """The stored name and content, from all of a pool's strands, forward and free of errors.

    Primers may be left on or trimmed off. Checksums and inner codewords are always verified.
    `check_parity` also works out the Reed-Solomon, LDPC and polar parity, which is slow.
    """
    header = find_header(strands)
    n = header.group_strands
    messages: dict[int, list[int]] = {}
    for strand in strands:
        insert = trim(strand, header)
        if not is_header_strand(insert, header):
            number, codeword = unscramble(to_numbers(insert), header)
            message, bits = read_inner(header.inner, codeword)
            require(messages.setdefault(number, message) == message, "two strands share a number")
    require(len(messages) == header.groups * n, "data strands are missing")

    places = permutation(2, n * len(messages[0]))
    chunks = b""
    for g in range(header.groups):
        symbols = [0] * len(places)
        in_strands = (symbol for i in range(n) for symbol in messages[g * n + i])
        for place, symbol in zip(places, in_strands, strict=True):
            symbols[place] = symbol
        chunks += read_group(g, symbols, bits, header, check_parity)

    stored = unpad(chunks, header.stored_size)
    content = read_frames(stored, header) if header.compressed else stored
    require(len(content) == header.file_size, "wrong file size")
    require(sha256(content).digest() == header.digest, "wrong SHA-256")
    return header.name, content


def unpad(items, size):
    require(len(items) >= size and not any(items[size:]), "wrong padding")
    return items[:size]


def trim(strand: str, header: Header) -> str:
    if len(strand) == header.length:
        return strand
    insert = strand[len(header.head) :][: header.length]
    whole = len(insert) == header.length and strand == header.head + insert + header.tail
    require(whole, "a strand has the wrong length or primers")
    return insert


def unscramble(insert: list[int], header: Header) -> tuple[int, list[int]]:
    """A data strand's number and inner codeword."""
    a = header.address_length
    x = join(insert[:a], 2)
    for multiplier in reversed(MULTIPLIERS):
        x ^= x >> a  # its own inverse, as x has 2 * a bits
        x = x * pow(multiplier, -1, 4**a) % 4**a
    ticket = (x - header.seed) % 4**a
    draws = [draw(draw(header.seed, ticket), i) for i in range(ceil_div(len(insert), 32))]
    codeword = [(base - (draws[j // 32] >> 2 * (j % 32))) % 4 for j, base in enumerate(insert[a:])]
    return ticket % (header.groups * header.group_strands), codeword


def read_group(g: int, symbols: list[int], bits: int, header: Header, check_parity: bool) -> bytes:
    chunk_size = 2 * ceil_div(header.stored_size, 2 * header.groups)
    word_count = chunk_size // 2 + 2 + header.parity_words
    count = ceil_div(len(symbols), 4096 if header.outer else 2**22)
    n, k = len(symbols) // count, ceil_div(16 * word_count, bits * count)
    profile = header.low_degree, header.high_degree, header.high_share

    symbols = unpad(symbols, count * n)
    messages = []
    for start in range(0, count * n, n):
        codeword = symbols[start : start + n]
        message = polar.read(codeword, k, bits) if header.outer else codeword[:k]
        if check_parity and header.outer:
            require(codeword == polar.encode(message, n, bits), "wrong polar parity")
        elif check_parity:
            require(codeword == ldpc.encode(message, n, bits, profile), "wrong LDPC parity")
        messages += message

    words = merge(unpad(messages, 16 * word_count // bits), bits, 16)
    checked, parity = words[: chunk_size // 2 + 2], words[chunk_size // 2 + 2 :]
    if check_parity:
        require(parity == reed_solomon(checked, len(parity)), "wrong Reed-Solomon parity")
    data = bytes(split(checked, 16, 8))
    chunk, checksum = data[:-4], data[-4:]
    require(zlib.crc32(g.to_bytes(4) + chunk).to_bytes(4) == checksum, "wrong group CRC")
    return chunk


def reed_solomon(words: list[int], count: int) -> list[int]:
    """The parity: the remainder of the words, followed by zeros, over the generator polynomial."""
    gf = field(16)
    generator = [1]
    for root in gf.powers[1 : count + 1]:
        pairs = zip([*generator, 0], [0, *generator], strict=True)
        generator = [a ^ gf.times(root, b) for a, b in pairs]
    remainder = words + [0] * count
    for i in range(len(words)):
        for j in range(1, count + 1):
            remainder[i + j] ^= gf.times(remainder[i], generator[j])
    return remainder[len(words) :]


def read_frames(stored: bytes, header: Header) -> bytes:
    frames, content = BytesIO(stored), b""
    for number in range(ceil_div(header.file_size, PIECE)):
        require(frames.read(12) == header.digest[:8] + number.to_bytes(4), "wrong frame start")
        piece_size = min(PIECE, header.file_size - len(content))
        body = frames.read(int.from_bytes(frames.read(4)))
        if len(body) < piece_size:
            filters = [{"id": lzma.FILTER_LZMA2, "dict_size": PIECE}]
            body = lzma.LZMADecompressor(lzma.FORMAT_RAW, None, filters).decompress(
                body, piece_size
            )
        content += body
    require(not frames.read(), "stored bytes follow the last frame")
    return content
