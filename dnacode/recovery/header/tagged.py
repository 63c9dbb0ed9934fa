"""Setting header strands aside by their tag alone, where nothing is to be learned from them."""

import numpy as np

from dnacode import records
from dnacode.format.units import TAG
from dnacode.reads.clustering.piling import PileShard
from dnacode.recovery.header.units import find_tags

_TAG_EDITS = 4  # about one data strand in a thousand opens so like the tag


def without_tagged(shards: list[PileShard]) -> tuple[list[PileShard], int]:
    """The piles of whole inserts that open with no tag, and how many pieces the others hold."""
    rest, pieces = [], 0
    for shard in shards:
        tags = find_tags(records.load(shard.path).drafts.take(shard.kept), _TAG_EDITS)
        opening = ~tags.flip & (tags.edits <= _TAG_EDITS) & (tags.end <= len(TAG) + _TAG_EDITS)
        tagged = np.isin(np.arange(len(shard.kept)), tags.read[opening])
        rest.append(shard._replace(kept=shard.kept[~tagged], sizes=shard.sizes[~tagged]))
        pieces += int(shard.sizes[tagged].sum())
    return rest, pieces
