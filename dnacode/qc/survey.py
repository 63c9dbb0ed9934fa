"""One pass over a run's reads, and the figures and profile that it leaves."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dnacode.core.output import StrPath
from dnacode.core.runner import Progress, Runner
from dnacode.core.sequences import NO_QUALITY, Indices
from dnacode.errors import InputError
from dnacode.qc.abundance import AbundanceModel, Floats, fit_abundance
from dnacode.qc.assign import (
    AMBIGUOUS,
    CHIMERIC,
    CONTAMINANT,
    FUSED,
    SINGLE,
    TURNED,
    Assigned,
    assign_reads,
)
from dnacode.qc.coverage import findable, gini, letter_shares, trend
from dnacode.qc.donors import DonorSampler
from dnacode.qc.fragments import read_fragments
from dnacode.qc.index import index_oligos
from dnacode.qc.inserts import Aligned, cut_to
from dnacode.qc.oligos import Oligos
from dnacode.qc.profile import RunProfile
from dnacode.qc.results import (
    ErrorsBy,
    MeasuredErrors,
    QcReport,
    QualityErrors,
    ReadFates,
    StrandCoverage,
)
from dnacode.qc.sharing import split_errors
from dnacode.qc.tally import (
    LONG_DELETED,
    PERFECT,
    SEEN,
    TRUNCATED,
    ErrorCounts,
    contexts_of,
    count_errors,
)
from dnacode.reads.files.records import Records
from dnacode.reads.files.stream import name_of

_LEAST_MATCHED = 0.01  # of the reads, or else
_LEAST_SEEN = 0.25  # of the strands
_MOST_FITTED = 50_000
_PERCENTILES = (5, 25, 50, 75, 95)


class AssignedBatch(NamedTuple):
    records: Records
    assignment: Assigned
    inserts: Aligned


def assign_run(
    inputs: Sequence[StrPath],
    oligos: Oligos,
    tally: Counter[str],
    runner: Runner,
    progress: Progress,
) -> Iterator[AssignedBatch]:
    """Read a run and assign it, batch by batch. `tally` counts its records."""
    index, done = index_oligos(oligos), 0

    def assign(records: Records) -> AssignedBatch:
        assignment = assign_reads(index, records.reads)
        return AssignedBatch(records, assignment, cut_to(oligos.inserts, assignment, records.reads))

    batches = (records for records in read_fragments(inputs, tally) if records.names)
    for batch in runner.map(assign, batches):
        done += len(batch.records.names)
        progress("Assigning reads", done, None)
        yield batch


def check_match(
    inputs: Iterable[StrPath], design: str, matched: int, reads: int, counts: Indices
) -> None:
    """Refuse reads of another pool. A small share may yet be a real sample among others."""
    if not matched or matched < _LEAST_MATCHED * reads and np.mean(counts > 0) < _LEAST_SEEN:
        raise InputError(
            f"{', '.join(map(name_of, inputs))}: only {matched / max(reads, 1):.2%} of the reads "
            f"({matched:,} of {reads:,}) match a strand of {design}; "
            "they seem to be of another pool"
        )


class RunTotals:
    """Sums over a run's assigned reads. Its size depends on the design alone."""

    def __init__(self, oligos: Oligos) -> None:
        self.oligos, self.tally = oligos, Counter[str]()
        self.counts, self.tied = np.zeros((2, len(oligos)), np.int64)
        self.sums = np.zeros((len(oligos), 5), np.int64)  # with the columns of `Counted.per_read`
        self._fates, self._reversed = np.zeros(FUSED + 1, np.int64), 0
        self._contexts = contexts_of(oligos.strands.bases, oligos.strands.starts)
        self._errors = ErrorCounts.zeros(int(oligos.insert_lengths.max()))
        self._sampler = DonorSampler(oligos)

    def add(self, batch: AssignedBatch) -> None:
        counted = count_errors(self.oligos, self._contexts, batch.inserts)
        for total, part in zip(self._errors, counted.errors, strict=True):
            total += part
        np.add.at(self.counts, batch.inserts.strands, 1)
        for total, part in zip(self.sums.T, counted.per_read.T, strict=True):
            np.add.at(total, batch.inserts.strands, part)
        self.tied += batch.assignment.tied
        self._fates += np.bincount(batch.assignment.fates, minlength=len(self._fates))
        self._reversed += int(batch.assignment.pieces[:, TURNED].sum())
        self._sampler.add(batch.inserts, counted)

    def weak(self, min_reads: int) -> Indices:
        """List the strands to order again. Reads that fit twins equally count for each."""
        return np.flatnonzero(self.counts + self.tied < min_reads)

    def report(self, inputs: Sequence[StrPath], design: StrPath | None, min_reads: int) -> QcReport:
        name, reads = None if design is None else name_of(design), int(self._fates.sum())
        matched = reads - int(self._fates[CONTAMINANT])
        check_match(inputs, name or "the pool", matched, reads, self.counts + self.tied)
        shares = letter_shares(self.oligos)
        measures = {
            "gc": shares[:, 1] + shares[:, 2],
            **dict(zip("ACGT", shares.T, strict=True)),
            "row": np.arange(1.0, len(shares) + 1),
        }
        return QcReport(
            inputs=list(map(name_of, inputs)),
            design=name,
            strands=self._coverage(min_reads),
            reads=self._read_fates(),
            errors=self._measured_errors(),
            bias={key: trend(values.round(6), self.counts) for key, values in measures.items()},
            predictable=round(self._abundance[0].explained, 4) if self._abundance else None,
            counts=self.counts,
        )

    def profile(self) -> RunProfile:
        donors = self._sampler.strands
        if not self.counts[donors].any():
            raise InputError("too few reads were assigned to a strand to make a profile")
        model, held_out = self._abundance or (None, np.zeros(len(donors)))
        lengths, reads = self.oligos.insert_lengths[donors], self._sampler.sample()
        return RunProfile(self.counts[donors], lengths, reads, model, held_out[: len(donors)])

    @cached_property
    def _abundance(self) -> tuple[AbundanceModel, Floats] | None:
        """Fit on the donors, which come first, and on more strands where there are more."""
        donors = self._sampler.strands
        others = np.setdiff1d(np.arange(len(self.oligos)), donors, assume_unique=True)
        chosen = np.append(donors, others[:: len(others) // _MOST_FITTED + 1])
        return fit_abundance(self.oligos.cut(chosen, self.oligos.inserts), self.counts[chosen])

    def _coverage(self, min_reads: int) -> StrandCoverage:
        counts, seen = self.counts, int(np.count_nonzero(self.counts))
        levels = np.percentile(counts, _PERCENTILES).round(2).tolist()
        with_double, with_any = findable(counts[(counts > 0) | (self.tied == 0)])
        return StrandCoverage(
            total=len(counts),
            seen=seen,
            missing=len(counts) - seen,
            coverage=np.bincount(counts).tolist(),
            mean=round(float(counts.mean()), 4),
            percentiles=dict(zip(map(str, _PERCENTILES), levels, strict=True)),
            evenness=round(levels[-1] / levels[0], 3) if levels[0] else None,
            gini=round(gini(counts), 4),
            indistinct=int(np.sum((counts == 0) & (self.tied > 0))),
            min_reads=min_reads,
            weak=len(self.weak(min_reads)),
            found_with_double=with_double,
            found_with_any=with_any,
        )

    def _read_fates(self) -> ReadFates:
        fates, sums = self._fates.tolist(), self.sums.sum(axis=0).tolist()
        return ReadFates(
            records=self.tally["records"],
            assigned=sum(fates[SINGLE:]),
            ambiguous=fates[AMBIGUOUS],
            unassigned=fates[CONTAMINANT],
            dropped={key: count for key, count in self.tally.items() if count and key != "records"},
            extra_pieces=int(self.counts.sum()) - sum(fates[SINGLE:]),
            fused=fates[FUSED],
            chimeric=fates[CHIMERIC],
            truncated=sums[TRUNCATED],
            long_deletion=sums[LONG_DELETED],
            perfect=sums[PERFECT],
            reversed=self._reversed,
        )

    def _measured_errors(self) -> MeasuredErrors:
        errors, sampler = self._errors, self._sampler
        insertion, deletion, substitution = _rates(errors.by_place.sum(axis=1))
        by_run, by_base = errors.by_context.sum(axis=1), errors.by_context.sum(axis=2)
        runs, scores = (
            np.flatnonzero(by_run[SEEN]),
            np.flatnonzero(errors.by_quality[1, :NO_QUALITY]),
        )
        wrong, called = errors.by_quality[:, scores]
        along = _rates(errors.by_place)
        return MeasuredErrors(
            insertion=insertion,
            deletion=deletion,
            substitution=substitution,
            insertions_along=along[0],
            deletions_along=along[1],
            substitutions_along=along[2],
            by_base=ErrorsBy(list("ACGT"), by_base[SEEN].tolist(), *_rates(by_base)),
            by_run_length=ErrorsBy(
                (runs + 1).tolist(), by_run[SEEN, runs].tolist(), *_rates(by_run[:, runs])
            ),
            by_quality=QualityErrors(
                scores.tolist(), called.tolist(), (wrong / called).round(7).tolist()
            ),
            substitution_matrix=errors.substitutions.tolist(),
            inserted_bases=errors.insertions.tolist(),
            deletion_lengths=errors.deletion_lengths.tolist(),
            sharing=split_errors(
                self.oligos, self._contexts, sampler.strands, sampler.sample(), errors
            ),
        )


def _rates(table: Indices) -> list[Any]:
    """Divide the rows of insertions, deletions and substitutions by the bases seen."""
    return (table[:SEEN] / np.maximum(table[SEEN], 1)).round(7).tolist()
