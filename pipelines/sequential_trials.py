"""What the two sequential decoding pipelines share: simulated frames, and plots."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from dnacode.channel.transmit import transmit
from dnacode.decoders.base import Decoder
from dnacode.decoders.sequential.search import SearchDecoder
from dnacode.evaluation.offsets import random_messages

Row = dict[str, Any]

_FRAMES_A_BATCH = 16


class Effort(NamedTuple):
    """A point's simulation stops at whichever of these it reaches first."""

    frames: int
    frame_errors: int
    steps: float


def simulate(decoder: Decoder, num_reads: int, seed: list[int], effort: Effort) -> Row:
    """Error counts on frames with random offsets. The same seed gives every decoder the same."""
    code, rng = decoder.code, np.random.default_rng(seed)
    decide = decoder.search if isinstance(decoder, SearchDecoder) else decoder.decode
    counts: Counter[str] = Counter()
    while all(counts[name] < limit for name, limit in effort._asdict().items()):
        messages = random_messages(code, _FRAMES_A_BATCH, rng)
        offsets = rng.integers(0, code.alphabet, (_FRAMES_A_BATCH, code.length), np.uint8)
        clusters = transmit(code.encode(messages, offsets), decoder.channel, num_reads, rng)
        found = decide(clusters, offsets)
        wrong = found.messages != messages
        erased = np.zeros(len(wrong), bool) if found.erased is None else found.erased
        counts.update(
            frames=len(wrong),
            frame_errors=int(np.sum(wrong.any(axis=1) | erased)),
            bit_errors=int(wrong.sum()),
            erasures=int(erased.sum()),
            steps=0 if found.steps is None else int(found.steps.sum()),
        )
    return {
        **counts,
        "frame_error_rate": counts["frame_errors"] / counts["frames"],
        "bit_error_rate": counts["bit_errors"] / counts["frames"] / code.num_symbols,
        "mean_steps": counts["steps"] / counts["frames"],
    }


def plot_curve(axes: Any, rows: list[Row], key: str, where: Row, **style: Any) -> None:
    """`key` against the deletion probability, for the rows that match `where`, zeros left out."""
    chosen = [row for row in rows if where.items() <= row.items() and row.get(key)]
    if chosen:
        axes.plot([row["deletion"] for row in chosen], [row[key] for row in chosen], **style)
