"""Writing several files, all or none."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from sigraim.errors import InputError
from sigraim.files import check_writable, write_atomic


def write_together(contents: Mapping[Path, str | bytes], force: bool) -> None:
    """Write all of these files, or none."""
    for target in contents:
        check_writable(target, force)
    # Only when every draft is on the disk does any take its name, which needs no more space.
    places = {target: Path(os.path.realpath(target)) for target in contents}
    drafts = {t: p.with_name(f".sigraim-{os.urandom(6).hex()}.tmp") for t, p in places.items()}
    try:
        for target, content in contents.items():
            write_atomic(drafts[target], content, force=False)
            if target.exists():
                shutil.copymode(target, drafts[target])
        for target, draft in drafts.items():
            draft.replace(places[target])
    except InputError as error:
        raise InputError(error.problems[0].message, path=target) from None
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror or error}.", path=target) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def check_folder(folder: Path, names: Iterable[str], force: bool) -> None:
    """As `check_writable`, for files in a folder that need not exist yet."""
    if folder.is_dir():
        for name in names:
            check_writable(folder / name, force)
    elif any(os.path.lexists(each) and not each.is_dir() for each in (folder, *folder.parents)):
        raise InputError("is a file, or lies under one; name a folder.", path=folder)


def write_folder(folder: Path, contents: Mapping[str, str], force: bool) -> None:
    """Write all of these files into a folder, or leave nothing behind."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_together({folder / name: text for name, text in contents.items()}, force)
    except OSError as error:
        raise InputError(f"cannot make it: {error.strerror or error}.", path=folder) from None
    finally:
        for each in missing:
            with suppress(OSError):  # Only an empty folder can be removed.
                each.rmdir()
