"""The envelope around a header, which names its format version (docs/format.md)."""

import zlib

from dnacode.errors import InputError


def invalid(cause: str) -> InputError:
    return InputError(f"the pool's header is invalid: {cause}")


def seal(version: int, body: bytes) -> bytes:
    content = bytes([version]) + (len(body) + 7).to_bytes(2) + body
    return content + zlib.crc32(content).to_bytes(4)


def unseal(padded: bytes) -> bytes | None:
    """Extract the envelope at the start of `padded`, if it is whole and its checksum holds."""
    size = int.from_bytes(padded[1:3])
    sealed = padded[:size]
    if 7 <= size <= len(padded) and zlib.crc32(sealed[:-4]).to_bytes(4) == sealed[-4:]:
        return sealed
    return None
