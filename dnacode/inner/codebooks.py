"""Codebooks, as arrays of (book, symbol, base), and the text that stands for them."""

import base64
import re
from pathlib import Path

import numpy as np

from dnacode.core.sequences import Bases
from dnacode.errors import InputError, UsageError

MAX_CODEBOOKS = 16
MAX_WIDTH = 16
_MAX_FILE_BYTES = 1 << 16
_PACKED = re.compile(r"([0-9]{1,2})x([0-9]{1,2})x([0-9]{1,2}):([A-Za-z0-9_-]+)")
_DIGITS = str.maketrans("ACGTUacgtu", "0123301233")


def all_words(width: int, alphabet: int = 4) -> Bases:
    """List every word of `width` letters, in dictionary order."""
    return np.indices((alphabet,) * width, np.uint8).reshape(width, -1).T


def check_shape(count: int, size: int, width: int, alphabet: int) -> None:
    """Refuse a number and size of codebooks that no inner code takes."""
    if size not in (alphabet, 4, 16):
        sizes = "4 or 16" if alphabet == 4 else "2, 4 or 16"
        raise UsageError(f"a codebook must have {sizes} words, not {size}")
    if not (1 <= count <= MAX_CODEBOOKS and 1 <= width <= MAX_WIDTH):
        raise UsageError(f"give 1 to {MAX_CODEBOOKS} codebooks, of 1 to {MAX_WIDTH} letters a word")


def check_codebooks(codebooks: Bases, alphabet: int) -> None:
    count, size, width = codebooks.shape
    check_shape(count, size, width, alphabet)
    if codebooks.max() >= alphabet:
        raise UsageError(f"the codebooks use more than the alphabet's {alphabet} letters")
    for number, book in enumerate(codebooks, 1):
        if len(np.unique(book, axis=0)) < size:
            raise UsageError(f"codebook {number} has the same word twice")


def codebooks_to_text(codebooks: Bases, alphabet: int = 4) -> str:
    """Pack codebooks into the short form that a pool's header stores."""
    bits = np.unpackbits(codebooks.astype(np.uint8)[..., None], axis=3)[..., -(alphabet // 2) :]
    packed = base64.urlsafe_b64encode(np.packbits(bits).tobytes()).decode().rstrip("=")
    return f"{'x'.join(map(str, codebooks.shape))}:{packed}"


def format_codebooks(codebooks: Bases) -> str:
    """Format codebooks, (book, symbol, base), as the text of a file for `--inner tvc:@FILE`.

    >>> format_codebooks(np.array([[[0, 0], [1, 1], [2, 2], [3, 3]]]))
    '00 11 22 33\\n'
    """
    books = (" ".join("".join(map(str, word)) for word in book) for book in codebooks.tolist())
    return "".join(f"{book}\n" for book in books)


def parse_codebooks(text: str, alphabet: int = 4) -> Bases:
    """Parse the short form, or words of digits or bases with `/` or newlines between codebooks."""
    if packed := _PACKED.fullmatch(text.strip()):
        return _unpack([int(number) for number in packed.groups()[:3]], packed[4], alphabet)
    lines = re.split(r"[/\r\n]", re.sub(r"#[^\r\n]*", "", text))
    books = [words for line in lines if (words := re.findall(r"[^\s,;]+", line))]
    if not books:
        raise UsageError("no codebook was given")
    for number, book in enumerate(books, 1):
        for word in book:
            if not re.fullmatch("[0-3]+", word.translate(_DIGITS)):
                raise UsageError(f"codebook {number}: {word[:20]!r} is not made of 0-3 or ACGT")
        if len(book) != len(books[0]) or {len(word) for word in book} != {len(books[0][0])}:
            raise UsageError(
                f"codebook {number} must have {len(books[0])} words of {len(books[0][0])} letters"
            )
    digits = [[list(map(int, word.translate(_DIGITS))) for word in book] for book in books]
    return np.array(digits, np.uint8)


def read_codebooks(path: Path, alphabet: int = 4) -> Bases:
    """Read a text file with one codebook a line."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_FILE_BYTES + 1)
        if len(raw) > _MAX_FILE_BYTES:
            raise UsageError("too large for a file of codebooks")
        wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        codebooks = parse_codebooks(raw.decode("utf-16" if wide else "utf-8-sig"), alphabet)
        check_codebooks(codebooks, alphabet)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except UnicodeError as error:
        raise InputError(f"{path}: not a text file") from error
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    return codebooks


def _unpack(shape: list[int], packed: str, alphabet: int) -> Bases:
    letter_bits = alphabet // 2
    count = shape[0] * shape[1] * shape[2] * letter_bits
    if count == 0 or len(packed) != (4 * ((count + 7) // 8) + 2) // 3:
        raise UsageError("the packed codebooks are not of the size they state")
    raw = np.frombuffer(base64.urlsafe_b64decode(packed + "=="), np.uint8)
    bits = np.unpackbits(raw, count=count).reshape(*shape, letter_bits)
    return np.packbits(bits, axis=3)[..., 0] >> np.uint8(8 - letter_bits)
