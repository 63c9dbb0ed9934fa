"""The entries of an order's index, from its recovered pool."""

import logging

from dnacode.errors import InputError, RecoveryError
from dnacode.format.encryption import Key
from dnacode.format.index import INDEX_NAME, IndexEntry, parse_index, sealed_index
from dnacode.recovery.pools.each import Decoded
from dnacode.recovery.store.assembly import write_whole
from dnacode.recovery.store.workspace import Workspace

logger = logging.getLogger(__name__)

_LARGEST_INDEX = 1 << 26


def entries_of(index: Decoded, work: Workspace, key: Key | None = None) -> list[IndexEntry] | None:
    """Read the index's entries, or warn and return None if that fails.

    The pools are of use without them.
    """
    try:
        if index.report.shortfall:
            raise RecoveryError(index.report.shortfall.message)
        if index.header.file_size > _LARGEST_INDEX:
            raise InputError("it is larger than any order's")
        chunks = work.groups_folder(index.header.digest)
        write_whole(index.header, chunks, chunks / "index", force=True)
        entries = parse_index(data := (chunks / "index").read_bytes())
        if key and (sealed := sealed_index(data)):
            try:
                return parse_index(key.decrypt_bytes(sealed, INDEX_NAME, chunks, _LARGEST_INDEX))
            except InputError as error:  # another order in the tube may have another key
                logger.warning("%s", error)
        return entries
    except (InputError, RecoveryError) as error:
        logger.warning("the index cannot be read: %s", error)
        return None
