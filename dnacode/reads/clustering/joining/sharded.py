"""Searching a file of consensuses for overlaps, by steps that hand each other seeds in files."""

from functools import cached_property, partial
from pathlib import Path

import numpy as np

from dnacode.core import records
from dnacode.core.runner import Runner
from dnacode.core.sequences import Indices, Reads
from dnacode.reads.clustering.joining.overlaps import Overlaps, Search, extract_seeds, find_overlaps


def search_file(path: Path, starts: Indices, search: Search, runner: Runner) -> Overlaps:
    """Find the overlaps among the consensuses in `path`, which begin at `starts`."""
    parts = 1 << search.part_bits
    bounds = np.searchsorted(starts, np.linspace(0, starts[-1], parts + 1))
    bounds[-1] = len(starts) - 1
    files = [path.with_name(f"{path.name}-seeds-{part}") for part in range(parts)]
    blocks = zip(files, bounds.tolist(), bounds[1:].tolist(), strict=False)
    list(runner.map(partial(_save_seeds, path, search), blocks))
    found = runner.map(partial(_find, _Mapped(path), files, search), range(parts))
    overlaps = Overlaps.concatenate(found)
    for file in files:
        file.unlink()
    return overlaps


def _save_seeds(consensuses: Path, search: Search, block: tuple[Path, int, int]) -> None:
    target, first, stop = block
    records.save(target, extract_seeds(records.load(consensuses), first, stop, search))


class _Mapped:
    """A file of consensuses that threads map once between them, and each Dask step for itself."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def reads(self) -> Reads:
        return records.load(self._path)

    def __reduce__(self) -> tuple[object, ...]:
        return _Mapped, (self._path,)


def _find(consensuses: _Mapped, files: list[Path], search: Search, part: int) -> Overlaps:
    shares = [seeds[at[part] : at[part + 1]].copy() for seeds, at in map(records.load, files)]
    return find_overlaps(consensuses.reads, np.concatenate(shares), search)
