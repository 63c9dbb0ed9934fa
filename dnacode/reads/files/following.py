"""A run's folder while the sequencer writes to it: each read once, as soon as it is whole."""

import logging
import re
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dnacode.errors import InputError
from dnacode.reads.files.contents import natural_order, walk
from dnacode.reads.files.endings import all_ended
from dnacode.reads.files.folders import RUN_FOLDER, Selection
from dnacode.reads.files.growing import GrowingFile
from dnacode.reads.files.inputs import Input
from dnacode.reads.files.keys import KeySet, identities
from dnacode.reads.files.log import FAILED_READS, FileLog, Skipped
from dnacode.reads.files.orders import MOST_SAMPLED, is_order, is_part_of_order, shows_sequencing
from dnacode.reads.files.partners import index_files
from dnacode.reads.files.records import Records

logger = logging.getLogger(__name__)

_ORDER = "an order, not reads"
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
    doubted: list[Records] | None = field(default_factory=list)  # FASTA that may be an order
    set_aside: bool = False

    @property
    def known(self) -> int:
        return self.given + sum(len(records.reads) for records in self.waiting)


class Follower:
    def __init__(self, folder: Path, log: FileLog) -> None:
        self._folder, self._log = folder, log
        self._followed: dict[Path, _Followed] = {}
        self._left_out: set[Path] = set()
        self._seen = KeySet()
        self._skipped: dict[Path, Skipped] = {}
        self._given_from: set[Path] = set()
        self.changed = False  # at the last look, some file of reads had
        self.run_has_ended = False  # as has every other that writes to the folder

    def look(self, finished: bool = False) -> Selection:
        """Collect the reads that are new, as inputs; call again while `changed`.

        If the files are `finished`, nothing is held back for the rest of its record or for its
        mate.
        """
        folders: list[Path] = []
        paths = walk(self._folder, True, folders)
        self.changed, bases = False, 0
        for path in sorted(set(paths) - self._left_out, key=lambda p: natural_order(str(p))):
            if self._has_failed(path):
                self._leave_out(path, FAILED_READS)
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
        self.run_has_ended = all_ended(self._folder, paths, folders, self._given_from)
        return Selection([self._folder], files, FileLog())

    def _has_failed(self, path: Path) -> bool:
        found = map(RUN_FOLDER.fullmatch, path.relative_to(self._folder).parts[:-1])
        return any(match and match[2] == "fail" for match in found)

    def _read_on(self, path: Path, finished: bool) -> int:
        followed = self._followed.setdefault(path, _Followed(GrowingFile(path)))
        try:
            facts = path.stat()
            state = facts.st_size, facts.st_mtime_ns
            if state == followed.state and (followed.set_aside or not finished):
                return 0
            # One that was set aside may have been copied again. Its reads so far are known.
            if followed.set_aside or followed.file.was_replaced():
                followed.file, followed.doubted = GrowingFile(path), []
                followed.set_aside = False
            file = followed.file
            batches = file.new_records(finished)
        except OSError:  # it was moved, or its writer has it locked
            return 0
        except InputError as error:
            if path not in self._skipped:
                logger.warning("%s; leaving out the rest of this file", error)
            return self._set_aside(path, state, "damaged, from some record on")
        if file.holds_no_reads:
            return self._set_aside(path, state, file.advice or "not reads")
        bases = sum(len(records.reads.bases) for records in batches)
        if file.kind == "fasta" and followed.doubted is not None:
            followed.doubted += batches
            batches = self._unless_order(path, followed.doubted, finished and file.at_end)
            if followed.set_aside:
                return self._set_aside(path, state, _ORDER)
        elif file.kind and file.at_end:
            self._take_back(path)
        followed.waiting += (new := list(filter(None, map(self._unseen, batches))))
        is_news = bool(new) or path not in self._skipped or not file.at_end
        self.changed |= file.kind is not None and state != followed.state and is_news
        followed.state = state if file.at_end else None
        return bases

    def _unless_order(self, path: Path, held: list[Records], finished: bool) -> list[Records]:
        """Release FASTA records only once they show sequencing, which no part of an order does."""
        strands = [text for records in held for text in records.reads.texts()]
        decided = finished or len(strands) >= MOST_SAMPLED
        if is_order(strands):
            if path not in self._skipped:
                logger.warning("%s: skipping an order, which is not reads", path)
            self._skip(path, _ORDER)
            self._followed[path].set_aside = decided
        elif shows_sequencing(strands) or decided and not is_part_of_order(strands):
            self._followed[path].doubted = None
            self._take_back(path)
            return held
        return []

    def _unseen(self, records: Records) -> Records | None:
        """Keep the records that have not been seen before.

        A run may hold a read as FASTQ and as BAM, or move its file when that is whole.
        """
        keys = identities(records)
        new = np.flatnonzero((keys == 0) | ~self._seen.holds(keys))
        self._seen.add(keys)
        return records.take(new) if len(new) else None

    def _mate_of(self, path: Path) -> Path | None:
        name = _MATE.sub(lambda digit: "1" if digit[0] == "2" else "2", path.name)
        return None if name == path.name else path.with_name(name)

    def _ready(self, path: Path, finished: bool) -> int:
        """Count the records of a file that can be handed on.

        The two files of a pair are kept in step, so that mates arrive together.
        """
        followed = self._followed[path]
        mate = None if finished else self._followed.get(self._mate_of(path) or Path())
        mate = None if mate and mate.set_aside else mate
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

    def _set_aside(self, path: Path, state: tuple[int, int], reason: str) -> int:
        """Leave a file alone until it changes."""
        followed = self._followed[path]
        followed.file.close()
        followed.state, followed.set_aside, followed.doubted = state, True, []
        self._skip(path, reason)
        return 0

    def _leave_out(self, path: Path, reason: str) -> None:
        self._left_out.add(path)
        self._followed.pop(path, None)
        self._skip(path, reason)

    def _skip(self, path: Path, reason: str) -> None:
        if path not in self._skipped:
            self._skipped[path] = Skipped(str(path), reason)
            self._log.skipped.append(self._skipped[path])

    def _take_back(self, path: Path) -> None:
        if path in self._skipped:
            self._log.skipped.remove(self._skipped.pop(path))
