"""Checking a run against the strands that were ordered (docs/qc.md)."""

import json
import logging
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from dnacode.core.arguments import checks_types
from dnacode.core.output import StrPath, as_paths, check_outputs, open_output
from dnacode.core.runner import Progress, ThreadRunner, no_progress
from dnacode.errors import InputError, UsageError
from dnacode.qc.bam import check_bam, index_beside, open_bam
from dnacode.qc.fragments import rereadable
from dnacode.qc.oligos import Oligos, read_oligos
from dnacode.qc.profile import save_profile
from dnacode.qc.results import QcReport
from dnacode.qc.sheets import check_reorder, write_reorder, write_table
from dnacode.qc.survey import RunTotals, assign_run
from dnacode.reads.files.folders import list_files
from dnacode.reads.primers import parse_primers
from dnacode.report.multiqc import multiqc_section

logger = logging.getLogger(__name__)


@checks_types
def qc_reads(
    reads: StrPath | Sequence[StrPath],
    design: StrPath | None = None,
    *,
    primers: str | None = None,
    table: StrPath | None = None,
    bam: StrPath | None = None,
    multiqc: StrPath | None = None,
    sample: str | None = None,
    profile: StrPath | None = None,
    reorder: StrPath | None = None,
    min_reads: int = 1,
    threads: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> QcReport:
    """Assign raw reads to the strands of a design, and measure the run.

    Args:
        reads: Files, run folders or archives of reads, or `-` for standard input.
        design: FASTA, a sheet, or one strand a line. By default, our own pool is recovered.
        primers: `FWD,REV`; by default, the ends that all strands share.
        table: Where to write a row for each strand.
        bam: Where to write the alignments; the index goes beside them.
        multiqc: Where to write a section for MultiQC, which looks for names in `_mqc.json`.
        sample: The name of that section's row; by default, that of the first input.
        profile: Where to save what the run did, for `load_profile` and `Sequencing(like=...)`.
        reorder: Where to write an order of the strands with fewer than `min_reads` reads.
        min_reads: A strand with fewer is weak.
        threads: All cores by default; they change only the time.
        force: Whether an output that exists is replaced.
        progress: Is told each stage's name, steps done and steps in all.

    >>> strand = "ACGTTGCAAGCTTCGATCCAGTACGGATCTAGCATGACCT"
    >>> _ = Path("design.txt").write_text(f"{strand}\\n{strand[::-1]}\\n")
    >>> _ = Path("run.txt").write_text(f"{strand}\\n{strand.replace('GGA', 'GA')}\\n")
    >>> report = qc_reads("run.txt", "design.txt")
    >>> report.counts.tolist(), report.strands.missing, report.errors.deletion
    ([2, 0], 1, 0.0125)
    """
    given = as_paths(reads)
    if min_reads < 1:
        raise UsageError(f"the least reads of a strand must be 1 or more, not {min_reads}")
    if design is not None and str(design) == "-" and "-" in map(str, given):
        raise UsageError("standard input cannot give both the reads and the design")
    pair = None if primers is None else parse_primers(primers)
    if bam is not None:
        check_bam(bam)
    outputs = [table, bam, None if bam is None else index_beside(bam), multiqc, profile, reorder]
    check_qc_outputs(outputs, given, design, force)
    if reorder is not None:
        check_reorder(reorder, force)
    with ExitStack() as stack:
        if design is None:
            inputs = stack.enter_context(rereadable(given))
            oligos = _recovered(inputs, primers, reorder is not None, threads, progress)
        else:
            inputs, oligos = given, read_oligos(design, pair)
        survey = RunTotals(oligos)
        writer = None if bam is None else stack.enter_context(open_bam(bam, oligos, force))
        for batch in assign_run(inputs, oligos, survey.tally, ThreadRunner(threads), progress):
            survey.add(batch)
            if writer:
                writer.add(batch)
        report = survey.report(given, design, min_reads)
    if table is not None:
        write_table(survey, table, force)
    if multiqc is not None:
        with open_output(multiqc, force) as file:
            file.write(json.dumps(multiqc_section(report, sample), indent=1).encode() + b"\n")
        if not str(multiqc).endswith("_mqc.json"):
            logger.warning("%s: MultiQC finds only files whose names end in _mqc.json", multiqc)
    if profile is not None:
        save_profile(survey.profile(), profile, force)
    if reorder is not None:
        write_reorder(oligos, survey.weak(min_reads), reorder, force)
    return report


def check_qc_outputs(
    outputs: Sequence[StrPath | None], reads: Sequence[StrPath], design: StrPath | None, force: bool
) -> None:
    """Refuse outputs that are in the way, or that would replace the design or a file of reads."""
    replacing = force and any(path is not None and Path(path).is_file() for path in outputs)
    sources = list_files(reads) if replacing else reads
    check_outputs(outputs, force, [*sources, *([] if design is None else [design])])


def _recovered(
    inputs: list[StrPath], primers: str | None, exact: bool, threads: int | None, progress: Progress
) -> Oligos:
    """Decode the reads, and encode the file again to get the pool's strands."""
    # Imported here, since loading the decoders would double the start-up of a run with a design.
    from dnacode.flows.decode import decode_reads
    from dnacode.qc.own_pool import own_pool

    with TemporaryDirectory(prefix="dnacode-") as folder:
        file = Path(folder, "file")
        facts = decode_reads(inputs, file, primers=primers, threads=threads, progress=progress).pool
        assert facts is not None
        logger.info("Recovered %s; checking the reads against its strands.", facts.name)
        pool = own_pool(
            inputs, file, facts.id, facts.insert_length, ThreadRunner(threads), progress
        )
    if exact and not pool.exact:
        raise InputError(
            "the pool was written with --like or other synthesis limits, so its missing strands "
            "cannot be written again as they were; pass the order as --design"
        )
    return pool.oligos
