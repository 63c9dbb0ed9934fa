"""When a decode that follows a run should try: soon after it could succeed, and seldom before."""

import math

from dnacode.decoders.catalogue import DecoderSpec
from dnacode.format.pool import Layout
from dnacode.recovery.intake import Intake
from dnacode.recovery.ladder import Rung, ladder_for

FIRST_READS = 50
STEP = 1.18  # after a failure, the most that a decode waits unless the forecast says more

_HEADER_STEP = 1.7  # data strands need several times the reads that the header does
_TRUST = 0.8  # the forecast is of reads that should do, and fewer often will
_LONGEST_JUMP = 3.0
_WORTH_A_TRY = 0.78  # information from a first pass, over the message
_NO_FORECAST_STEP = 1.5


def fewest_reads(layout: Layout, intake: Intake, share: float) -> int:
    """Estimate the fewest reads from which the pool could be decoded.

    With fewer, perfect reads of evenly copied strands would miss more than the code can
    mend. The pool has this `share` of the reads. A long read may hold several strands.
    """
    header = layout.header
    strands = -math.log1p(-layout.rate) * header.num_strands
    length = header.insert_length + len(header.head) + len(header.tail)
    strands_a_read = intake.num_bases / intake.num_reads / length
    return int(strands / strands_a_read / share)


def hurried_ladder(decoder: DecoderSpec) -> tuple[Rung, ...]:
    """Give the rungs to try while more reads are coming: one full try, and no long shot."""
    *cheap, _, far = ladder_for(decoder)
    return *cheap, far._replace(least_information=_WORTH_A_TRY, patient=False)


def first_attempt(fewest: int) -> int:
    """Choose at how many reads to try first.

    Hardly any run is so even that a try at the very fewest would pay.
    """
    return math.ceil(fewest * STEP)


def next_search(reads: int) -> int:
    """Choose at how many reads to look for the header again."""
    return math.ceil(reads * _HEADER_STEP)


def next_attempt(reads: int, forecast: float | None, information: float) -> int:
    """Choose at how many reads to try again.

    These held `information` times what the file needs, and `forecast` times as many
    should do.
    """
    if forecast is None:
        return math.ceil(reads * _NO_FORECAST_STEP)
    # Further reads bring less each, which about offsets what turbo rounds add to the first pass.
    jump = min(_TRUST * forecast, 1 / max(information, 1e-3), _LONGEST_JUMP)
    return math.ceil(reads * max(jump, STEP))
