"""Every command and Python example of the README and the docs runs, from an empty folder.

A comment on the line before a block changes that: `<!-- needs data -->` leaves the block out, and
`<!-- file: NAME -->` saves it. A text block right after a shell block is what the last command
prints, where a line of `...` stands for lines left out. A command exits 0, or 1 if it says so.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"(?:<!-- (?P<mark>[^\n]*?) -->\n+)?```(?P<language>\w+)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
# These install or test sigraim itself.
NOT_RUN = ("pip ", "scripts/", "SIGRAIM_TEST_DATA=")


def run_line(sigraim, line):
    """The exit code, standard output and standard error."""
    words = shlex.split(line, comments=True)
    if words[0] == "sigraim" and not {"|", "<", ">", ">>", "&&"} & set(words):
        result = sigraim(*words[1:])
        return result.code, result.out, result.err
    script = f'sigraim() {{ {shlex.quote(sys.executable)} -m sigraim "$@"; }}\n{line}'
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=False)
    return done.returncode, done.stdout, done.stderr


def run_shell_block(sigraim, code):
    """What the last command printed."""
    out = None
    for line in code.replace("\\\n", " ").splitlines():
        if line.strip() and not line.startswith(("#", *NOT_RUN)):
            exit_code, out, err = run_line(sigraim, line)
            assert exit_code == (1 if re.search(r"#.*exits 1", line) else 0), f"{line}\n{out}{err}"
    return out


def matches(shown, printed):
    parts = re.split(r"(?m)^\.\.\.\n", shown)
    return re.fullmatch(".*".join(map(re.escape, parts)), printed, re.DOTALL) is not None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page, sigraim, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    names = {"__name__": "__main__"}
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        mark, printed = block["mark"] or "", None
        if mark == "needs data":
            continue
        if mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(block["code"], encoding="utf-8")
        elif block["language"] == "sh":
            printed = run_shell_block(sigraim, block["code"])
        elif block["language"] == "python":
            exec(block["code"], names)
            printed = capsys.readouterr().out
        if block["shown"] and printed is not None:
            assert matches(block["shown"], printed), f"{block['code']}\nprints:\n{printed}"


def test_the_readme_shows_whole_output_and_needs_no_data():
    blocks = list(BLOCK.finditer(PAGES[0].read_text(encoding="utf-8")))
    shown = [block["shown"] for block in blocks if block["shown"]]
    assert shown
    assert not any("...\n" in text for text in shown)
    assert not any(block["mark"] == "needs data" for block in blocks)
