"""When a decode that follows a run should try: soon after it could succeed, and seldom before."""

import math

from dnacode.format.pool import Layout
from dnacode.recovery.header.intake import Intake
from dnacode.report.recovery import Shortfall

FIRST_READS = 50
STEP = 1.2  # after a failure, the most that a decode waits unless the forecast says more

_HEADER_STEP = 1.7  # data strands need several times the reads that the header does
_TRUST = 0.8  # the forecast is of reads that should do, and fewer often will
_LONGEST_JUMP = 3.0
_NO_FORECAST_STEP = 1.5


def fewest_reads(layout: Layout, intake: Intake, share: float) -> int:
    """With fewer, perfect reads of evenly copied strands would miss more than the code can mend.

    The pool has this `share` of the reads. A long read may hold several strands.
    """
    header = layout.header
    strands = -math.log1p(-layout.dimension / layout.length) * header.num_strands
    length = header.insert_length + len(header.head) + len(header.tail)
    strands_a_read = intake.num_bases / intake.num_reads / length
    return int(strands / strands_a_read / share)


def first_attempt(fewest: int) -> int:
    """Hardly any run is so even that a try at the very fewest would pay."""
    return math.ceil(fewest * STEP)


def next_attempt(reads: int, shortfall: Shortfall | None) -> int:
    """At how many reads to try again, after failing with `reads`."""
    if shortfall is None or shortfall.stage == "header":
        return math.ceil(reads * _HEADER_STEP)
    if shortfall.reads_factor is None:
        return math.ceil(reads * _NO_FORECAST_STEP)
    return math.ceil(reads * min(max(_TRUST * shortfall.reads_factor, STEP), _LONGEST_JUMP))
