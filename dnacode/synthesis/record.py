"""The page to keep with a tube: what it holds, and how to get that back."""

from collections.abc import Sequence
from pathlib import Path

from dnacode.core.output import COMPRESSED_SUFFIXES, StrPath, open_output, without_controls
from dnacode.format.encryption import is_encrypted, plain_name
from dnacode.format.index import is_index
from dnacode.reads.primers import Primers
from dnacode.synthesis.plan import Plan
from dnacode.synthesis.primer_design import as_ordered
from dnacode.version import __version__

_FILES_LISTED = 8  # so that it stays one page


def write_record(order: StrPath, plans: Sequence[Plan], preset: str) -> Path:
    """Write the record beside the order.

    Its name holds the first pool's id, so it replaces no other's.
    """
    path = Path(order)
    plain = path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path
    stem = plain.stem.encode(errors="replace")[:200].decode(errors="ignore")
    record = path.with_name(f"{stem}.record-{plans[0].header.pool_id}.txt")
    with open_output(record, force=True) as file:
        file.write(format_record(plans, preset).encode())
    return record


def format_record(plans: Sequence[Plan], preset: str) -> str:
    """Describe one pool, or an index and its files. Only what the strands show is told."""
    header, strands = plans[0].header, sum(plan.strands for plan in plans)
    coverage = max(plan.coverage for plan in plans)
    primers = as_ordered(Primers(header.head, header.tail))
    facts = [
        ("Pool id", header.pool_id),
        ("File", f"{without_controls(header.name)}, {header.file_size:,} bytes"),
        ("SHA-256", header.sha256.hex()),
        ("Strands", f"{strands:,} of {len(''.join(primers)) + header.insert_length} bases"),
        ("Forward", f"5'-{primers[0]}-3'" if header.head else "no primer"),
        ("Reverse", f"5'-{primers[1]}-3'" if header.tail else "no primer"),
        (
            "Reads",
            f"{round(coverage * strands):,} {preset} reads ({coverage:.1f} a strand) or more",
        ),
        (
            "May lose",
            f"{min(plan.loss for plan in plans):.1%} of the strands, if the rest read well",
        ),
        ("Written by", f"dnacode {__version__}, in pool format {header.version}"),
    ]
    lines = ["DNA DATA ARCHIVE: keep this page with the tube", ""]
    lines += [f"{label:<12}{text}" for label, text in facts]
    if is_index(header):
        lines += [
            "",
            f"That file is an index of {len(plans) - 1:,} more, each with its own primers:",
        ]
        for plan in plans[1 : 1 + _FILES_LISTED]:
            one = plan.header
            lines += [
                f"  {without_controls(one.name)[-60:]}, {one.file_size:,} bytes, id {one.pool_id}",
                f"    primers {Primers(one.head, one.tail)}; "
                f"{round(plan.coverage * plan.strands):,} reads",
                f"    SHA-256 {one.sha256.hex()}",
            ]
        lines += ["  and the others that the index lists"] * (len(plans) > 1 + _FILES_LISTED)
    return "\n".join([*lines, "", "To read it", *_steps(plans), ""])


def _steps(plans: Sequence[Plan]) -> list[str]:
    """List the numbered steps by which to read the pool back."""
    header, name = plans[0].header, plans[-1].header.name
    steps = [
        "Amplify an aliquot by PCR with the primers above, and sequence the product."
        if header.head
        else "Sequence an aliquot, with a library kit that needs no primer sites.",
        "Install dnacode, a Python program, in this version or any later one. Its\n"
        "     docs/format.md describes the format fully, should the program be gone.",
    ]
    if is_index(header):
        steps += [
            "`dnacode list READS` gives each file's primers. Amplify with one pair, and\n"
            "     run `dnacode decode READS`; or sequence the whole tube, and add --all."
        ]
    else:
        flag = " --extract" * plain_name(name).endswith(".tar")
        steps += [f"Run `dnacode decode READS{flag}`. It checks the SHA-256."]
    if is_encrypted(name):
        steps += [
            "It is encrypted in the age format: add --identity KEYFILE or --passphrase.\n"
            "     Nothing can be read without that key, which is kept at: ______________"
        ]
    return [f"  {number}. {step}" for number, step in enumerate(steps, 1)]
