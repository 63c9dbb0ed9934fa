"""Every pool of a run into one folder, in one pass over the reads."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dnacode.channel.catalogue import ChannelSpec
from dnacode.core.arguments import checks_types
from dnacode.core.output import StrPath, as_paths, check_outputs, check_room, is_out_of_room
from dnacode.core.runner import Progress, no_progress
from dnacode.decoders.catalogue import DecoderSpec
from dnacode.errors import InputError, RecoveryError
from dnacode.flows.decode import NotRecoveredError
from dnacode.format.encryption import Key
from dnacode.format.extraction import Parts, check_folder
from dnacode.format.index import is_index
from dnacode.recovery.pools.contents import entries_of
from dnacode.recovery.pools.each import Decoded, decode_each
from dnacode.recovery.pools.places import check_place, places_of
from dnacode.recovery.pools.survey import survey_run
from dnacode.recovery.run import Run
from dnacode.recovery.start import Options, open_run
from dnacode.recovery.store.claims import Claims
from dnacode.recovery.store.destination import Destination
from dnacode.report.pools import PoolsReport
from dnacode.report.recovery import Shortfall


class NotAllRecoveredError(RecoveryError):
    """Some pool gave no file. The others are written, and `report` tells of each.

    >>> NotAllRecoveredError(PoolsReport(["run"], {}, unread_pools=2))
    NotAllRecoveredError('run: 2 of 2 pools gave no file')
    """

    def __init__(self, report: PoolsReport) -> None:
        failed, written = len(report.failures()), sum(pool.recovered for pool in report.pools)
        inputs = ", ".join(report.inputs)
        super().__init__(f"{inputs}: {failed:,} of {failed + written:,} pools gave no file")
        self.report = report
        stages = [pool.shortfall.stage for pool in report.pools if pool.shortfall]
        if stages.count("writing") == failed:  # the reads were enough
            self.exit_status = InputError.exit_status

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.report,), vars(self)


@checks_types
def decode_all(
    reads: StrPath | Sequence[StrPath],
    folder: StrPath | None = None,
    *,
    decoder: DecoderSpec = "auto",
    channel: ChannelSpec | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    workdir: StrPath | None = None,
    partial: bool = False,
    extract: bool = False,
    identity: StrPath | None = None,
    passphrase: str | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> PoolsReport:
    """Write the file of every pool in `reads` into `folder`, under its stored path.

    The other arguments are those of `decode_reads`, and hold for every pool.

    Args:
        reads: Files or folders of reads, or an order.
        folder: Is made if need be. By default the working folder.

    Raises:
        NotAllRecoveredError: If a pool gave no file, or the index lists one that was not found.
        NotRecoveredError: If there is no header at all.

    >>> import tempfile, dnacode
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     source, run = Path(scratch, "a.txt"), Path(scratch, "run")
    ...     _ = source.write_text("Hello")
    ...     pool = dnacode.encode_file(source, Path(scratch, "order.fasta"))
    ...     [one.pool.name for one in decode_all(pool.path, run).pools]
    ['a.txt']
    """
    check_folder(folder or os.curdir)
    root, key = Path(folder or os.curdir), Key.of(identity, passphrase)
    options = Options(None, None, decoder, channel, threads, scheduler, workdir, partial, extract)
    with open_run(as_paths(reads), options, progress) as (run, files):
        survey, whole = survey_run(run, files), run.report
        if whole.shortfall:
            raise NotRecoveredError(whole, whole.shortfall)
        census, places = survey.census, places_of(survey.census.headers, key is not None)
        if not census.headers:
            raise InputError(f"{', '.join(whole.inputs)}: {census.unreadable[0]}")
        targets = [root.joinpath(*parts) for parts in places.values()]
        for parts in places.values():
            check_place(root, parts, force, is_file=not extract)
        check_outputs([path for path in targets if path.is_file()], True, files)
        check_room(root, sum(header.file_size for header in places), "writing every pool's file")
        destination = Destination(None, extract, partial, force, key, claims=Claims(targets))

        report = PoolsReport(
            whole.inputs, whole.parameters, seconds=whole.seconds, files=whole.files
        )
        report.unreadable, report.unread_pools = list(map(str, census.unreadable)), census.unread
        found = {(header.name, header.sha256.hex()) for header in census.headers}
        with run.timed("pools"):
            for pool in decode_each(run, survey, census.headers):
                if is_index(pool.header) and pool.report.shortfall is None:
                    entries = entries_of(pool, run.work) or []
                    report.missing += [e for e in entries if (e.name, e.sha256) not in found]
                _write(run, pool, destination, root, places[pool.header])
                report.pools.append(pool.report)
                progress("Decoding pools", len(report.pools), len(places))
        report.pools.sort(key=lambda one: (one.pool.name, one.pool.id) if one.pool else ())
        if not report.recovered:
            raise NotAllRecoveredError(report)
        run.work.clear()
    return report


def _write(run: Run, pool: Decoded, like: Destination, root: Path, parts: Parts) -> None:
    """Write one pool's file, noting what is in its way as a shortfall so that the others go on."""
    target = root.joinpath(*parts)
    destination = replace(like, output=target.parent if like.extract else target, name=parts[-1])
    try:
        if pool.report.shortfall is None or (like.partial and pool.groups):
            check_place(root, parts, like.force, is_file=not like.extract)
            target.parent.mkdir(parents=True, exist_ok=True)
        replace(run, report=pool.report).write(pool.header, pool.groups, destination)
    except (InputError, OSError) as error:
        if isinstance(error, OSError) and is_out_of_room(error):
            raise
        cause = f"{target}: {error.strerror}" if isinstance(error, OSError) else str(error)
        pool.report.shortfall = pool.report.shortfall or Shortfall("writing", cause)
