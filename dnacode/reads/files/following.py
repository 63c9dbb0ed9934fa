"""A run's folder while the sequencer writes to it: each read once, as soon as it is whole."""

import logging
import re
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dnacode.errors import InputError
from dnacode.reads.files.contents import natural_order, walk
from dnacode.reads.files.folders import RUN_FOLDER, Selection
from dnacode.reads.files.growing import GrowingFile
from dnacode.reads.files.inputs import Input
from dnacode.reads.files.keys import KeySet, identities
from dnacode.reads.files.log import FileLog
from dnacode.reads.files.orders import find_orders
from dnacode.reads.files.partners import index_files
from dnacode.reads.files.records import Records

logger = logging.getLogger(__name__)

_END_OF_RUN = re.compile(r"final_summary.*\.txt|(RTA|Copy)Complete\.(txt|xml)")
_MATE = re.compile(r"(?<=[._-]R)[12](?=[._-])")
_BASES_AT_ONCE = 1 << 24


@dataclass(eq=False)
class _Arrival(Input):
    """The new records of a file."""

    batches: list[Records] = field(default_factory=list)

    def records(self, tags: Sequence[str] = ()) -> Iterator[Records]:
        return iter(self.batches)

    def first_records(self) -> Generator[Records, None, None]:
        yield from self.batches


@dataclass
class _Followed:
    file: GrowingFile
    state: tuple[int, int] | None = None  # size and time, when it was last read to its end
    waiting: list[Records] = field(default_factory=list)  # for their mates
    given: int = 0

    @property
    def known(self) -> int:
        return self.given + sum(len(records.reads) for records in self.waiting)


class Follower:
    def __init__(self, folder: Path, log: FileLog) -> None:
        self._folder, self._log = folder, log
        self._followed: dict[Path, _Followed] = {}
        self._left_out: set[Path] = set()
        self._seen = KeySet()
        self._ended: set[Path] = set()
        self._given_from: set[Path] = set()
        self.changed = False  # at the last look, some file of reads had

    def look(self, finished: bool = False) -> Selection:
        """Reads that are new, as inputs; call again while `changed`. If the files are `finished`,
        nothing is held back for the rest of its record or for its mate."""
        paths = walk(self._folder, missing_ok=True)
        self._ended = {path.parent for path in paths if _END_OF_RUN.fullmatch(path.name)}
        self.changed, bases = False, 0
        for path in sorted(set(paths) - self._left_out, key=lambda p: natural_order(str(p))):
            if self._has_failed(path):
                self._leave_out(path, "failed reads; decode their folder too to add them")
            elif bases < _BASES_AT_ONCE or self._mate_of(path) in self._followed:
                bases += self._read_on(path, finished)
        ready = {path: self._ready(path, finished) for path in self._followed}
        files: list[Input] = [self._give(path, count) for path, count in ready.items() if count]
        for file in index_files(files) if len(files) > 1 else ():
            self._leave_out(Path(file.name), "index reads or UMIs")
            files.remove(file)
        for file in files:
            if Path(file.name) not in self._given_from:
                self._given_from.add(Path(file.name))
                self._log.read.append(file.name)
        return Selection([self._folder], files, FileLog())

    @property
    def run_has_ended(self) -> bool:
        """The folder may hold several runs, or be the `fastq_pass` of one."""
        ended, home = set(self._ended), self._folder.absolute()
        for folder in (home, home.parent):
            if RUN_FOLDER.fullmatch(folder.name):
                with suppress(OSError):
                    if any(_END_OF_RUN.fullmatch(path.name) for path in folder.parent.iterdir()):
                        return True
        return bool(ended) and all(not ended.isdisjoint(p.parents) for p in self._given_from)

    def _has_failed(self, path: Path) -> bool:
        found = map(RUN_FOLDER.fullmatch, path.relative_to(self._folder).parts[:-1])
        return any(match and match[2] == "fail" for match in found)

    def _read_on(self, path: Path, finished: bool) -> int:
        followed = self._followed.setdefault(path, _Followed(GrowingFile(path)))
        try:
            facts = path.stat()
            state = facts.st_size, facts.st_mtime_ns
            if state == followed.state and not finished:
                return 0
            if followed.file.was_replaced():
                followed.file = GrowingFile(path)
            file, is_new = followed.file, followed.file.kind is None
            batches = file.new_records(finished)
            if is_new and file.kind == "fasta" and find_orders([Input("", path, path, file.kind)]):
                logger.warning("%s: skipping an order, which is not reads", path)
                return self._leave_out(path, "an order, not reads")
        except OSError:  # it was moved, or its writer has it locked
            return 0
        except InputError as error:
            logger.warning("%s; leaving out the rest of this file", error)
            return self._leave_out(path, "damaged, from some record on")
        if file.holds_no_reads:
            return self._leave_out(path, "not reads")
        self.changed |= file.kind is not None and state != followed.state
        followed.state = state if file.at_end else None
        followed.waiting += filter(None, map(self._unseen, batches))
        return sum(len(records.reads.bases) for records in batches)

    def _unseen(self, records: Records) -> Records | None:
        """A run may hold a read as FASTQ and as BAM, or move its file when that is whole."""
        keys = identities(records)
        new = np.flatnonzero((keys == 0) | ~self._seen.holds(keys))
        self._seen.add(keys)
        return records.take(new) if len(new) else None

    def _mate_of(self, path: Path) -> Path | None:
        name = _MATE.sub(lambda digit: "1" if digit[0] == "2" else "2", path.name)
        return None if name == path.name else path.with_name(name)

    def _ready(self, path: Path, finished: bool) -> int:
        """The two files of a pair are kept in step, so that mates arrive together."""
        followed = self._followed[path]
        mate = None if finished else self._followed.get(self._mate_of(path) or Path())
        return max(min(followed.known, (mate or followed).known) - followed.given, 0)

    def _give(self, path: Path, count: int) -> _Arrival:
        followed, batches = self._followed[path], []
        followed.given += count
        while count:
            records = followed.waiting.pop(0)
            if len(rows := np.arange(len(records.reads))) > count:
                followed.waiting.insert(0, replace(records.take(rows[count:]), dropped=Counter()))
                records = records.take(rows[:count])
            batches.append(records)
            count -= len(records.reads)
        return _Arrival(str(path), path, path, followed.file.kind, batches=batches)

    def _leave_out(self, path: Path, reason: str) -> int:
        self._left_out.add(path)
        self._followed.pop(path, None)
        self._log.skip(str(path), reason)
        return 0
