"""A review of a change to a base that 1,000 files extend, and a report on 30 files."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scripts.benchmarks.calculator import write_distinct_files
from scripts.benchmarks.harness import SIGRAIM, Result, best_times, process

BASE = 'kind = "base"\n[requirements]\nt_alpha = "{}"\n'


def write_repository(folder: Path, count: int) -> None:
    """Committed files, and an edit of their base that changes every one of them."""
    folder.mkdir()
    write_distinct_files(folder, count)
    for file in folder.iterdir():
        own = re.sub(r"(?m)^t_alpha = .*\n", "", file.read_text())
        file.write_text(f'extends = "base.toml"\nid = "SYS-{file.stem}"\n{own}')
    (folder / "base.toml").write_text(BASE.format("60 s"))
    git = ["git", "-C", str(folder), "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in ("init", "add .", "commit --no-gpg-sign --no-verify -m start"):
        subprocess.run([*git, *step.split()], check=True, capture_output=True)
    (folder / "base.toml").write_text(BASE.format("50 s"))


def measure() -> Iterator[Result]:
    if not shutil.which("git"):
        yield Result("--against and --report", None, detail="git is not installed")
        return
    with tempfile.TemporaryDirectory() as folder:
        many, few, page = (Path(folder, name) for name in ("many", "few", "report.html"))
        write_repository(many, 1000)
        write_repository(few, 30)
        gate, review, small_gate, report = best_times(
            process(*SIGRAIM, "check", many),
            process(*SIGRAIM, "check", many, "--against", "HEAD"),
            process(*SIGRAIM, "check", few),
            process(*SIGRAIM, "check", few, "--report", page, "--force"),
            repeats=3,
        )
    yield Result(
        "--against on 1,000 changed files / their gate",
        review / gate,
        2.5,
        detail=f"{review:.1f} s",
    )
    yield Result(
        "report on 30 files / their gate", report / small_gate, 10, detail=f"{report:.1f} s"
    )
