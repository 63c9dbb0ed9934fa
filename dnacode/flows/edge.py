"""Finding, by decoding, the highest density that comes through a lab's own run."""

import math
from dataclasses import replace
from io import BytesIO
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np

from dnacode.core.output import StrPath
from dnacode.core.runner import Progress, ThreadRunner, no_progress
from dnacode.core.sequences import spans, starts_of
from dnacode.errors import InputError, RecoveryError, UsageError
from dnacode.flows.decode import decode_reads
from dnacode.flows.simulate import Sequencing, simulate_file
from dnacode.format.index import INDEX_PRIMERS
from dnacode.format.written import store
from dnacode.qc.profile import RunProfile, load_profile
from dnacode.reads.primers import Primers, parse_primers
from dnacode.synthesis.design import LOWEST_DENSITY, Design, RunEdge
from dnacode.synthesis.filling import plan_filled
from dnacode.synthesis.order import write_order
from dnacode.synthesis.plan import Plan
from dnacode.synthesis.presets import preset_for
from dnacode.synthesis.risk import data_threshold
from dnacode.synthesis.writer import spooled_strands

_TRIAL_BASES, _FEWEST_STRANDS = 130_000, 200
_DEPTH = 24  # reads over a base; the decoder takes no more
_STEP = 0.988  # from one density that may be tried to the next
_FIRST_STRIDE, _USUAL_TRIALS = 4, 6
_STAGE = "Finding the edge"


def fitted_to_run(
    design: Design,
    like: RunProfile | StrPath,
    keep_preset: bool,
    threads: int | None,
    progress: Progress,
) -> Design:
    """Give the design the run's edge, its model of abundance, and a preset to suit its errors."""
    profile = like if isinstance(like, RunProfile) else load_profile(like)
    if not keep_preset:
        design = replace(design, preset=preset_for(sum(profile.error_rates[:2])))
    # The trial pool depends on no file and no choice of primers, so `plan` and `encode` agree.
    pair = parse_primers(INDEX_PRIMERS) if design.head else Primers("", "")
    length = design.insert_length + len(pair.head) + len(pair.tail)
    trial = Design(
        design.preset, length, None, None, design.inner, design.outer, pair.head, pair.tail
    )
    edge = find_edge(trial, profile, design.coverage, threads, progress)
    if edge is None:
        name = "the profile" if isinstance(like, RunProfile) else like
        raise InputError(f"{name}: no density comes through a run like this one")
    abundance = profile.model and profile.model.predict
    return replace(design, inner=design.inner or edge.inner, edge=edge, abundance=abundance)


def find_edge(
    design: Design,
    profile: RunProfile,
    coverage: float | None,
    threads: int | None,
    progress: Progress,
) -> RunEdge | None:
    """Find the densest pool that is still recovered from a run like the profile's.

    It strides down from what the strands that are read could hold, then bisects.
    """
    strands = max(_TRIAL_BASES // design.insert_length, _FEWEST_STRANDS)
    coverage = coverage or profile.coverage
    run = _typical_run(profile, strands, coverage)
    top, trials = 1.88 * (1 - run.missing), count(1)
    if top < LOWEST_DENSITY:
        return None
    last = int(math.log(LOWEST_DENSITY / top, _STEP))

    def attempt(step: int) -> Plan | None:
        plan = _if_recovered(design, top * _STEP**step, strands, run, threads)
        done = next(trials)
        progress(_STAGE, done, max(done + 1, _USUAL_TRIALS))
        return plan

    progress(_STAGE, 0, _USUAL_TRIALS)
    failed, passed = -1, min(_FIRST_STRIDE, last)
    while (best := attempt(passed)) is None:
        if passed == last:
            return None
        failed, passed = passed, min(2 * passed, last)
    while passed - failed > 1:
        if plan := attempt(middle := (failed + passed) // 2):
            best, passed = plan, middle
        else:
            failed = middle
    progress(_STAGE, 1, 1)
    return RunEdge(data_threshold(best.header, best.inner), best.header.inner, coverage)


def _typical_run(profile: RunProfile, strands: int, coverage: float) -> RunProfile:
    """Take one donor for each strand, evenly from the least read to the most, so luck is average.

    The model of abundance is left out: a plan does not count on what it may gain.
    """
    rng, reads = np.random.default_rng(0), profile.reads
    donors = np.resize(rng.permutation(len(profile.counts)), max(len(profile.counts), 8 * strands))
    scale = min(coverage / profile.coverage, 1e6)
    counts = profile.counts[donors] * int(scale) + rng.binomial(profile.counts[donors], scale % 1)
    chosen = np.argsort(counts, kind="stable")[
        (2 * np.arange(strands) + 1) * len(counts) // (2 * strands)
    ]
    donors, counts = donors[chosen], counts[chosen]
    covered = (reads.ends - reads.firsts).sum() / profile.lengths[reads.donors].sum()
    counts = np.minimum(counts, round(_DEPTH / max(covered, 0.2)))
    kept = np.bincount(reads.donors, minlength=len(profile.counts))
    sizes = np.minimum(kept[donors], counts)
    reads = reads.take(spans(starts_of(kept)[donors], sizes))
    reads = reads._replace(donors=np.repeat(np.arange(strands), sizes))
    return RunProfile(counts, profile.lengths[donors], reads, None, np.zeros(strands))


def _if_recovered(
    design: Design, density: float, strands: int, run: RunProfile, threads: int | None
) -> Plan | None:
    """Encode random bytes, do to them what the run did, and give the plan if they decode."""
    content = np.random.default_rng(0).bytes(int(density * strands * design.insert_length / 8))
    payload = store(BytesIO(content), BytesIO(), BytesIO(), compress=False)
    try:
        plan = plan_filled(design, payload, "trial", strands)
    except UsageError:  # denser than these codes can be
        return None
    with TemporaryDirectory() as folder, TemporaryFile() as spool:
        pool, reads, output = (Path(folder, name) for name in ("pool.fasta", "run.fastq", "file"))
        _, rows = spooled_strands(plan, design, payload.stored, spool, ThreadRunner(1), no_progress)
        write_order(pool, rows, "trial")
        simulate_file(pool, reads, Sequencing(like=run))
        try:
            decode_reads(reads, output, threads=threads)
        except RecoveryError:
            return None
    return plan
