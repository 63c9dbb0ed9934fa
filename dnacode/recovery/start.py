"""What every flow that decodes begins with: checked options, a work folder and a runner."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from dnacode.channel.catalogue import ChannelSpec, channel_name, load_channel
from dnacode.core.dask_runner import DaskRunner
from dnacode.core.output import StrPath
from dnacode.core.plugins import name_for
from dnacode.core.runner import Progress, Runner, ThreadRunner, available_cores
from dnacode.decoders.catalogue import DecoderSpec
from dnacode.errors import plain_interrupts
from dnacode.reads.files.folders import select_files
from dnacode.reads.files.stream import name_of
from dnacode.reads.primers import parse_primers
from dnacode.recovery.run import Run
from dnacode.recovery.store.workspace import hold_workdir, open_workspace
from dnacode.report.recovery import RecoveryReport


class Options(NamedTuple):
    """As `decode_reads` takes them."""

    primers: str | None = None
    pool: str | None = None
    decoder: DecoderSpec = "auto"
    channel: ChannelSpec | None = None
    threads: int | None = None
    scheduler: str | None = None
    workdir: StrPath | None = None
    partial: bool = False
    extract: bool = False

    def as_reported(self) -> dict[str, Any]:
        decoder = self.decoder if isinstance(self.decoder, str) else name_for(self.decoder)
        channel = self.channel and channel_name(self.channel)
        reported = self._replace(decoder=decoder, channel=channel)._asdict()
        del reported["workdir"]
        return reported


@contextmanager
def open_run(
    inputs: Sequence[StrPath], options: Options, progress: Progress, growing: bool = False
) -> Iterator[tuple[Run, Sequence[StrPath]]]:
    """Open the run, and list the files that its reads are in.

    None are listed if the inputs are still `growing`.
    """
    report = RecoveryReport([name_of(path) for path in inputs], options.as_reported())
    primers = None if options.primers is None else parse_primers(options.primers)
    channel = None if options.channel is None else load_channel(options.channel)
    with ExitStack() as stack:
        stack.enter_context(plain_interrupts())
        if options.workdir is not None:
            stack.enter_context(hold_workdir(options.workdir))
        files: Sequence[StrPath] = []
        if not growing:
            files = selection = stack.enter_context(select_files(inputs))
            report.files, selection.threads = selection.log, options.threads or available_cores()
        stale_with = options.primers, options.pool, report.parameters["channel"], _digest(options)
        work = stack.enter_context(open_workspace(options.workdir, files or ["-"], stale_with))
        runner: Runner = ThreadRunner(options.threads)
        if options.scheduler is not None:
            runner = stack.enter_context(closing(DaskRunner(options.scheduler, work.root)))
        yield Run(report, work, runner, progress, options.decoder, primers, channel), files


def _digest(options: Options) -> str | None:
    """Fingerprint the channel that the options name.

    A channel file may change under the same name, and earlier stages are then stale.
    """
    if (spec := options.channel) is None:
        return None
    if not isinstance(spec, str | os.PathLike):
        return repr(load_channel(spec).independent())
    return hashlib.sha256(Path(spec).read_bytes()).hexdigest() if Path(spec).is_file() else None
