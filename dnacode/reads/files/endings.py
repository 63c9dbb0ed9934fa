"""Whether every run that writes to a folder has ended, from the names that instruments give."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from dnacode.reads.files.folders import RUN_FOLDER

_MARKER = re.compile(r"final_summary.*\.txt|(RTA|Copy|Fastq)Complete\.(txt|xml)")
_SIGNAL_FOLDER = re.compile(r"(pod5|fast5)(_(pass|fail|skip))?")
# MinKNOW's run folders, batches, sample sheets and summaries end in the first 8 digits of run ids.
_IDS = "((?:_[0-9a-f]{8}){1,2})"
_NAMED_BY_RUN = re.compile(
    rf"\d{{8}}_\d{{4}}_.*_[^_]+?{_IDS}"
    rf"|.*?{_IDS}_\d+\.(?:fastq|bam|pod5|fast5).*"
    rf"|(?:final_summary|sample_sheet)_.*?{_IDS}\.(?:txt|csv)"
)
_CONVERSION_LOG = ("Logs", "Info.log")  # BCL Convert's, from its start


def all_ended(
    watched: Path, files: Collection[Path], folders: Iterable[Path], with_reads: Iterable[Path]
) -> bool:
    """Match each sign of a run to a marker of its end. `watched` may lie in a run's folder."""
    around = _around(watched)
    ended: defaultdict[Path, list[set[str]]] = defaultdict(list)
    for path in (*files, *around):
        if _MARKER.fullmatch(path.name):
            home = path.parent.parent if path.name.startswith("Fastq") else path.parent
            ended[home.absolute()].append(_ids_in(path.name))
    if not ended:
        return False

    def has_ended(path: Path) -> bool:
        path = path.absolute()
        ids = _ids_in(path.name)
        markers = (marker for home in (path, *path.parents) for marker in ended.get(home, ()))
        return any(not ids or not marker or ids & marker for marker in markers)

    logs = (path for path in files if path.parts[-2:] == _CONVERSION_LOG)
    signs = [
        *with_reads,
        *(path for path in (*files, *around) if _ids_in(path.name)),
        *(path for path in folders if _ids_in(path.name) or _is_of_a_run(path.name)),
    ]
    converted = all(log.with_name("FastqComplete.txt").exists() for log in logs)
    return converted and all(map(has_ended, signs))


def _ids_in(name: str) -> set[str]:
    found = _NAMED_BY_RUN.fullmatch(name)
    return set(found[found.lastindex or 0].split("_")[1:]) if found else set()


def _is_of_a_run(name: str) -> bool:
    return bool(RUN_FOLDER.fullmatch(name) or _SIGNAL_FOLDER.fullmatch(name))


def _around(watched: Path) -> list[Path]:
    """List the run's folder, if `watched` is its `fastq_pass` or a barcode's folder in that."""
    home = watched.absolute()
    for folder in (home, home.parent):
        if RUN_FOLDER.fullmatch(folder.name):
            with suppress(OSError):
                return list(folder.parent.iterdir())
    return []
