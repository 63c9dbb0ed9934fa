"""How a file becomes the bytes that a pool stores: compressed, encrypted, or as it is."""

from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

from dnacode.core.runner import Runner
from dnacode.format.encryption import Lock
from dnacode.format.written import Payload, store


class Storing(NamedTuple):
    compress: bool
    lock: Lock | None
    runner: Runner

    def name_for(self, own: str, given: str | None, is_tar: bool) -> str:
        """Choose the name to store. An encrypted pool hides the file's `own`."""
        label = given or (("archive" if is_tar else "file") if self.lock else own)
        return f"{label}.tar" if is_tar and not (given or "").endswith(".tar") else label

    def store(
        self, source: BinaryIO, name: str, plain: BinaryIO, framed: BinaryIO
    ) -> tuple[str, Payload]:
        """Return the stored name, and the payload in one of two scratch files."""
        if self.lock is None:
            return name, store(source, plain, framed, self.compress, self.runner)
        with TemporaryFile() as encrypted:
            name = self.lock.encrypt(source, encrypted, name, self.compress)
            encrypted.seek(0)
            return name, store(encrypted, plain, framed, compress=False)
