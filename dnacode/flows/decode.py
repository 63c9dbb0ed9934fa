"""Reads into a verified file: header, pieces, clusters, addresses, groups, checksum."""

from collections.abc import Sequence
from dataclasses import replace

from dnacode.channel.catalogue import ChannelSpec
from dnacode.core.arguments import checks_types
from dnacode.core.output import StrPath, as_paths
from dnacode.core.runner import Progress, no_progress
from dnacode.decoders.catalogue import DecoderSpec
from dnacode.errors import RecoveryError
from dnacode.format.encryption import Key
from dnacode.recovery.run import Run
from dnacode.recovery.start import Options, open_run
from dnacode.recovery.store.destination import Destination
from dnacode.report.recovery import RecoveryReport, Shortfall


class NotRecoveredError(RecoveryError):
    """The reads do not give the file; `report` says how far they got.

    >>> from pathlib import Path
    >>> _ = Path("stray.txt").write_text("GATTACA" * 20)
    >>> try:
    ...     decode_reads("stray.txt", "never.bin")
    ... except NotRecoveredError as error:
    ...     error.report.shortfall.stage
    'header'
    """

    def __init__(self, report: RecoveryReport, shortfall: Shortfall) -> None:
        super().__init__(f"{', '.join(report.inputs)}: {shortfall.message}")
        report.shortfall = shortfall
        self.report = report

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.report, self.report.shortfall), vars(self)


@checks_types
def decode_reads(
    reads: StrPath | Sequence[StrPath],
    output: StrPath | None = None,
    *,
    primers: str | None = None,
    pool: str | None = None,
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
) -> RecoveryReport:
    """Write the file that `reads` store, by default under its stored name in the working folder.

    Args:
        reads: Files, run folders or archives of reads, or `-` for standard input.
        output: The file to write, or with `extract` a folder.
        primers: `FWD,REV`, to choose a pool by them; by default the header supplies them.
        pool: An id or a file name, if the reads hold several pools.
        decoder: As for `make_decoder`.
        channel: As for `load_channel`; by default a model is fitted to the reads.
        threads: All cores by default; they change only the time.
        scheduler: The address of a Dask cluster to run on.
        workdir: Where to spill, and to resume from; by default a temporary folder.
        partial: On failure, whether what did verify is written to `OUTPUT.partial`, or with
            `extract`, whether the tar's whole files are unpacked.
        extract: Whether the stored tar is unpacked into `output`.
        identity: A file of age or SSH secret keys, to open an encrypted pool.
        passphrase: Opens a pool that was encrypted with it.
        force: Whether an output that exists is replaced.
        progress: Is told each stage's name, steps done and steps in all.

    Returns:
        The report, and only if the file's SHA-256 is the pool's.

    Raises:
        NotRecoveredError: If the reads do not give the file.

    >>> import dnacode, pathlib
    >>> _ = pathlib.Path("note.txt").write_text("Hello")
    >>> pool = dnacode.encode_file("note.txt", "order.fasta")
    >>> _ = dnacode.simulate_file(pool.path, "reads.fastq")
    >>> decode_reads("reads.fastq", "back.txt").recovered, pathlib.Path("back.txt").read_text()
    (True, 'Hello')
    """
    inputs = as_paths(reads)
    destination = Destination(output, extract, partial, force, Key.of(identity, passphrase))
    destination.check(inputs)
    options = Options(
        primers, pool, decoder, channel, threads, scheduler, workdir, partial, extract
    )
    with open_run(inputs, options, progress) as (run, files):
        intake, header = run.find_pool(run.take_in(files), pool)
        if header:
            destination.check(files, header)
            run.write(header, run.recover_groups(intake, header).groups, destination)
        return verified(run)


def verified(run: Run) -> RecoveryReport:
    """Return the report of a run that wrote its file, or raise `NotRecoveredError`.

    A run that more reads may finish keeps its work.
    """
    shortfall = run.report.shortfall
    if shortfall is None or shortfall.stage == "checksum":
        run.work.clear()
    elif run.report.files.lacks_failed_reads:
        first = "But first try the run's failed reads too: name their folder, such as fastq_fail"
        shortfall = replace(shortfall, message=f"{shortfall.message}. {first}")
    if shortfall:
        raise NotRecoveredError(run.report, shortfall)
    return run.report
