"""Why the machine stopped a command, in the user's terms."""

import errno
import os
lazy from concurrent.futures import BrokenExecutor

from sigraim.output.standard_streams import OutputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# What Python and the loader say when they get no memory for a thread or a library.
_NO_MEMORY = ("can't start new thread", "failed to map segment")
_SMALLER = "Use a smaller job or fewer --workers, or free some memory."


def cause_of(error: BaseException) -> str | None:
    """None for an error that is not the machine's, and so is a bug."""
    number = error.errno if isinstance(error, OSError) else None
    if isinstance(error, KeyboardInterrupt):
        return "interrupted."
    if isinstance(error, OutputError):
        return f"cannot write to standard output: {error}."
    if isinstance(error, BrokenExecutor):
        return f"a worker process was killed, often a sign of too little memory. {_SMALLER}"
    is_refused = any(words in str(error) for words in _NO_MEMORY)
    if isinstance(error, MemoryError) or number == errno.ENOMEM or is_refused:
        return f"out of memory. {_SMALLER}"
    if not isinstance(error, OSError):
        return None
    # A file that the user named has an error of its own, so this one is temporary.
    if number in _NO_ROOM or "No usable temporary directory" in str(error):
        folder = os.environ.get("TMPDIR") or "the system's folder"
        return f"no room for a temporary file in {folder}. Set TMPDIR to a folder with free space."
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}."
