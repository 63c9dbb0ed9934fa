"""What to say when a write finds no room: which place is full, and how to use another."""

import errno
import tempfile
from pathlib import Path
from typing import Any

from dnacode.cli.interrupts import OWN_PREFIX

_ELSEWHERE = "to a place with more room"
_CAUSES = {
    errno.EFBIG: "a file passed the largest size that this disk, or `ulimit -f`, allows",
    getattr(errno, "EDQUOT", errno.ENOSPC): "your disk quota is used up",
    errno.ENOSPC: "the disk is full",
}


def explain_no_room(error: OSError, options: dict[str, Any]) -> str:
    """Say which place ran out of room, and how to move it.

    Outputs put their name on such an error, so one without a name came from scratch.
    """
    cause = _CAUSES.get(error.errno or errno.ENOSPC, error.strerror)
    temporary, workdir = Path(tempfile.gettempdir()), options.get("workdir")
    place = Path(error.filename or workdir or temporary).resolve()
    if place.is_relative_to(temporary.resolve()):
        shared = temporary.parent if temporary.name.startswith(OWN_PREFIX) else temporary
        moves = "set TMPDIR" + (", or --workdir," if "workdir" in options and not workdir else "")
        return f"no room in the temporary folder {shared}: {cause}; {moves} {_ELSEWHERE}"
    if workdir and place.is_relative_to(Path(workdir).resolve()):
        return f"no room in the work folder {workdir}: {cause}; set --workdir {_ELSEWHERE}"
    return f"no room to write {error.filename}: {cause}; write it {_ELSEWHERE}"
