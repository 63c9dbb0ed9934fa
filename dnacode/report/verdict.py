"""What `qc` found, in plain words."""

from typing import NamedTuple

from dnacode.qc.results import QcReport

_FEW_MISSING, _MANY_MISSING = 0.01, 0.1
_UNEVEN_GINI = 0.4
_STRONG_CORRELATION, _LEAST_T = 0.2, 4
_WORTH_SAYING = 0.02  # a share of the reads
_MEASURES = {"gc": "more G and C", "row": "a later row in the design"}


class Verdict(NamedTuple):
    tone: str  # good, bad, or empty for neither
    headline: str
    findings: list[str]


def qc_verdict(report: QcReport) -> Verdict:
    """Say how much of the pool is there, what to do about the rest, and how well it reads."""
    strands = report.strands
    lost = (strands.missing - strands.indistinct) / strands.total
    tone = "good" if lost <= _FEW_MISSING else "bad" if lost > _MANY_MISSING else ""
    headline = f"All {strands.total:,} strands were read"
    if strands.missing:
        share, verb = strands.missing / strands.total, "has" if strands.missing == 1 else "have"
        headline = (
            f"{strands.missing:,} of {strands.total:,} strands ({percent(share)}) {verb} no read"
        )
    findings = [_of_missing(report), _of_coverage(report), _of_errors(report), _of_reads(report)]
    return Verdict(tone, headline, [finding for finding in findings if finding])


def percent(share: float) -> str:
    """Format a share with enough digits that a small one does not pass for none."""
    return f"{share:.{1 if share >= 0.01 or not share else 2 if share >= 0.001 else 3}%}"


def _of_missing(report: QcReport) -> str:
    """Say whether more sequencing would find the missing strands."""
    strands = report.strands
    missing, words = strands.missing - strands.indistinct, []
    if strands.indistinct:
        words.append(f"{strands.indistinct:,} of them cannot be told from a twin that was read.")
    if 2 * strands.found_with_any > missing:
        words.append(
            f"More sequencing would find most of them: about {strands.found_with_double:,} with "
            f"twice the reads, and {strands.found_with_any:,} or more in the end."
        )
    elif missing:
        words.append(
            f"Most seem to be lost from the sample or very rare: twice the reads would find about "
            f"{strands.found_with_double:,}. Order them again with --reorder."
        )
    return " ".join(words)


def _of_coverage(report: QcReport) -> str:
    """Say how deeply and how evenly the strands were read."""
    strands, levels = report.strands, report.strands.percentiles
    words = (
        f"A strand has {strands.mean:,.1f} reads on average, and nine in ten have "
        + " to ".join(dict.fromkeys(f"{levels[centile]:,.0f}" for centile in ("5", "95")))
    )
    # Sampling alone spreads few reads unevenly: a Poisson count has a Gini of about this.
    by_chance = 1 / (3.14 * max(strands.mean, 1e-9)) ** 0.5
    uneven = strands.gini**2 - by_chance**2 > _UNEVEN_GINI**2
    words += ", which is uneven." if uneven else "."
    key = max(report.bias, key=lambda key: abs(report.bias[key].correlation))
    correlation = report.bias[key].correlation
    if abs(correlation) > max(_STRONG_CORRELATION, _LEAST_T / strands.total**0.5):
        measure = _MEASURES.get(key, f"more {key}")
        words += f" Strands with {measure} have {'more' if correlation > 0 else 'fewer'} reads."
    return words


def _of_errors(report: QcReport) -> str:
    """Say how many errors the reads have, and of what kind."""
    errors, reads = report.errors, report.reads
    if not reads.pieces:
        return ""
    perfect = f"{percent(reads.perfect / reads.pieces)} of reads are perfect"
    if not errors.total:
        return f"No base is wrong, and {perfect}."
    kinds = {name: getattr(errors, name) for name in ("insertion", "deletion", "substitution")}
    commonest = max(kinds, key=kinds.__getitem__)
    words = f"{percent(errors.total)} of bases are wrong, most often by {commonest}, and {perfect}."
    if errors.sharing:
        share = sum(errors.sharing.shared) / errors.total
        words += f" Of the errors, {share:.0%} recur among a strand's reads, "
        words += "as those of synthesis and PCR do."
    return words


def _of_reads(report: QcReport) -> str:
    reads = report.reads
    total, pieces = reads.assigned + reads.ambiguous + reads.unassigned, max(reads.pieces, 1)
    shares = {
        "match no strand": reads.unassigned / total,
        "fit several strands equally": reads.ambiguous / total,
        "join two strands": (reads.fused + reads.chimeric) / total,
        "cover only part of their strand": reads.truncated * reads.assigned / pieces / total,
    }
    notable = [
        f"{percent(share)} {what}" for what, share in shares.items() if share >= _WORTH_SAYING
    ]
    return f"Of the reads, {'; '.join(notable)}." if notable else ""
