"""The model of a run: fitted once, on a sample and the header's reads, and read by each stage."""

from typing import NamedTuple

import numpy as np

from dnacode.channel.base import Channel
from dnacode.core.sequences import Indices, Reads
from dnacode.format.fragments import fingerprint_of
from dnacode.format.pool import Header
from dnacode.reads.clustering.assemble import align_clusters, cluster_reads
from dnacode.reads.cycles import BadCall, find_bad_calls
from dnacode.reads.lengths import length_tolerance
from dnacode.reads.primers import Primers
from dnacode.reads.spool import sample_of
from dnacode.reads.trimming.flanks import Witnesses, find_flanks, thinned
from dnacode.reads.trimming.normalisation import MOST_COPIES, without_surplus
from dnacode.reads.trimming.trim import Flanks, Trimmed, locate_inserts, trim_reads
from dnacode.recovery.calibration import Calibration, calibrate, header_clusters
from dnacode.recovery.header.units import SHARED_MOTIF, find_tags, find_units
from dnacode.recovery.intake import Intake, header_reads_of, primers_of

_MOSTLY = 0.85
_CYCLE_READS, _CALIBRATION_READS = 4000, 600
_LEGIBLE = 0.075  # errors a base, beyond which the reads that show a tag are the lucky ones


class RunModel(NamedTuple):
    """What the sequencing did to one pool, which also holds for others of its shape."""

    flanks: Flanks
    bad_calls: tuple[BadCall, ...]
    whole: bool = False  # nearly every piece is one whole insert, with a legible address
    calibration: Calibration | None = None  # unless `whole`, only the run's clusters show it
    refitted: Channel | None = None  # the best model of errors, once a decoder has needed it

    def trim(self, reads: Reads) -> Trimmed:
        return trim_reads(reads, self.flanks, self.bad_calls)


def fit_blind_model(intake: Intake) -> RunModel:
    """Fit what can be known of a run whose header has not been read."""
    sample = without_surplus(sample_of(intake.shards))
    flanks = find_flanks(sample, witnesses=Witnesses(SHARED_MOTIF), discover_primers=False)
    return RunModel(flanks, _bad_calls(sample, flanks))


def fit_model(
    header: Header, intake: Intake, primers: Primers | None, channel: Channel | None
) -> RunModel:
    """Fit the model for the pool of `header`. A `channel` that is given is kept."""
    sample, length = without_surplus(sample_of(intake.shards)), header.insert_length
    tagged = header_reads_of(intake)
    witnesses = Witnesses(SHARED_MOTIF, tagged.take(np.unique(units_in(header, tagged))))
    flanks = find_flanks(sample, primers_of(header) or primers, length, witnesses)
    model = RunModel(flanks, _bad_calls(sample, flanks), refitted=channel)
    pieces = model.trim(header_reads_of(intake, _CALIBRATION_READS)).reads
    if np.sum(abs(pieces.lengths - length) <= length_tolerance(length)) <= _MOSTLY * len(pieces):
        return model
    clusters, edits = align_clusters(cluster_reads(pieces), length)
    known = header_clusters(header, clusters)[1]
    calibration = calibrate(header, known, edits, channel)
    if not len(known.units) or calibration.errors > _LEGIBLE or not calibration.sharp_starts:
        return model
    return model._replace(whole=True, calibration=calibration)


def _bad_calls(sample: Reads, flanks: Flanks) -> tuple[BadCall, ...]:
    """Find the bad cycles from the data strands; header strands share their tag."""
    sample = thinned(sample, _CYCLE_READS)
    inserts, tags = locate_inserts(sample, flanks)[0], find_tags(sample, 3)
    data = inserts.where(~np.isin(inserts.read, tags.read[tags.edits <= 3]))
    return find_bad_calls(sample, data.read, data.begin, data.end, MOST_COPIES)


def units_in(header: Header, reads: Reads) -> Indices:
    """Find the read of each unit of this header."""
    seen, fingerprint = find_units(reads, tag_edits=2), fingerprint_of(header.to_bytes())
    own = [unit.fingerprint == fingerprint for unit in seen.fragments]
    return seen.placements.cluster[np.array(own, bool)]
