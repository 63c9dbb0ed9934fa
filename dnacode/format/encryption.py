"""Files in the age format (age-encryption.org/v1), compressed with xz beforehand.

The stored name's suffixes say what was done, so `age` and `xz` alone can undo it.
"""

import lzma
import re
import shutil
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, BinaryIO

from dnacode.core.output import StrPath, check_room
from dnacode.errors import InputError, UsageError

MAGIC = b"age-encryption.org/v1\n"
NAMED = re.compile(r"file\d+\.named\.tar")
"""A tar of one file, which carries the name that an encrypted order of separate files hides."""

_AGE, _XZ = ".age", ".xz"
_BYTES_AT_ONCE = 1 << 20
_LONGEST_KEY_FILE = 1 << 20
_XZ_MEMORY = 1 << 28


class LockedError(InputError):
    """The key at hand does not open the file."""


@dataclass(frozen=True)
class Lock:
    """Whom a file is encrypted to: some public keys, or a passphrase."""

    recipients: list[Any]
    passphrase: str | None = field(repr=False)

    @classmethod
    def of(cls, recipients: str | Iterable[str], passphrase: str | None) -> "Lock | None":
        """Parse public keys, or files that list them; None if nothing is to be encrypted."""
        given = [recipients] if isinstance(recipients, str) else list(recipients)
        if given and passphrase is not None:
            raise UsageError("encrypt to recipients or with a passphrase, not both")
        if passphrase == "":
            raise UsageError("the passphrase is empty")
        keys = [key for text in given for key in _recipients(text)]
        return cls(keys, passphrase) if keys or passphrase else None

    def encrypt(self, source: BinaryIO, target: BinaryIO, name: str, compress: bool) -> str:
        """Write the age file, and return `name` with the suffixes that describe it."""
        import pyrage

        with TemporaryFile() as plain, TemporaryFile() as packed:
            shutil.copyfileobj(source, plain)
            size, chosen = plain.tell(), plain
            # Left as it is, a file that is named .xz would be decompressed on its way back.
            if (must := name.endswith(_XZ)) or compress and _may_shrink(plain):
                plain.seek(0)
                with lzma.open(packed, "wb") as xz:
                    shutil.copyfileobj(plain, xz)
                if must or packed.tell() < size:
                    chosen, name = packed, name + _XZ
            chosen.seek(0)
            if self.passphrase:
                target.write(pyrage.passphrase.encrypt(chosen.read(), self.passphrase))
            else:
                pyrage.encrypt_io(chosen, target, self.recipients)
        return name + _AGE

    def encrypt_bytes(self, data: bytes) -> bytes:
        """Return the age file of `data`, compressed with xz."""
        self.encrypt(BytesIO(lzma.compress(data)), sealed := BytesIO(), "", compress=False)
        return sealed.getvalue()


@dataclass(frozen=True)
class Key:
    """What opens an age file: the identities of a key file, or a passphrase."""

    identities: list[Any] = field(repr=False)
    passphrase: str | None = field(repr=False)

    @classmethod
    def of(cls, identity: StrPath | None, passphrase: str | None) -> "Key | None":
        if identity is not None and passphrase is not None:
            raise UsageError("give an identity or a passphrase, not both")
        if identity is None:
            return None if passphrase is None else cls([], passphrase)
        return cls(_identities(identity), None)

    def decrypt(self, source: BinaryIO, target: Path, name: str, whole: bool = True) -> None:
        """Write the plain file. Of a source that is not `whole`, write the start that verifies."""
        import pyrage

        with TemporaryFile(dir=target.parent) as opened, target.open("wb") as plain:
            inner = opened if name.endswith(_XZ + _AGE) else plain
            try:
                if self.passphrase is not None:
                    inner.write(pyrage.passphrase.decrypt(source.read(), self.passphrase))
                else:
                    pyrage.decrypt_io(source, inner, self.identities)
            except (pyrage.DecryptError, OSError) as error:
                if getattr(error, "errno", None):
                    raise
                if whole:
                    key = "identity" if self.passphrase is None else "passphrase"
                    raise LockedError(f"{name}: this {key} does not open it ({error})") from None
            if inner is opened:
                opened.seek(0)
                if not _decompress(opened, plain, target.parent, name) and whole:
                    raise LockedError(f"{name}: once decrypted, it is not a whole xz file")

    def decrypt_bytes(self, sealed: bytes, name: str, folder: Path, most: int) -> bytes:
        """Undo `Lock.encrypt_bytes` by way of a file in `folder`, and return up to `most` bytes."""
        with TemporaryDirectory(dir=folder) as scratch:
            self.decrypt(BytesIO(sealed), plain := Path(scratch, "plain"), name + _XZ + _AGE)
            with plain.open("rb") as file:
                return file.read(most)


def is_encrypted(name: str, start: bytes = MAGIC) -> bool:
    """Tell whether a file is encrypted, from its stored name and any known first bytes."""
    return name.endswith(_AGE) and start.startswith(MAGIC)


def plain_name(name: str) -> str:
    return name.removesuffix(_AGE).removesuffix(_XZ) if is_encrypted(name) else name


def _may_shrink(file: BinaryIO) -> bool:
    """Try a quick compression, to spare slow compression of what is compressed already."""
    file.seek(0)
    pieces = iter(lambda: file.read(_BYTES_AT_ONCE), b"")
    return any(len(zlib.compress(piece, 1)) < 0.995 * len(piece) for piece in pieces)


def _decompress(source: BinaryIO, target: BinaryIO, folder: Path, name: str) -> bool:
    xz = lzma.LZMADecompressor(lzma.FORMAT_XZ, _XZ_MEMORY)
    with suppress(lzma.LZMAError):
        while not xz.eof:
            data = source.read(_BYTES_AT_ONCE) if xz.needs_input else b""
            if xz.needs_input and not data:
                break
            check_room(folder, _BYTES_AT_ONCE, f"{name}: the rest of its plain file")
            target.write(xz.decompress(data, _BYTES_AT_ONCE))
    return xz.eof and not xz.unused_data and not source.read(1)


def _key_file(path: StrPath) -> str:
    try:
        with Path(path).open("rb") as file:
            return file.read(_LONGEST_KEY_FILE).decode("utf-8-sig", "replace")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _key_lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]


def _recipients(text: str) -> list[Any]:
    """Parse a public key for age, or a file that lists some."""
    import pyrage

    is_key = text.strip().startswith(("age1", "ssh-", "AGE-SECRET-KEY-"))
    keys = []
    with suppress(OSError):  # a key may be too long for a file's name
        is_key = is_key and not Path(text).is_file()
    if not is_key and not Path(text).exists():
        raise UsageError(f"{text[:80]!r} is neither a public key (age1... or ssh-...) nor a file")
    for line in [text.strip()] if is_key else _key_lines(_key_file(text)):
        if line.startswith("AGE-SECRET-KEY-") or "PRIVATE KEY" in line:
            raise UsageError("that is a secret key; give its public key, from `age-keygen -y`")
        try:
            kind = pyrage.ssh if line.startswith("ssh-") else pyrage.x25519
            keys.append(kind.Recipient.from_str(line))
        except pyrage.RecipientError as error:
            raise UsageError(f"{text[:80]}: is not a public key for age ({error})") from None
    if not keys:
        raise InputError(f"{text}: lists no public key")
    return keys


def _identities(path: StrPath) -> list[Any]:
    import pyrage

    text = _key_file(path)
    if text.startswith((MAGIC.decode(), "-----BEGIN AGE")):
        raise InputError(f"{path}: is itself encrypted; open it first with `age -d`")
    with suppress(pyrage.IdentityError):
        if "PRIVATE KEY-----" in text:
            return [pyrage.ssh.Identity.from_buffer(text.encode())]
        if lines := _key_lines(text):
            return list(map(pyrage.x25519.Identity.from_str, lines))
    raise InputError(
        f"{path}: is neither a key from `age-keygen` nor an SSH key without a passphrase"
    )
