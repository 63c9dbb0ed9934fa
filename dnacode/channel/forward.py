"""One step of the forward algorithm, over a window of sixteen places in a read.

Lane `i` of a window that starts at `at` holds the chance that `at + i` bases of the read are used
up. A step takes one base of the strand and moves the window on by one. Chances are relative to
those of random bases, so a read that matches grows and an unrelated one fades.

Fitting and the beam decoder share this step. `decoders/bcjr` has its own, since it is faster
for lone reads to put sixteen reads in a vector than sixteen places of one.
"""

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.tables import (
    CALM_COPY,
    COPIED,
    COPY_AFTER_ERROR,
    DELETED,
    DROP,
    EXTRA,
    INSERT_AS,
    INSERTED,
    MISREAD,
    OUTCOMES,
    QUALITY_LEVELS,
    SUBSTITUTED,
    Floats,
)
from dnacode.core.jit import inline, kernel
from dnacode.core.sequences import UNKNOWN, Bases
from dnacode.core.simd.lanes import LANES, splat
from dnacode.core.simd.windows import (
    Pointer,
    Vector,
    down1,
    load_at,
    look_up,
    up1,
    up2,
    up4,
    where_zero,
)

# A read is laid out as eight tracks: its XOR with each base, then the odds of its quality scores.
TRACKS, ODDS = 8, 4
MARGIN = 2 * LANES  # zeros on either side, for windows that hang over an end
OPEN_END = -1  # in place of the length of a read whose end says nothing
CENTRE = LANES // 2 - 1


def track_length(strand_length: int) -> int:
    """Size the tracks that hold a read of a strand of this length.

    A read's bases beyond this, less the margins, are too far out to belong to the strand.
    """
    return strand_length + strand_length // 4 + 4 * MARGIN


@kernel
def lay_out(
    read: Bases,
    scores: NDArray[np.uint8],
    open_end: bool,
    odds: Floats,
    alphabet: int,
    tracks: Floats,
) -> None:
    """Fill a read's `tracks`. Scores that are all alike say nothing, and count as none.

    Past an open end, the read goes on in unknown bases. An unknown base counts as the one that was
    sent, whichever that is: it favours no hypothesis, and needs no tables of its own.
    """
    varied = False
    for at in range(len(read)):
        varied |= scores[at] != scores[0]
    used = min(len(read), tracks.shape[1] - 2 * MARGIN)
    indices = tracks.view(np.int32)
    for track in range(4):
        for at in range(used):
            indices[track, MARGIN + at] = read[at] ^ track if read[at] < UNKNOWN else 0
        for at in range(used):
            level = min(scores[at], QUALITY_LEVELS - 1) if varied else QUALITY_LEVELS
            weight = odds[track, level] * alphabet if read[at] < UNKNOWN else 1.0
            tracks[ODDS + track, MARGIN + at] = weight
        for at in range(MARGIN + used, tracks.shape[1]):
            indices[track, at], tracks[ODDS + track, at] = 0, open_end


@inline
def advance(
    window: tuple[Vector, Vector, Vector],
    rows: Pointer,
    row: int,
    tracks: Pointer,
    at: int,
    stride: int,
    base: int,
) -> tuple[tuple[Vector, Vector, Vector], Vector]:
    """Advance the forward window over `base`, and return it with the insertions before `base`.

    Those may run to eight. A window is a vector for each of COPIED, SUBSTITUTED and DELETED. `row`
    and `at` are offsets from the two pointers, and `stride` is the length of a track.
    """
    copied, substituted, deleted = window
    index = load_at(tracks, at + base * stride)
    odds = at + ODDS * stride
    after_copy, after_swap = row + COPIED * OUTCOMES, row + SUBSTITUTED * OUTCOMES
    after_drop, after_extra = row + DELETED * OUTCOMES, row + INSERTED * OUTCOMES

    extra = load_at(tracks, odds + EXTRA * stride)
    inserted = up1(
        extra
        * (
            copied * look_up(rows, after_copy + INSERT_AS, index)
            + substituted * look_up(rows, after_swap + INSERT_AS, index)
            + deleted * look_up(rows, after_drop + INSERT_AS, index)
        )
    )
    again = up1(extra * look_up(rows, after_extra + INSERT_AS, index))
    inserted = inserted + again * up1(inserted)
    again = again * up1(again)
    inserted = inserted + again * up2(inserted)
    inserted = inserted + again * up2(again) * up4(inserted)

    calm = copied * look_up(rows, after_copy, index)
    erred = (
        substituted * look_up(rows, after_swap, index)
        + deleted * look_up(rows, after_drop, index)
        + inserted * look_up(rows, after_extra, index)
    )
    dropped = (
        copied * splat(rows[after_copy + DROP])
        + substituted * splat(rows[after_swap + DROP])
        + deleted * splat(rows[after_drop + DROP])
        + inserted * splat(rows[after_extra + DROP])
    )
    same = calm * load_at(tracks, odds + CALM_COPY * stride)
    same = same + erred * load_at(tracks, odds + COPY_AFTER_ERROR * stride)
    other = (calm + erred) * load_at(tracks, odds + MISREAD * stride)
    nothing = splat(0)
    stepped = where_zero(index, same, nothing), where_zero(index, nothing, other), down1(dropped)
    return stepped, inserted
