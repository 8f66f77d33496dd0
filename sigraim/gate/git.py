"""All that the gate asks of git. Nothing here changes the repository, its index or its files."""

import os
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sigraim.errors import InputError

_LINK_MODE = "120000"


class GitError(InputError):
    """Git is missing, or refused."""


def _git(*arguments: str, given: Iterable[str] = (), index: str | None = None) -> str:
    """What git prints. `given` goes to its standard input, and `index` stands in for its own."""
    environment = {**os.environ, "GIT_OPTIONAL_LOCKS": "0"}
    if arguments[0] == "-C" and "GIT_WORK_TREE" not in environment:
        # A hook may inherit this, and git would then take any folder for the repository's top.
        environment.pop("GIT_DIR", None)
    if index:
        environment["GIT_INDEX_FILE"] = index
    text = b"".join(os.fsencode(each) + b"\0" for each in given)
    try:
        done = subprocess.run(
            ["git", *arguments], input=text, capture_output=True, env=environment, check=False
        )
    except OSError:
        raise GitError("git is not installed.") from None
    if done.returncode:
        raise GitError(f"git says: {' '.join(os.fsdecode(done.stderr).split())[:500]}")
    return os.fsdecode(done.stdout).removesuffix("\n")


def listed(*arguments: str) -> list[str] | None:
    """The paths that a git command lists, or None outside a repository."""
    try:
        return _git(*arguments, "-z").split("\0")[:-1]
    except GitError:
        return None


@dataclass(frozen=True)
class Repository:
    root: str

    @classmethod
    def around(cls, path: str) -> Repository:
        """The repository that holds this file or folder."""
        folder = os.path.abspath(path)
        while not os.path.isdir(folder):
            folder = os.path.dirname(folder)
        return cls(os.path.realpath(_git("-C", folder, "rev-parse", "--show-toplevel")))

    def name_of(self, path: str) -> str | None:
        """The path as git names it, or None if it lies outside. A link to a file stays a link."""
        folder, name = (path, "") if os.path.isdir(path) else os.path.split(path)
        real = os.path.join(os.path.realpath(folder), name)
        if not real.startswith(os.path.join(self.root, "")):
            return None
        return os.path.relpath(real, self.root).replace(os.sep, "/")

    def commit(self, revision: str) -> str | None:
        """The full hash, or None if this clone has no such commit."""
        if revision.startswith(("-", "^")) or not revision.isprintable():
            return None
        try:
            return _git("-C", self.root, "rev-parse", "--verify", f"{revision}^{{commit}}")
        except GitError:
            return None

    @property
    def is_shallow(self) -> bool:
        return _git("-C", self.root, "rev-parse", "--is-shallow-repository") == "true"

    def uncommitted(self, paths: Sequence[str]) -> list[str]:
        """Those of the files that HEAD lacks, or has with other contents."""
        tracked = set(listed("-C", self.root, "ls-tree", "-r", "--name-only", "HEAD") or ())
        edited = listed("-C", self.root, "diff", "--name-only", "--no-renames", "HEAD") or ()
        same = tracked.difference(edited)
        return [path for path in paths if self.name_of(os.path.realpath(path)) not in same]


class Snapshot:
    """A commit's TOML files and links in a scratch folder, as a checkout would write them.

    Other files come on request, since a repository may hold far more than its requirements.
    """

    def __init__(self, repository: Repository, commit: str, scratch: str) -> None:
        self.root = os.path.join(os.path.realpath(scratch), "tree")
        self._index = os.path.join(scratch, "index")
        self._git = ("-C", repository.root, "-c", "core.splitIndex=false")
        os.mkdir(self.root)
        _git(*self._git, "read-tree", commit, index=self._index)
        rows = _git(*self._git, "ls-files", "--stage", "-z", index=self._index).split("\0")[:-1]
        modes = {row.partition("\t")[2]: row.partition(" ")[0] for row in rows}
        self._names = set(modes)
        self._write(
            name
            for name, mode in modes.items()
            if mode == _LINK_MODE or name.lower().endswith(".toml")
        )

    def fetch(self, paths: Iterable[str]) -> None:
        """Write these paths below `root` too, as far as the commit has them."""
        names = {Repository(self.root).name_of(os.path.realpath(path)) for path in paths}
        self._write(self._names.intersection(names))

    def _write(self, names: Iterable[str]) -> None:
        checkout = ("checkout-index", "--force", f"--prefix={self.root}/", "-z", "--stdin")
        _git(*self._git, *checkout, given=names, index=self._index)
