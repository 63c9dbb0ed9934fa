"""How a file becomes the bytes that a pool stores: compressed, encrypted, or as it is."""

from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

from dnacode.format.encryption import Lock
from dnacode.format.written import Payload, store
from dnacode.runner import Runner


class Storing(NamedTuple):
    compress: bool
    lock: Lock | None
    runner: Runner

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
