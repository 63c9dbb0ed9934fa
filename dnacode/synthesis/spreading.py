"""The order of a pool's rows, in which no stretch holds more than its share of any group."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dnacode.core import splitmix
from dnacode.core.sequences import Indices

_ROWS_AT_ONCE = 1 << 15
_GROUP_SEED, _HEADER_SEED = 4, 5


class Rows(NamedTuple):
    """A stretch of the order: strands `first` to `end` of every group, and some header strands."""

    first: int
    end: int
    headers: slice
    order: Indices  # the rows, as places among those strands group by group, then the headers


def spread_rows(groups: int, group_strands: int, header_strands: int) -> Iterator[Rows]:
    """Deal one strand of each group in turn, with the header's at even intervals from the top.

    Both are jittered, so that a plate's column, or every nth row, is a fair sample too.
    """
    total = groups * group_strands
    jitter = (splitmix.stream(_HEADER_SEED, header_strands) % np.uint64(total)).astype(np.int64)
    jitter[:1] = 0  # an order is known by its first row
    before = (np.arange(header_strands) * total + jitter) // header_strands
    step = max(_ROWS_AT_ONCE // groups, 1)
    for first in range(0, group_strands, step):
        count = min(step, group_strands - first)
        rows = first * groups, (first + count) * groups
        turns = np.argsort(splitmix.draw(_GROUP_SEED, np.arange(*rows)).reshape(count, groups))
        order = (turns * count + np.arange(count)[:, None]).ravel()
        low, high = np.searchsorted(before, rows).tolist()
        order = np.insert(order, before[low:high] - rows[0], len(order) + np.arange(high - low))
        yield Rows(first, first + count, slice(low, high), order)


def strand_of_each_row(groups: int, group_strands: int, header_strands: int) -> Indices:
    """Give each row's strand: a data strand's number, or from there on a header strand's."""
    data = np.arange(groups * group_strands).reshape(groups, -1)
    headers = data.size + np.arange(header_strands)
    return np.concatenate(
        [
            np.append(data[:, rows.first : rows.end], headers[rows.headers])[rows.order]
            for rows in spread_rows(groups, group_strands, header_strands)
        ]
    )
