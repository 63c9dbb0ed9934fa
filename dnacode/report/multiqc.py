"""A run's figures as MultiQC's custom content. Those of several runs become rows of one table."""

import re
from pathlib import PurePath
from typing import Any

from dnacode.qc.results import QcReport

_SUFFIXES = re.compile(r"(\.(fastq|fq|fasta|fa|sam|bam|cram|txt|tar|zip|gz|bz2|xz|zst))+$", re.I)
_NOT_PLAIN = re.compile(r"[^\w.-]+")  # MultiQC writes the name into its page
_RUN_FOLDER = re.compile(r"(fastq|bam)_(pass|fail)")


def multiqc_section(report: QcReport, sample: str | None = None) -> dict[str, Any]:
    """Give one row of a table, by default named after the first input."""
    strands, reads, errors = report.strands, report.reads, report.errors
    pieces = max(reads.pieces, 1)
    columns = {  # title, value, decimals, and whether it is a share
        "strands": ("Strands", strands.total, 0, False),
        "missing": ("Missing", strands.missing / strands.total, 2, True),
        "coverage": ("Reads a strand", strands.mean, 1, False),
        "evenness": ("95th/5th", strands.evenness, 1, False),
        "gini": ("Gini", strands.gini, 2, False),
        "matched": ("Reads matched", reads.matched, 1, True),
        "perfect": ("Perfect", reads.perfect / pieces, 1, True),
        "truncated": ("Truncated", reads.truncated / pieces, 1, True),
        "substitution": ("Substitutions", errors.substitution, 3, True),
        "deletion": ("Deletions", errors.deletion, 3, True),
        "insertion": ("Insertions", errors.insertion, 3, True),
    }
    headers, row = {}, {}
    for key, (title, value, decimals, is_share) in columns.items():
        headers[key] = {
            "title": title,
            "format": f"{{:,.{decimals}f}}",
            "suffix": "%" * is_share,
            "min": 0,
        }
        if value is not None:
            row[key] = round(100 * value, 5) if is_share else value
    return {
        "id": "dnacode_qc",
        "section_name": "dnacode qc",
        "description": "Reads of an oligo pool, assigned to the strands of its design.",
        "plot_type": "table",
        "pconfig": {"id": "dnacode_qc_table", "title": "dnacode qc", "namespace": "dnacode"},
        "headers": headers,
        "data": {_NOT_PLAIN.sub("_", sample or _sample_name(report.inputs[0])): row},
    }


def _sample_name(path: str) -> str:
    parts = [part for part in PurePath(path).parts if not _RUN_FOLDER.fullmatch(part)]
    return _SUFFIXES.sub("", "".join(parts[-1:])) or "reads"
