"""Which of the files that a command was pointed at it read, and why it left the others."""

from collections import defaultdict
from dataclasses import dataclass, field

FAILED_READS = "failed reads; name their folder to add them"

_NAMES_SHOWN = 3


@dataclass(frozen=True)
class Skipped:
    path: str
    reason: str


@dataclass
class FileLog:
    """A file inside an archive is named as if the archive were a folder."""

    read: list[str] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)

    def skip(self, path: str, reason: str) -> None:
        self.skipped.append(Skipped(path, reason))

    @property
    def lacks_failed_reads(self) -> bool:
        """Whether reads were left out for missing the basecaller's bar."""
        return any(file.reason == FAILED_READS for file in self.skipped)

    def summary(self) -> list[tuple[str, str]]:
        """List in labelled lines the files read, then those skipped, a line for each reason."""
        by_reason = defaultdict(list)
        for file in self.skipped:
            by_reason[file.reason].append(file.path)
        skipped = [("Skipped", f"{_first_few(paths)} ({why})") for why, paths in by_reason.items()]
        return [("Files", _first_few(self.read)), *skipped] if self.read else skipped


def _first_few(paths: list[str]) -> str:
    rest = len(paths) - _NAMES_SHOWN
    return ", ".join(paths[:_NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
