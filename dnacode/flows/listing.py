"""Which pools some reads or an order hold, and which files their index lists."""

import logging
from collections.abc import Sequence

from dnacode.core.arguments import checks_types
from dnacode.core.output import StrPath, as_paths
from dnacode.core.runner import Progress, no_progress
from dnacode.errors import InputError
from dnacode.flows.decode import NotRecoveredError
from dnacode.format.encryption import Key
from dnacode.format.index import is_index
from dnacode.recovery.findings import pools_seen
from dnacode.recovery.pools.contents import entries_of
from dnacode.recovery.pools.each import decode_each
from dnacode.recovery.pools.survey import survey_run
from dnacode.recovery.start import Options, open_run
from dnacode.report.pools import Listing

logger = logging.getLogger(__name__)


@checks_types
def list_pools(
    reads: StrPath | Sequence[StrPath],
    *,
    threads: int | None = None,
    identity: StrPath | None = None,
    passphrase: str | None = None,
    progress: Progress = no_progress,
) -> Listing:
    """List the pools whose headers are among `reads`.

    Only an index is decoded; nothing is written.

    Args:
        reads: Files or folders of reads, or an order.
        threads: By default, all cores.
        identity: A file of secret keys, to list an encrypted order's files by their own names.
        passphrase: Does the same.
        progress: Is told of each stage's progress.

    Raises:
        NotRecoveredError: If there is no header at all.

    >>> from pathlib import Path
    >>> import tempfile, dnacode
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     source = Path(scratch, "a.txt")
    ...     _ = source.write_text("Hello")
    ...     pool = dnacode.encode_file(source, Path(scratch, "order.fasta"))
    ...     [one.name for one in list_pools(pool.path).pools]
    ['a.txt']
    """
    key = Key.of(identity, passphrase)
    with open_run(as_paths(reads), Options(threads=threads), progress) as (run, files):
        survey, report = survey_run(run, files), run.report
        census = survey.census
        if report.shortfall:
            raise NotRecoveredError(report, report.shortfall)
        if not census.headers:
            raise InputError(f"{', '.join(report.inputs)}: {census.unreadable[0]}")
        for error in census.unreadable:
            logger.warning("a pool is left out: %s", error)
        pools = sorted(pools_seen(census), key=lambda pool: (pool.name, pool.id))
        listing = Listing(report.inputs, pools, None, census.unread, report.files)
        for index in decode_each(run, survey, list(filter(is_index, census.headers))):
            if (entries := entries_of(index, run.work, key)) is not None:
                listing.index = [*(listing.index or []), *entries]
    return listing
